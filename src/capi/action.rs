//! What chooses a Dirac operator: its action, its system and its sites.

use std::ffi::c_int;

use super::arguments::{Growing, choice, four};
use super::status::{Ending, Failure};
use crate::{Action, Dirac, Parity, System};

/// Wilson fermions, with 12 components a site.
pub const MULTISHIFT_ACTION_WILSON: c_int = 501;
/// Wilson fermions with a clover term.
pub const MULTISHIFT_ACTION_CLOVER: c_int = 502;
/// Staggered fermions, with 3 components a site. The links must not carry the phases.
pub const MULTISHIFT_ACTION_STAGGERED: c_int = 503;
/// HISQ quarks, smeared from thin links without phases.
pub const MULTISHIFT_ACTION_HISQ: c_int = 504;
/// Asqtad quarks, smeared from thin links without phases.
pub const MULTISHIFT_ACTION_ASQTAD: c_int = 505;

/// A = D.
pub const MULTISHIFT_SYSTEM_DIRAC: c_int = 601;
/// A = D†D.
pub const MULTISHIFT_SYSTEM_NORMAL: c_int = 602;
/// A = D̂†D̂, with the Schur complement D̂ on the even sites. The odd sites of an input are ignored
/// and those of an output are zero. With the even sites first, arrays may have half the length.
pub const MULTISHIFT_SYSTEM_SCHUR_NORMAL: c_int = 603;
/// A = γ5 D. Twisted masses are its imaginary shifts: (D + iμγ5) x = b is (γ5 D + iμ) x = γ5 b.
pub const MULTISHIFT_SYSTEM_HERMITIAN: c_int = 604;

/// The sites at which x + y + z + t is even.
pub const MULTISHIFT_PARITY_EVEN: c_int = 651;
/// The other sites.
pub const MULTISHIFT_PARITY_ODD: c_int = 652;

#[repr(C)]
pub struct multishift_dirac_options {
    pub size: usize,
    /// A `MULTISHIFT_ACTION_` constant. By default Wilson, or clover if `csw` is not zero.
    pub action: c_int,
    /// A `MULTISHIFT_SYSTEM_` constant. By default A = D.
    pub system: c_int,
    /// The bare mass, 1/(2κ) - 4. For several masses leave it zero and pass them as shifts.
    pub mass: f64,
    /// The clover coefficient.
    pub csw: f64,
    /// Four factors, for the hop across each edge. By default 1, 1, 1, -1.
    pub boundary: *const f64,
    /// Four angles θ: the forward hop across each edge also gains exp(iπθ), and the backward hop
    /// its conjugate.
    pub twist: *const f64,
    /// HISQ's correction to the Naik term.
    pub naik_epsilon: f64,
    /// Asqtad's tadpole factor. By default 1.
    pub u0: f64,
    /// μ in D + iμγ5, for Wilson and clover quarks.
    pub twisted_mass: f64,
    /// A `MULTISHIFT_PARITY_` constant, if the twisted mass is only on those sites.
    pub twisted_sites: c_int,
    /// A `MULTISHIFT_PARITY_` constant, for D̂†D̂ or the staggered D†D on those sites alone. The other
    /// sites of an input are ignored, and those of an output are zero. With the even sites first,
    /// arrays may also hold just the sites of this parity.
    pub parity: c_int,
}

// SAFETY: see the fields.
unsafe impl Growing for multishift_dirac_options {}

impl multishift_dirac_options {
    /// Its pointers must be as the header says.
    pub(super) unsafe fn action(&self) -> Ending<Action> {
        let mut action = self.plain_action()?.twisted_mass(self.twisted_mass);
        if let Some(parity) = parity_of(self.twisted_sites, "twisted_sites")? {
            action = action.twisted_sites(parity);
        }
        if !self.boundary.is_null() {
            // SAFETY: the caller's promise.
            action = action.boundary(unsafe { four(self.boundary, "boundary") }?);
        }
        if !self.twist.is_null() {
            // SAFETY: the caller's promise.
            action = action.twist(unsafe { four(self.twist, "twist") }?);
        }
        Ok(action)
    }

    fn plain_action(&self) -> Ending<Action> {
        let &Self { action, mass, csw, naik_epsilon, u0, .. } = self;
        let default = if csw == 0.0 { MULTISHIFT_ACTION_WILSON } else { MULTISHIFT_ACTION_CLOVER };
        let code = if action == 0 { default } else { action };
        let actions = [
            (MULTISHIFT_ACTION_WILSON, Action::wilson(mass)),
            (MULTISHIFT_ACTION_CLOVER, Action::clover(mass, csw)),
            (MULTISHIFT_ACTION_STAGGERED, Action::staggered(mass)),
            (MULTISHIFT_ACTION_HISQ, Action::hisq(mass, naik_epsilon)),
            (MULTISHIFT_ACTION_ASQTAD, Action::asqtad(mass, if u0 == 0.0 { 1.0 } else { u0 })),
        ];
        let action = choice(code, "action", &actions)?;
        for (value, owner, fault) in [
            (csw, MULTISHIFT_ACTION_CLOVER, "`csw` belongs to the clover action"),
            (naik_epsilon, MULTISHIFT_ACTION_HISQ, "`naik_epsilon` belongs to the HISQ action"),
            (u0, MULTISHIFT_ACTION_ASQTAD, "`u0` belongs to the asqtad action"),
        ] {
            if value != 0.0 && code != owner {
                return Err(Failure::invalid(fault));
            }
        }
        Ok(action)
    }
}

fn parity_of(code: c_int, name: &str) -> Ending<Option<Parity>> {
    let parities = [
        (0, None),
        (MULTISHIFT_PARITY_EVEN, Some(Parity::Even)),
        (MULTISHIFT_PARITY_ODD, Some(Parity::Odd)),
    ];
    choice(code, name, &parities)
}

pub(super) fn set_system(dirac: &mut Dirac, system: c_int, parity: c_int) -> Ending {
    let systems = [
        (0, System::Dirac),
        (MULTISHIFT_SYSTEM_DIRAC, System::Dirac),
        (MULTISHIFT_SYSTEM_NORMAL, System::Normal),
        (MULTISHIFT_SYSTEM_SCHUR_NORMAL, System::SchurNormal),
        (MULTISHIFT_SYSTEM_HERMITIAN, System::Hermitian),
    ];
    let system = choice(system, "system", &systems)?;
    match parity_of(parity, "parity")? {
        Some(parity) => Ok(dirac.set_system_on(system, parity)?),
        None => Ok(dirac.set_system(system)?),
    }
}
