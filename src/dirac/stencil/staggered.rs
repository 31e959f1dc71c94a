//! The staggered kernel. The phases are in the links, and H is minus the usual hopping sum, so that
//! D = M - ½ H as for Wilson quarks.

use super::faces::{Projector, arrive};
use super::hopping::{Axis, Quark, hopping};
use super::links::{exchange, multiply};
use super::{Colours, Local, Stencil, Then};
use crate::simd::{Kernel, Lanes, Pair, Real, fence, unroll};
use crate::solver::Space;

/// Runs a hop of staggered quarks.
pub(crate) fn hop(space: Space, stencil: &Stencil) {
    hopping(space, stencil, stencil.near, Staggered::<true>);
    if let Some(far) = stencil.far {
        hopping(space, stencil, far, Staggered::<false>);
    }
    arrive(space, stencil, projector);
    space.run(Finish(stencil));
}

/// The sign of D† is left to the last loop.
pub(crate) fn projector(hop: usize, _dagger: bool) -> Projector {
    Projector::Sign(if hop.is_multiple_of(2) { -1.0 } else { 1.0 })
}

#[derive(Clone, Copy)]
struct Staggered<const STARTS_SUM: bool>;

impl<const STARTS_SUM: bool> Quark<1> for Staggered<STARTS_SUM> {
    #[inline(always)]
    fn add<V: Lanes>(axis: &Axis<V, 1>, [sum]: &[Colours<V>; 1]) {
        unroll!(side in [0, 1] {
            fence(&mut ());
            let [chi] = axis.psi[side];
            let mut chi = [[chi[0].get(), chi[1].get(), chi[2].get()]];
            exchange(&mut chi, axis.exchange[side]);
            unroll!(c in [0, 1, 2] {
                axis.fetch(3 * side + c, 6);
                let [product] = multiply(axis.links[side], side == 1, c, &chi);
                let starts = STARTS_SUM && (axis.mu, side) == (0, 0);
                let before = if starts { Pair::zero() } else { sum[c].get() };
                sum[c].set(if side == 1 { before + product } else { before - product });
            });
        });
    }
}

struct Finish<'a>(&'a Stencil<'a>);

impl<T: Real> Kernel<T> for Finish<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        let Stencil { hop, tiles, parity, .. } = self.0;
        let local = Local::<V, 1>::new(self.0);
        // γ5 is the sign of the parity, and without a twisted mass its factors are real.
        let factor = if let Then::Chiral(factors) = hop.then { factors[*parity].re } else { 1.0 };
        // H is anti-Hermitian.
        let hopping = if hop.dagger { -hop.hopping } else { hop.hopping };
        local.add_own(tiles, factor * hopping, factor * hop.diagonal);
        local.add_extra(tiles);
    }
}
