//! The rows of one link, and the way from them to SU(3).

use bytemuck::cast;
use num_complex::Complex64;

use super::{Link, Matrix};

type Row = [Complex64; 3];

#[inline]
pub(crate) fn third_row(a: &Row, b: &Row) -> Row {
    cast(Matrix::<f64>::third_row(&cast(*a), &cast(*b)))
}

#[inline]
pub(crate) fn inner(a: &Row, b: &Row) -> Complex64 {
    a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
}

/// Orthonormalizes the first two rows and rebuilds the third, unless the link is singular.
pub(crate) fn special_unitary(link: &Link) -> Option<Link> {
    let length = |row: &Row| inner(row, row).re.sqrt();
    let a = link[0].map(|z| z / length(&link[0]));
    let overlap = inner(&a, &link[1]);
    let b: Row = std::array::from_fn(|k| link[1][k] - overlap * a[k]);
    let b = b.map(|z| z / length(&b));
    // Rows that are zero or parallel leave NaN or noise.
    let orthonormal = inner(&a, &b).norm() < 1e-10 && (length(&a) * length(&b) - 1.0).abs() < 1e-10;
    orthonormal.then(|| [a, b, third_row(&a, &b)])
}
