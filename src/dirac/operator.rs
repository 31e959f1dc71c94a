//! The Dirac operator that callers hold.

use std::sync::Arc;

use num_complex::{Complex, Complex64};

use super::couplings::{Couplings, Stored};
use super::system::Traits;
use super::transfer::Transfer;
use super::{Action, ReadyLinks, System};
use crate::error::{Error, Result};
use crate::field::{Array, ArrayMut, Buffer, GaugeField, Layout, Smearing};
use crate::lattice::{Geometry, Parity, Part, describe};
use crate::simd::{Float, Real, Simd};
use crate::solver::{
    Application, Apply, Form, MAX_COLUMNS, Operator, Port, Precision, Problem, Route, Sweep,
};
use crate::team::{Engine, Shared};

/// The operator of an [`Action`] on a gauge field, or a [`System`] made from one.
///
/// It holds its own copy of all it needs, so the gauge field may be dropped. It runs on the gauge
/// field's engine. For several masses, give it mass 0 and solve with the masses as shifts.
pub struct Dirac {
    pub(super) engine: Engine,
    pub(super) traits: Traits,
    /// Solutions share it, and keep the one that they were solved with.
    pub(super) transfer: Arc<Transfer>,
    pub(super) double: Couplings,
    /// Made when single precision is first asked for.
    pub(super) single: Option<Couplings>,
    /// Kept once new links have come, since more will.
    smearing: Option<Smearing>,
    /// The columns that are allocated for.
    pub(super) columns: usize,
    /// For each precision and column, the fields between the hops of a chain. Each precision has
    /// its own, whose pages lie near the threads that work on them.
    pub(super) between: [[[Buffer<f64>; 2]; MAX_COLUMNS]; 2],
    /// The input and the output of `apply`.
    ends: [Buffer<f64>; 2],
    /// The shift for which an even-odd form was last posed.
    pub(super) posed_shift: Complex64,
    pub(super) applications: f64,
}

impl Operator for Dirac {}

impl Dirac {
    /// The operator D of an action, for arrays in the default [`Layout`].
    pub fn new(gauge: &GaugeField, action: Action) -> Result<Self> {
        let mut dirac = Self::without_links(gauge, action)?;
        dirac.set_links(gauge)?;
        dirac.smearing = None;
        Ok(dirac)
    }

    /// The operator D of a staggered action on a host's own links. Its ε or u₀ is not used.
    pub fn from_ready_links(links: ReadyLinks, action: Action) -> Result<Self> {
        let mut dirac = Self::without_links(links.fat, action)?;
        dirac.set_ready_links(links)?;
        Ok(dirac)
    }

    fn without_links(gauge: &GaugeField, action: Action) -> Result<Self> {
        let (engine, geometry, dims) = (gauge.engine(), gauge.geometry(), gauge.dims());
        let traits = Traits { action, system: System::Dirac, parity: None, dims, plaquette: 1.0 };
        engine.ranks().same("the action", format_args!("{action:?}"))?;
        traits.check()?;
        let part = gauge.part();
        if part.splits().any(|mu| part.extents()[mu] < action.reach().steps()) {
            return Err(Error::unsupported(format!(
                "the three-link hops of {} need each rank to have an extent of 3 or more in the \
                 directions that are split, but its part is {}; take fewer ranks, or another grid",
                action.name(),
                describe(part.extents())
            )));
        }
        let double = Couplings::new(engine.team(), Arc::clone(geometry), &action, Float::F64);
        Ok(Self {
            double: engine.ranks().agree(double)?,
            transfer: Arc::new(Transfer {
                engine: engine.clone(),
                geometry: Arc::clone(geometry),
                layout: Layout::new(),
                spins: action.family().spins,
                parity: None,
                hosts_phases: false,
            }),
            engine: engine.clone(),
            traits,
            single: None,
            smearing: None,
            columns: 1,
            between: Default::default(),
            ends: Default::default(),
            posed_shift: Complex64::ZERO,
            applications: 0.0,
        })
    }

