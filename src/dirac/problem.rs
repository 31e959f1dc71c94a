//! The Dirac operator as the solvers see it.

use std::sync::Arc;

use num_complex::Complex64;

use super::couplings::{Couplings, Signs};
use super::forms::{Forms, degree, most_hops, needs_inverse, parity};
use super::slices::Sliced;
use super::sweep::Chain;
use super::transfer::{retile, tiles_of};
use super::{Dirac, System};
use crate::error::Result;
use crate::lattice::Geometry;
use crate::simd::Float;
use crate::solver::{
    Application, Bytes, Choice, Form, Port, Precondition, Problem, Request, Route, Space, Spectrum,
    Steps, Symmetry, copy_scaled,
};
use crate::team::{Engine, Pinned, Shared};

impl Dirac {
    /// Applies a form's operator, with a solver's steps or without.
    pub(crate) fn run(&mut self, application: &Application, steps: Option<&dyn Steps>) {
        let &Application { form, float, apply, scale, shift, input, output } = application;
        let system = self.traits.system;
        self.sweep_chain(form, float, steps, |forms| {
            let [x, y] = [input, output].map(|bytes| forms.field(bytes, parity(system, form)));
            let mut chain = forms.operator(system, form, apply, x, y);
            chain.then_shift(scale, shift, x);
            chain
        });
    }

    fn sweep_chain<'a>(
        &'a mut self,
        form: Form,
        float: Float,
        steps: Option<&dyn Steps>,
        build: impl FnOnce(&Forms<'a>) -> Chain<'a>,
    ) {
        let (team, traits) = (self.engine.team(), self.traits);
        let couplings = match &mut self.single {
            Some((narrow, _)) if float == Float::F32 => narrow,
            _ => &mut self.double,
        };
        let even_odd = form.precondition == Precondition::EvenOdd;
        let odd_diagonal =
            traits.action.diagonal() + if even_odd { self.even_odd_shift } else { 0.0 };
        if needs_inverse(traits.system, form) {
            couplings.invert(team, odd_diagonal);
        }
        // SAFETY: a hop writes only its own cell, and the schedule lets it run only when every
        // reader of the old contents and every writer of its input has finished.
        let between = self.between.each_mut().map(|field| unsafe { Shared::new(field) }.cast());
        let tiles_per_parity = couplings.geometry.tiles_of(0).len();
        let chain =
            build(&Forms { action: traits.action, odd_diagonal, tiles_per_parity, between });
        let signs = match (traits.symmetry(form), traits.action.staggered) {
            (Symmetry::Gamma5, false) => [Signs::Chirality; 2],
            (Symmetry::Gamma5, true) => [Signs::Plus, Signs::Minus],
            _ => [Signs::Plus; 2],
        };
        chain.sweep(couplings, team, steps, signs);
        self.applications += chain.applications();
    }

    fn sliced<'a>(&'a self, form: Form, vector: Bytes<'a>) -> Sliced<'a> {
        let geometry = &*self.double.geometry;
        let tiles = tiles_of(geometry, parity(self.traits.system, form));
        Sliced {
            geometry,
            tiles,
            reals: 2 * self.traits.action.components(),
            numbers: vector.cast(),
        }
    }

    /// The fields between hops that a form needs.
    fn fields_between(&self, form: Form) -> usize {
        let plain = usize::from(self.traits.system != System::Dirac || form != Form::PLAIN);
        degree(form).map_or(plain, |degree| degree.min(2))
    }
}

impl Problem for Dirac {
    fn engine(&self) -> &Engine {
        &self.engine
    }

    fn space(&self, form: Form, float: Float) -> Space {
        let mut space = match &self.single {
            Some((narrow, _)) if float == Float::F32 => narrow.space,
            // Before the couplings are made, only the size is asked for.
            _ => Space {
                section_bytes: self.double.space.section_bytes / 8 * float.bytes(),
                ..self.double.space
            },
        };
        if parity(self.traits.system, form).is_some() {
            space.sections = 1;
        }
        space
    }

    fn symmetry(&self, form: Form) -> Symmetry {
        self.traits.symmetry(form)
    }

    fn spectrum(&self, form: Form) -> Option<Spectrum> {
        Some(self.traits.spectrum(form))
    }

    fn pin_caller(&self) -> Option<Pinned> {
        self.engine.team().pin_caller()
    }

    fn choose(&self, request: &Request) -> Result<Choice> {
        self.traits.choose(request)
    }

    fn sweep(&mut self, application: &Application, steps: &dyn Steps) {
        self.run(application, Some(steps));
    }

    fn applications(&self) -> f64 {
        self.applications
    }

    fn port(&self) -> Arc<dyn Port> {
        self.transfer.clone()
    }

    fn slices(&self) -> usize {
        self.dims()[3]
    }

    fn slice_squares(&self, form: Form, vector: Bytes, squares: &mut [f64]) {
        self.sliced(form, vector).squares(self.engine.team(), squares);
    }

    fn scale_slices(&self, vector: Bytes, factors: &[f64]) {
        self.sliced(Form::PLAIN, vector).scale(self.engine.team(), factors);
    }

