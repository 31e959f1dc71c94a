//! The Dirac operator that callers hold.

use std::sync::Arc;

use num_complex::Complex;

use super::choice::Traits;
use super::couplings::Couplings;
use super::transfer::Transfer;
use super::{Action, System};
use crate::error::{Error, Result};
use crate::field::{Array, ArrayMut, Buffer, GaugeField, Layout};
use crate::lattice::{Geometry, describe};
use crate::simd::{Float, Real, Simd};
use crate::solver::{Application, Apply, Form, Operator, Port, Precision, Problem};
use crate::team::{Engine, Shared};

/// A Wilson, clover or staggered operator on a gauge field, or a [`System`] made from one.
///
/// It holds its own copy of all it needs, so the gauge field may be dropped. It runs on the gauge
/// field's engine. For several masses, give it mass 0 and solve with the masses as shifts.
pub struct Dirac {
    pub(super) engine: Engine,
    pub(super) traits: Traits,
    /// Solutions share it, and keep the one that they were solved with.
    pub(super) transfer: Arc<Transfer>,
    pub(super) double: Couplings,
    /// Made when single precision is first asked for, with whether it has the present links.
    pub(super) single: Option<(Couplings, bool)>,
    /// The fields between the hops of a chain.
    pub(super) between: [Buffer<f64>; 2],
    /// The input and the output of `apply`.
    ends: [Buffer<f64>; 2],
    /// The shift for which the even-odd form was last posed.
    pub(super) even_odd_shift: f64,
    pub(super) applications: f64,
}

impl Operator for Dirac {}

impl Dirac {
    /// The operator D of an action, for arrays in the default [`Layout`].
    pub fn new(gauge: &GaugeField, action: Action) -> Result<Self> {
        let traits = Traits { action, system: System::Dirac, dims: gauge.dims(), plaquette: 1.0 };
        traits.check()?;
        let engine = gauge.engine().clone();
        let mut dirac = Self {
            double: Couplings::new(
                engine.team(),
                Arc::clone(gauge.geometry()),
                &action,
                Float::F64,
            )?,
            transfer: Arc::new(Transfer {
                engine: engine.clone(),
                geometry: Arc::clone(gauge.geometry()),
                layout: Layout::new(),
                spins: action.components() / 3,
                even: false,
            }),
            engine,
            traits,
            single: None,
            between: Default::default(),
            ends: Default::default(),
            even_odd_shift: 0.0,
            applications: 0.0,
        };
        dirac.set_links(gauge)?;
        Ok(dirac)
    }

    /// Takes new links, of the same extents and instruction set, and rebuilds the clover term.
    pub fn set_links(&mut self, gauge: &GaugeField) -> Result<()> {
        let (own, other) = (&self.double.geometry, gauge.geometry());
        if own.dims() != other.dims() || own.width() != other.width() {
            let [own, other] =
                [own, other].map(|g| format!("{} on {}", describe(g.dims()), g.backend().simd()));
            return Err(Error::invalid(format!(
                "the operator is for {own}, and the links are {other}"
            )));
        }
        self.double.load(self.engine.team(), gauge, &self.traits.action)?;
        self.traits.plaquette = gauge.plaquette();
        self.single.iter_mut().for_each(|(_, current)| *current = false);
        Ok(())
    }

    /// Changes the bare mass.
    pub fn set_mass(&mut self, mass: f64) -> Result<()> {
        self.set_traits(Traits { action: Action { mass, ..self.traits.action }, ..self.traits })
    }

    /// Chooses the matrix A that is applied and solved for.
    pub fn set_system(&mut self, system: System) -> Result<()> {
        self.set_traits(Traits { system, ..self.traits })?;
        Arc::make_mut(&mut self.transfer).even = system == System::SchurNormal;
        Ok(())
    }

    fn set_traits(&mut self, traits: Traits) -> Result<()> {
        traits.check()?;
        self.traits = traits;
        Ok(())
    }

    /// Describes the fermion arrays that go in and come out.
    pub fn set_layout(&mut self, layout: Layout) -> Result<()> {
        layout.check(self.dims())?;
        Arc::make_mut(&mut self.transfer).layout = layout;
        Ok(())
    }

    /// The extents in x, y, z and t.
    pub fn dims(&self) -> [usize; 4] {
        self.traits.dims
    }

    /// The complex numbers of a fermion field on the whole lattice.
    pub fn field_len(&self) -> usize {
        self.double.geometry.volume() * self.traits.action.components()
    }

    /// The instruction set that iterates in this precision: the engine's, or a narrower one if
    /// the extents cannot fill its lanes.
    pub fn simd(&self, precision: Precision) -> Simd {
        let narrow = Geometry::backend_for::<f32>(self.dims(), self.engine.backend());
        if precision == Precision::Double { self.double.space.backend } else { narrow }.simd()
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
        self.transfer.check_len(input.len(), "the input")?;
        self.transfer.check_len(output.len(), "the output")?;
        self.with_ends(Form::PLAIN, Float::F64, |dirac, application| {
            dirac.transfer.import(input, application.input);
            dirac.run(&Application { apply, ..application }, None);
            dirac.transfer.export(application.output, 1.0, output);
        })
    }

    /// Calls `job` with a plain application of a form between two fields of the operator's own.
    pub(crate) fn with_ends(
        &mut self,
        form: Form,
        float: Float,
        job: impl FnOnce(&mut Self, Application),
    ) -> Result<()> {
        self.reserve(form, float)?;
        let mut ends = std::mem::take(&mut self.ends);
        for end in ends.iter_mut().filter(|end| end.is_empty()) {
            *end = self.new_field()?;
        }
        // SAFETY: imports, sweeps and exports give each tile that they write to one thread, and a
        // sweep reads another thread's tiles only in a later phase.
        let [input, output] = ends.each_mut().map(|end| unsafe { Shared::new(end) }.cast());
        job(
            self,
            Application {
                form,
                float,
                apply: Apply::Operator,
                scale: 1.0,
                shift: 0.0.into(),
                input,
                output,
            },
        );
        self.ends = ends;
        Ok(())
    }

    /// The bytes of the links, of the clover term and of its inverse, as they are stored.
    pub(crate) fn stored_bytes(&self, float: Float) -> [usize; 3] {
        let ([links, clover], inverse) = (self.double.bytes(), self.double.inverse_bytes());
        [links, clover, inverse].map(|bytes| bytes / size_of::<f64>() * float.bytes())
    }

    pub(super) fn new_field(&self) -> Result<Buffer<f64>> {
        Buffer::zeros(self.engine.team(), 2 * self.field_len(), 2, "a fermion field")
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