    /// Takes new links, of the same extents and instruction set, and rebuilds the clover term or
    /// the fat and long links. A refusal leaves the operator as it was.
    pub fn set_links(&mut self, gauge: &GaugeField) -> Result<()> {
        self.check_shape(gauge)?;
        let Some(fattening) = self.traits.action.definition().fattening() else {
            let surrounded = gauge.with_margin(1)?;
            self.load(ReadyLinks::new(gauge), surrounded.as_ref())?;
            self.traits.plaquette = surrounded.as_ref().unwrap_or(gauge).plaquette();
            return Ok(());
        };
        let surrounded = gauge.with_margin(Smearing::MARGIN)?;
        let thin = surrounded.as_ref().unwrap_or(gauge);
        let mut smearing = self.smearing.take().map_or_else(|| Smearing::new(thin), Ok)?;
        smearing.run(thin, fattening)?;
        if surrounded.is_some() {
            drop(surrounded);
            let (mut fat, mut long) = (gauge.zeros_like()?, gauge.zeros_like()?);
            fat.copy_own_sites(&smearing.fat);
            long.copy_own_sites(&smearing.long);
            self.load(ReadyLinks::new(&fat).long(&long), None)?;
        } else {
            self.load(ReadyLinks::new(&smearing.fat).long(&smearing.long), None)?;
        }
        self.smearing = Some(smearing);
        Ok(())
    }

    /// As [`set_links`](Self::set_links), from a host's own staggered links.
    pub fn set_ready_links(&mut self, links: ReadyLinks) -> Result<()> {
        self.engine.ranks().agree(links.check(&self.traits.action))?;
        links.long.into_iter().chain([links.fat]).try_for_each(|field| self.check_shape(field))?;
        self.load(links, None)
    }

    fn check_shape(&self, gauge: &GaugeField) -> Result<()> {
        let (own, other) = (&self.double.geometry, gauge.geometry());
        let fits = own.part() == other.part() && own.width() == other.width();
        self.engine.ranks().agree(fits.then_some(()).ok_or_else(|| {
            let [own, other] = [own, other].map(|g| {
                let split = if g.part().is_whole() {
                    "".into()
                } else {
                    format!(" in parts of {}", describe(g.part().extents()))
                };
                format!("{}{split} on {}", describe(g.part().whole()), g.backend().simd())
            });
            Error::invalid(format!("the operator is for {own}, and the links are {other}"))
        }))
    }

    fn load(&mut self, links: ReadyLinks, surrounded: Option<&GaugeField>) -> Result<()> {
        self.double.load(&self.engine, links, surrounded, &self.traits.action)?;
        if self.transfer.hosts_phases != links.include_phases {
            Arc::make_mut(&mut self.transfer).hosts_phases = links.include_phases;
        }
        Ok(())
    }

    /// Changes the bare mass.
    pub fn set_mass(&mut self, mass: f64) -> Result<()> {
        let mut traits = self.traits;
        traits.action.mass = mass;
        self.set_traits(traits)
    }

    /// Changes the twisted mass.
    pub fn set_twisted_mass(&mut self, mu: f64) -> Result<()> {
        self.set_traits(Traits { action: self.traits.action.twisted_mass(mu), ..self.traits })
    }

    /// Chooses the matrix A that is applied and solved for.
    pub fn set_system(&mut self, system: System) -> Result<()> {
        let parity = (system == System::SchurNormal).then_some(Parity::Even);
        self.set_traits(Traits { system, parity, ..self.traits })
    }

    /// Chooses a matrix on the sites of one parity: [`System::SchurNormal`], or
    /// [`System::Normal`] for staggered quarks.
    ///
    /// The other sites of an input are ignored, and those of an output are zero. In a layout that
    /// has the even sites first, arrays may also hold just the sites of this parity.
    pub fn set_system_on(&mut self, system: System, parity: Parity) -> Result<()> {
        self.set_traits(Traits { system, parity: Some(parity), ..self.traits })
    }

