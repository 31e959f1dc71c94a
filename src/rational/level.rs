//! The rational function whose relative error is h, -h, h, ... on 2n + 2 given points.
//!
//! Take the even points tⱼ as the nodes of a barycentric form with weights βⱼ, and call the odd
//! ones yᵢ. With diagonal matrices F = f(t) and G = f(y), and C = 1/(yᵢ - tⱼ), the conditions read
//! (1 + h) C F β = (1 - h) G C β. Since the points interlace, scaling C's rows by some u and its
//! columns by some v makes it an orthogonal matrix Q. Then √F β/v is a right singular vector of
//! √G Q/√F, and (1 + h)/(1 - h) is the square of its singular value.
//!
//! The idea is that of Filip, Nakatsukasa, Trefethen and Beckermann's barycentric Remez algorithm.

use super::Powers;
use super::barycentric::Barycentric;
use super::wide::{Wide, wide};

/// The one solution, if any, whose weights alternate as those of a function without poles must.
pub(super) fn level(function: &Powers, points: &[f64]) -> Option<Barycentric> {
    let t: Vec<_> = points.iter().copied().step_by(2).collect();
    let y: Vec<_> = points.iter().copied().skip(1).step_by(2).collect();
    let roots = |points: &[f64]| points.iter().map(|&x| function.at(x).sqrt()).collect::<Vec<_>>();
    let (root_f, root_g) = (roots(&t), roots(&y));
    let (u, v, size) = (scales(&y, &t), scales(&t, &y), t.len());
    let entry =
        |i: usize, j: usize| u[i] * v[j] / Wide::exact_sum(y[i], -t[j]) * (root_g[i] / root_f[j]);
    let columns = (0..size).map(|j| (0..size).map(|i| entry(i, j)).collect()).collect();

    let alternates = |vector: &[Wide]| {
        vector.windows(2).all(|pair| pair[0].rounded().signum() == -pair[1].rounded().signum())
    };
    let Singular { image, vector } =
        decompose(columns).into_iter().find(|s| alternates(&s.vector))?;
    let square = dot(&image, &image);
    let one_plus_h = wide(2.0) * square / (square + wide(1.0));
    let numerator = (0..size).map(|j| vector[j] * v[j] * root_f[j] * one_plus_h).collect();
    let denominator = (0..size).map(|j| vector[j] * v[j] / root_f[j]).collect();
    Some(Barycentric { nodes: t, numerator, denominator })
}

/// Löwner's formula, in ratios that cannot overflow.
fn scales(own: &[f64], others: &[f64]) -> Vec<Wide> {
    let scale = |(j, &x): (usize, &f64)| {
        let ratio = |k: usize| {
            let distance = Wide::exact_sum(x, -others[k]);
            if k == j { distance } else { distance / Wide::exact_sum(x, -own[k]) }
        };
        (0..own.len()).map(ratio).product::<Wide>().abs().sqrt()
    };
    own.iter().enumerate().map(scale).collect()
}

/// A right singular vector, and what the matrix makes of it.
struct Singular {
    image: Vec<Wide>,
    vector: Vec<Wide>,
}

/// One-sided Jacobi: turns pairs of columns until all are orthogonal.
fn decompose(columns: Vec<Vec<Wide>>) -> Vec<Singular> {
    let size = columns.len();
    let unit = |j| (0..size).map(|i| wide(f64::from(i == j))).collect();
    let mut all: Vec<_> = columns
        .into_iter()
        .zip(0..)
        .map(|(image, j)| Singular { image, vector: unit(j) })
        .collect();
    for _ in 0..40 {
        let mut turned = false;
        for k in 1..size {
            let (earlier, rest) = all.split_at_mut(k);
            for first in earlier {
                turned |= orthogonalize(first, &mut rest[0]);
            }
        }
        if !turned {
            break;
        }
    }
    all
}

/// Whether there was anything to do.
fn orthogonalize(a: &mut Singular, b: &mut Singular) -> bool {
    let (aa, bb, ab) = (dot(&a.image, &a.image), dot(&b.image, &b.image), dot(&a.image, &b.image));
    let needed = ab.rounded().abs() > 1e-30 * aa.rounded().sqrt() * bb.rounded().sqrt();
    if needed {
        let gap = (bb - aa) * wide(0.5);
        let radius = (gap * gap + ab * ab).sqrt();
        let tan = ab / if gap.rounded() < 0.0 { gap - radius } else { gap + radius };
        let cos = wide(1.0) / (wide(1.0) + tan * tan).sqrt();
        let sin = cos * tan;
        let pairs = a.image.iter_mut().zip(&mut b.image);
        for (p, q) in pairs.chain(a.vector.iter_mut().zip(&mut b.vector)) {
            (*p, *q) = (cos * *p - sin * *q, sin * *p + cos * *q);
        }
    }
    needed
}

fn dot(a: &[Wide], b: &[Wide]) -> Wide {
    a.iter().zip(b).map(|(&a, &b)| a * b).sum()
}