    fn missing_bytes(&self, routes: &[Route]) -> usize {
        let mut narrow_routes = routes.iter().filter(|route| route.float == Float::F32);
        let inverts = |route: &Route| needs_inverse(self.traits.system, route.form);
        let (inverse, narrow) =
            (self.double.inverse_bytes(), self.single.as_ref().map(|(narrow, _)| narrow));
        let between = routes.iter().map(|route| self.fields_between(route.form)).max().unwrap_or(0);
        let parts = [
            (
                true,
                self.between[..between].iter().filter(|field| field.is_empty()).count()
                    * self.double.space.bytes(),
            ),
            (routes.iter().any(inverts) && !self.double.has_inverse(), inverse),
            (
                narrow_routes.clone().next().is_some() && narrow.is_none(),
                self.stored_bytes(Float::F32)[..2].iter().sum(),
            ),
            (
                narrow_routes.any(inverts) && !narrow.is_some_and(Couplings::has_inverse),
                inverse / 2,
            ),
        ];
        parts.iter().filter(|(missing, _)| *missing).map(|(_, bytes)| bytes).sum()
    }

    fn reserve(&mut self, form: Form, float: Float) -> Result<()> {
        for index in 0..self.fields_between(form) {
            if self.between[index].is_empty() {
                self.between[index] = self.new_field()?;
            }
        }
        let (team, inverts) = (self.engine.team(), needs_inverse(self.traits.system, form));
        // A solver's steps before the first hop are one more stage.
        let stages = most_hops(self.traits.system, form) + 1;
        self.double.plan(stages, team.size());
        if inverts {
            self.double.reserve_inverse(team)?;
        }
        if float == Float::F32 && self.single.is_none() {
            let geometry = Arc::new(Geometry::new::<f32>(self.dims(), self.engine.backend()));
            self.single =
                Some((Couplings::new(team, geometry, &self.traits.action, float)?, false));
        }
        if let Some((narrow, current)) = self.single.as_mut().filter(|_| float == Float::F32) {
            if !*current {
                narrow.narrow_from(team, &mut self.double)?;
                *current = true;
            }
            narrow.plan(stages, team.size());
            if inverts {
                narrow.reserve_inverse(team)?;
            }
        }
        Ok(())
    }

    fn shift(&self, form: Form, sigma: Complex64) -> Option<Complex64> {
        match degree(form) {
            Some(degree) => Some((sigma + self.traits.action.diagonal()).powu(degree as u32 + 1))
                .filter(|eta| eta.is_finite()),
            None if form.is_shared() => Some(sigma),
            None => {
                Some(sigma).filter(|sigma| sigma.im == 0.0 && self.traits.can_eliminate(sigma.re))
            }
        }
    }

    fn pose<'a>(
        &mut self,
        form: Form,
        sigma: Complex64,
        b: Bytes<'a>,
        spare: Bytes<'a>,
    ) -> Bytes<'a> {
        if form.is_shared() {
            return b.slice(form.section.unwrap_or(0) * self.double.space.section_bytes..b.len());
        }
        self.even_odd_shift = sigma.re;
        self.sweep_chain(form, Float::F64, None, |forms| {
            forms.even_source(forms.field(b, None), forms.field(spare, None))
        });
        spare
    }

    fn recover(&mut self, form: Form, sigma: Complex64, b: Bytes, y: Bytes, x: Bytes) {
        let space = self.space(form, Float::F64);
        if let Some(degree) = degree(form) {
            if let Some(section) = form.section {
                // y has come as one section at the start of a whole field.
                let sections = [0, 1].map(|index| y.slice(index * space.bytes()..y.len()));
                copy_scaled(&self.engine, space, sections[0], 1.0, sections[section]);
                copy_scaled(&self.engine, space, sections[section], 0.0, sections[1 - section]);
            }
            let mu = sigma + self.traits.action.diagonal();
            self.sweep_chain(form, Float::F64, None, |forms| {
                forms.polynomial(degree, mu, forms.field(y, None), forms.field(x, None))
            });
        } else {
            copy_scaled(&self.engine, space, y, 1.0, x);
            if !form.is_shared() {
                self.sweep_chain(form, Float::F64, None, |forms| {
                    forms.odd_solution(forms.field(b, None), forms.field(x, None))
                });
            }
        }
    }

    fn convert(&self, form: Form, from: (Bytes, Float), factor: f64, to: (Bytes, Float)) {
        let (team, parity) = (self.engine.team(), parity(self.traits.system, form));
        let (wide, reals) = (&*self.double.geometry, 2 * self.traits.action.components());
        match (self.single.as_ref().map(|(narrow, _)| &*narrow.geometry), from.1, to.1) {
            (Some(narrow), Float::F32, _) => {
                retile::<f32, f64>(team, parity, reals, (narrow, from.0), factor, (wide, to.0))
            }
            (Some(narrow), _, Float::F32) => {
                retile::<f64, f32>(team, parity, reals, (wide, from.0), factor, (narrow, to.0))
            }
            _ => copy_scaled(&self.engine, self.space(form, Float::F64), from.0, factor, to.0),
        }
    }
}