    fn set_traits(&mut self, traits: Traits) -> Result<()> {
        self.engine.ranks().same("the mass or the system", format_args!("{traits:?}"))?;
        traits.check()?;
        if traits.parity != self.traits.parity {
            Arc::make_mut(&mut self.transfer).parity = traits.parity.map(Parity::index);
        }
        self.traits = traits;
        Ok(())
    }

    /// Describes the fermion arrays that go in and come out.
    pub fn set_layout(&mut self, layout: Layout) -> Result<()> {
        self.engine.ranks().agree(layout.check(self.part()))?;
        Arc::make_mut(&mut self.transfer).layout = layout;
        Ok(())
    }

    /// The extents of the whole lattice in x, y, z and t.
    pub fn dims(&self) -> [usize; 4] {
        self.traits.dims
    }

    /// The sites on this rank.
    pub fn part(&self) -> Part {
        self.double.geometry.part()
    }

    /// The complex numbers of a fermion field on all sites of this rank.
    pub fn field_len(&self) -> usize {
        self.part().volume() * self.traits.action.components()
    }

    /// The instruction set that iterates in this precision: the engine's, or a narrower one if
    /// the extents cannot fill its lanes. `Auto` takes `f32` only where it needs no narrower one.
    pub fn simd(&self, precision: Precision) -> Simd {
        let narrow = Geometry::backend_for::<f32>(self.part().stored(), self.engine.backend());
        if precision.of_iteration() == Float::F64 { self.double.space.backend } else { narrow }
            .simd()
    }

    /// `output = A input`, in double precision.
    pub fn apply<T: Real>(
        &mut self,
        input: &[Complex<T>],
        output: &mut [Complex<T>],
    ) -> Result<()> {
        self.apply_to(Apply::Operator, Array::of(input), ArrayMut::of(output))
    }

    /// `output = A† input`, in double precision.
    pub fn apply_adjoint<T: Real>(
        &mut self,
        input: &[Complex<T>],
        output: &mut [Complex<T>],
    ) -> Result<()> {
        self.apply_to(Apply::Adjoint, Array::of(input), ArrayMut::of(output))
    }

    fn apply_to(&mut self, apply: Apply, input: Array, output: ArrayMut) -> Result<()> {
        let fits = self.transfer.check_len(input.len(), "the input");
        self.engine.ranks().agree(fits.and(self.transfer.check_len(output.len(), "the output")))?;
        self.with_ends(Form::PLAIN, Float::F64, |dirac, application| {
            dirac.transfer.import(input, application.input);
            dirac.run(&[Sweep { application: &Application { apply, ..application }, steps: None }]);
            dirac.transfer.export(application.output, 1.0, output);
        })
    }

    /// Calls `job` with a plain application of a form between two fields of the operator's own.
    pub(super) fn with_ends(
        &mut self,
        form: Form,
        float: Float,
        job: impl FnOnce(&mut Self, Application),
    ) -> Result<()> {
        let room = self.reserve(form, float).and_then(|()| self.reserve_ends());
        self.engine.ranks().agree(room)?;
        let mut ends = std::mem::take(&mut self.ends);
        // SAFETY: imports, sweeps and exports give each tile that they write to one thread, and a
        // sweep reads another thread's tiles only in a later phase.
        let [input, output] = ends.each_mut().map(|end| unsafe { Shared::new(end) }.cast());
        job(self, Application::plain(Route { form, float }, input, output));
        self.ends = ends;
        Ok(())
    }

    fn reserve_ends(&mut self) -> Result<()> {
        if self.ends[0].is_empty() {
            self.ends = [self.new_field()?, self.new_field()?];
        }
        Ok(())
    }

    /// The bytes of the couplings in double precision.
    pub(crate) fn stored(&self) -> Stored {
        self.double.stored()
    }

    pub(crate) fn new_field(&self) -> Result<Buffer<f64>> {
        Buffer::zeros(self.engine.team(), self.double.space.reals(), 2, "a fermion field")
    }
}

impl std::fmt::Debug for Dirac {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Traits { action, system, dims, .. } = &self.traits;
        f.debug_struct("Dirac")
            .field("action", action)
            .field("system", system)
            .field("dims", dims)
            .finish_non_exhaustive()
    }
}
