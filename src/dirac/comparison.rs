//! Compares a host's operator with ours on one field, and names what sets them apart.
//!
//! The host's result is fitted by ours, by the input, and by the hops that cross each edge. The
//! same is tried with our adjoint and other near relatives, and the fewest changes are the answer.

use std::fmt;

use num_complex::{Complex, Complex64};

use super::Dirac;
use super::probe::{Field, Probe, Relative};
use crate::error::Result;
use crate::simd::Real;

/// One way in which a host's operator M differs from our A.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Difference {
    /// M is -A.
    Sign,
    /// M is this positive multiple of A.
    Normalization(f64),
    /// M is A plus this number. On D itself, that is a difference of masses.
    Shift(f64),
    /// M is A†. For Wilson quarks that is also the opposite sign of every γ_μ, and for staggered
    /// ones the opposite sign of the hopping term.
    Adjoint,
    /// The hopping term has the opposite sign.
    HoppingSign,
    /// The twisted mass has the opposite sign.
    TwistedMassSign,
    /// The hops across one edge differ.
    Boundary {
        /// 0, 1, 2 or 3 for x, y, z or t.
        direction: usize,
        /// The host's forward hop over ours. It is exact if the extent is more than twice the
        /// operator's reach.
        factor: Complex64,
    },
    /// None of the others accounts for it.
    Unexplained,
}

/// What [`Dirac::compare`] found. It prints as a sentence.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// ‖M x - A x‖ / ‖A x‖.
    pub distance: f64,
    /// Empty if the distance is at most 1e-11, or 1e-5 for arrays of `f32`.
    pub differences: Vec<Difference>,
}

impl Comparison {
    /// Whether the two operators are the same, up to rounding.
    pub fn agrees(&self) -> bool {
        self.differences.is_empty()
    }
}

impl Dirac {
    /// Compares `hosts_output`, which a host's operator has made of `input`, with A `input`.
    ///
    /// The input should be random, and is refused if it is zero on any site. If the two differ,
    /// finding the cause takes up to 200 applications and the memory of 14 fields.
    pub fn compare<T: Real>(
        &mut self,
        input: &[Complex<T>],
        hosts_output: &[Complex<T>],
    ) -> Result<Comparison> {
        let tolerance = if size_of::<T>() == size_of::<f32>() { 1e-5 } else { 1e-11 };
        let mut probe = Probe::new(self, input, hosts_output)?;
        let ours = probe.apply(Relative::Same)?;
        let distance = probe.remainder(&[&ours], &[Complex64::ONE]) / probe.norm(&ours);
        if distance <= tolerance {
            return Ok(Comparison { distance, differences: Vec::new() });
        }
        drop(ours);
        let mut explanations = Vec::new();
        for relative in probe.relatives() {
            explanations.extend(explain(&mut probe, relative, tolerance)?);
        }
        let simplest = explanations.into_iter().min_by_key(|e| (e.is_rough, e.differences.len()));
        let differences = simplest.map_or(vec![Difference::Unexplained], |e| e.differences);
        Ok(Comparison { distance, differences })
    }
}

struct Explanation {
    differences: Vec<Difference>,
    /// Whether it leaves more than rounding errors.
    is_rough: bool,
}

/// On a short extent, some hops across the edge end where others do that stay inside. A wrong
/// boundary is still named if the fit leaves less than this share of its effect.
const ROUGH_SHARE: f64 = 0.3;

fn explain(probe: &mut Probe, relative: Relative, tolerance: f64) -> Result<Option<Explanation>> {
    let (ours, input) = (probe.apply(relative)?, probe.input().clone());
    let edges = (0..4).map(|mu| probe.edge_hops(relative, mu)).collect::<Result<Vec<_>>>()?;
    let fields: Vec<&Field> = [&ours, &input].into_iter().chain(edges.iter().flatten()).collect();
    let weights = probe.fit(&fields);
    let remainder = probe.remainder(&fields, &weights);
    let sizes: Vec<f64> =
        fields.iter().zip(&weights).map(|(field, w)| w.norm() * probe.norm(field)).collect();
    let (scale, shift) = (weights[0], weights[1] / weights[0]);
    let (rounding, whole) = (tolerance * sizes[0], sizes[0]);
    let noise = remainder.max(rounding);

    let mut differences = Vec::from_iter(match relative {
        Relative::Same => None,
        Relative::Adjoint => Some(Difference::Adjoint),
        Relative::OppositeHops => Some(Difference::HoppingSign),
        Relative::OppositeTwist => Some(Difference::TwistedMassSign),
    });
    if scale.re < 0.0 {
        differences.push(Difference::Sign);
    }
    if (1.0 - 1.0 / scale.norm()).abs() * whole > noise {
        differences.push(Difference::Normalization(scale.norm()));
    }
    if sizes[1] > noise {
        differences.push(Difference::Shift(shift.re));
    }
    let mut on_edges = 0.0_f64;
    for (direction, forward) in (2..weights.len()).step_by(2).enumerate() {
        let size = sizes[forward].hypot(sizes[forward + 1]);
        if size > noise {
            let factor = 1.0 + weights[forward] / scale;
            differences.push(Difference::Boundary { direction, factor });
            on_edges = on_edges.hypot(size);
        }
    }
    let is_real = |z: Complex64, size: f64| z.im.abs() * size <= noise * z.norm();
    let holds = whole > noise
        && remainder <= rounding.max(ROUGH_SHARE * on_edges)
        && is_real(scale, whole)
        && is_real(shift, sizes[1])
        && !differences.is_empty();
    Ok(holds.then_some(Explanation { differences, is_rough: remainder > rounding }))
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Sign => write!(f, "has the opposite sign"),
            Self::Normalization(scale) => write!(f, "is {scale:.6} times as large"),
            Self::Shift(shift) => write!(f, "has {shift:.6e} more on its diagonal"),
            Self::Adjoint => write!(f, "is the adjoint"),
            Self::HoppingSign => write!(f, "has the opposite sign of the hopping term"),
            Self::TwistedMassSign => write!(f, "has the opposite twisted mass"),
            Self::Boundary { direction, factor } => {
                let axis = ["x", "y", "z", "t"].get(direction).unwrap_or(&"?");
                write!(f, "has another boundary in {axis}, where its hop is {factor:.3} times ours")
            }
            Self::Unexplained => write!(
                f,
                "differs in a way that no factor, mass or boundary was found to explain; check the \
                 layout, the links and the action's parameters, and compare D rather than its square"
            ),
        }
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let distance = self.distance;
        if self.agrees() {
            return write!(f, "the operators agree to {distance:.1e}");
        }
        let clauses: Vec<String> = self.differences.iter().map(Difference::to_string).collect();
        write!(f, "the operators are {distance:.1e} apart: the host's {}", clauses.join(", and "))
    }
}
