//! The Dirac operator as the solvers see it.

use std::sync::Arc;

use num_complex::Complex64;

use super::chain::Chain;
use super::chains::Chains;
use super::couplings::Couplings;
use super::scheme::Scheme;
use super::slices::Sliced;
use super::stencil::{Diagonal, Signs};
use super::sweep::{Column, sweep};
use super::{Dirac, System};
use crate::error::Result;
use crate::field::{Buffer, Tiled, retile};
use crate::lattice::Geometry;
use crate::simd::Float;
use crate::solver::{
    Application, Apply, Bytes, Choice, Form, MAX_COLUMNS, Mixing, Port, Precision, Problem,
    Request, Route, Sharing, Space, Spectrum, Steps, Sweep, Symmetry, copy_scaled,
};
use crate::team::{Engine, Pinned, Shared};

impl Dirac {
    /// Applies one form's operator, in one precision, to each column.
    pub(crate) fn run(&mut self, sweeps: &[Sweep]) {
        let Application { form, float, .. } = *sweeps[0].application;
        let scheme = self.traits.scheme(form);
        self.sweep_chains(Route { form, float }, sweeps.len(), |column, chains| {
            let Sweep { application, steps } = sweeps[column];
            let &Application { apply, scale, shift, input, output, .. } = application;
            let [x, y] = [input, output].map(|bytes| chains.field(bytes, scheme.parity()));
            let mut chain = chains.operator(scheme, apply, x, y);
            chain.then_shift(scale, shift, x);
            Column { chain, steps }
        });
    }

    /// Runs a chain that leads into a form or out of it.
    fn run_chain<'a>(&'a mut self, form: Form, build: impl Fn(&Chains<'a>) -> Chain<'a>) {
        let route = Route { form, float: Float::F64 };
        self.sweep_chains(route, 1, |_, chains| Column { chain: build(chains), steps: None });
    }

    fn sweep_chains<'a>(
        &'a mut self,
        Route { form, float }: Route,
        count: usize,
        build: impl Fn(usize, &Chains<'a>) -> Column<'a>,
    ) {
        let (team, traits, scheme) = (self.engine.team(), self.traits, self.traits.scheme(form));
        let couplings = match &mut self.single {
            Some(narrow) if float == Float::F32 => narrow,
            _ => &mut self.double,
        };
        let terms = traits.site_terms(scheme, self.posed_shift);
        if let Some(parity) = scheme.eliminated() {
            let (mass, twist) = (terms.diagonal[parity], terms.twist[parity].abs());
            couplings.invert(team, parity, Diagonal { mass, twist });
        }
        let signs = match traits.symmetry(form) {
            Symmetry::Gamma5 => traits.action.family().gamma5,
            _ => [Signs::Plus; 2],
        };
        let tiles_per_parity = couplings.geometry.tiles_of(0).len();
        let mut columns =
            self.between[float as usize][..count].iter_mut().enumerate().map(|(column, fields)| {
                // SAFETY: a hop writes only its own cell, and the schedule lets it run only when every
                // reader of the old contents and every writer of its input has finished.
                let between = fields.each_mut().map(|field| unsafe { Shared::new(field) }.cast());
                build(column, &Chains { terms, tiles_per_parity, between })
            });
        // One column, as in a loop of molecular dynamics, allocates nothing.
        let (one, many): (_, Vec<_>);
        let columns = if count == 1 {
            one = columns.next();
            one.as_slice()
        } else {
            many = columns.collect();
            &many
        };
        sweep(columns, couplings, &self.engine, signs);
        self.applications += count as f64 * columns[0].chain.applications();
    }

    /// The fields of one precision that a route needs. Its ways in and out are in double.
    fn fields_between(&self, route: Route, float: Float) -> usize {
        let needed = float == Float::F64 || float == route.float;
        if needed { self.traits.scheme(route.form).fields_between() } else { 0 }
    }

    fn field_bytes(&self, float: Float) -> usize {
        self.double.space.reals() * float.bytes()
    }

    fn sliced<'a>(&'a self, form: Form, vector: Bytes<'a>) -> Sliced<'a> {
        let geometry = &*self.double.geometry;
        let tiles = geometry.tiles_on(self.traits.scheme(form).parity());
        let reals = 2 * self.traits.action.components();
        Sliced { geometry, tiles, reals, numbers: vector.cast() }
    }

    /// Makes a whole field of one that has come as a single section at its start.
    fn spread(&self, form: Form, field: Bytes) {
        let Some(section) = form.section else { return };
        let space = self.space(form, Float::F64);
        let sections = [0, 1].map(|index| field.slice(index * space.bytes()..field.len()));
        copy_scaled(&self.engine, space, sections[0], 1.0, sections[section]);
        copy_scaled(&self.engine, space, sections[section], 0.0, sections[1 - section]);
    }
}

impl Problem for Dirac {
    fn engine(&self) -> &Engine {
        &self.engine
    }

    fn space(&self, form: Form, float: Float) -> Space {
        let mut space = match &self.single {
            Some(narrow) if float == Float::F32 => narrow.space,
            // Before the couplings are made, only the size is asked for.
            _ => Space {
                section_bytes: self.double.space.section_bytes / 8 * float.bytes(),
                ..self.double.space
            },
        };
        if self.traits.scheme(form).parity().is_some() {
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
        // Single precision gains nothing unless a register then holds more sites.
        let narrow = Geometry::backend_for::<f32>(self.part().stored(), self.engine.backend());
        let gains = narrow.width::<f32>() > self.double.geometry.width();
        let mixes = gains || request.precision != Precision::Auto;
        let mixing = if mixes { request.mixing } else { Mixing::Off };
        self.traits.choose(&Request { mixing, ..*request })
    }

    fn pace(&self, sigma: Complex64) -> f64 {
        self.traits.pace(sigma)
    }

    fn sweep(&mut self, application: &Application, steps: &dyn Steps) {
        self.run(&[Sweep { application, steps: Some(steps) }]);
    }

    fn columns(&self) -> Sharing {
        let (stored, cache) = (self.double.stored(), self.engine.cache_share().last_level);
        let in_cache = stored.links + stored.clover <= cache * self.engine.threads() / 2;
        Sharing {
            most: MAX_COLUMNS,
            best: if in_cache { 1 } else { self.traits.action.family().columns },
        }
    }

    fn set_columns(&mut self, count: usize) {
        self.columns = count;
    }

    fn sweep_together(&mut self, sweeps: &[Sweep], posed: Complex64) {
        self.posed_shift = posed;
        self.run(sweeps);
    }

    fn applications(&self) -> f64 {
        self.applications
    }

    fn port(&self) -> Arc<dyn Port> {
        self.transfer.clone()
    }

    fn sum_over_ranks(&mut self, sums: &mut [f64]) {
        self.engine.ranks().sum(sums);
    }

    fn clear_padding(&self, vector: Bytes) {
        self.sliced(Form::PLAIN, vector).clear_idle_sites(self.engine.team());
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
        let scheme = |route: &Route| self.traits.scheme(route.form);
        let inverts = |route: &Route| scheme(route).eliminated().is_some();
        let narrow = || routes.iter().filter(|route| route.float == Float::F32);
        let between = |float: Float| {
            let count = routes.iter().map(|&route| self.fields_between(route, float)).max();
            let columns = self.between[float as usize][..self.columns].iter();
            let fields = columns.flat_map(|fields| &fields[..count.unwrap_or(0)]);
            fields.filter(|field| field.is_empty()).count() * self.field_bytes(float)
        };
        let stored = self.double.stored();

        let mut bytes = between(Float::F64) + between(Float::F32);
        if routes.iter().any(inverts) && !self.double.has_inverse() {
            bytes += stored.inverse;
        }
        if narrow().next().is_some() && self.single.is_none() {
            // A cell, and so its signs, has twice the sites in `f32`.
            bytes += (stored.links + stored.clover) / 2 + stored.signs;
        }
        if narrow().any(inverts) && !self.single.as_ref().is_some_and(Couplings::has_inverse) {
            bytes += stored.inverse / 2;
        }
        bytes
    }

    fn reserve(&mut self, form: Form, float: Float) -> Result<()> {
        let scheme = self.traits.scheme(form);
        let team = self.engine.team();
        for own in [Float::F64, Float::F32] {
            let (count, len) =
                (self.fields_between(Route { form, float }, own), self.field_bytes(own) / 8);
            let columns = self.between[own as usize][..self.columns].iter_mut();
            for field in columns.flat_map(|fields| &mut fields[..count]).filter(|f| f.is_empty()) {
                *field = Buffer::zeros(team, len, 2, "a fermion field")?;
            }
        }
        self.double.reserve(&self.engine, scheme, self.columns)?;
        if float == Float::F32 && self.single.is_none() {
            let geometry = Arc::new(Geometry::new::<f32>(self.part(), self.engine.backend()));
            self.single = Some(Couplings::new(team, geometry, &self.traits.action, float)?);
        }
        if let Some(narrow) = self.single.as_mut().filter(|_| float == Float::F32) {
            narrow.follow(team, &mut self.double)?;
            narrow.reserve(&self.engine, scheme, self.columns)?;
        }
        Ok(())
    }

    fn shift(&self, form: Form, sigma: Complex64) -> Option<Complex64> {
        self.traits.shift(form, sigma)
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
        self.posed_shift = sigma;
        self.run_chain(form, |c| c.even_source(c.field(b, None), c.field(spare, None)));
        spare
    }

    fn recover(&mut self, form: Form, sigma: Complex64, b: Bytes, y: Bytes, x: Bytes) {
        let (scheme, traits) = (self.traits.scheme(form), self.traits);
        self.posed_shift = sigma;
        match scheme {
            Scheme::Polynomial { degree, .. } => {
                self.spread(form, y);
                let mass = sigma + traits.action.diagonal();
                self.run_chain(form, |c| {
                    c.polynomial(degree, mass, c.field(y, None), c.field(x, None))
                });
            }
            Scheme::HermitianSquared => self.run_chain(form, |c| {
                let (y, x) = (c.field(y, None), c.field(x, None));
                let mut chain = c.operator(Scheme::Hermitian, Apply::Operator, y, x);
                chain.then_shift(1.0, -traits.with_twisted_mass(sigma), y);
                chain
            }),
            Scheme::EvenOddSquared => {
                self.run_chain(form, |c| c.even_solution(c.field(y, None), c.field(x, None)));
            }
            _ => {
                copy_scaled(&self.engine, self.space(form, Float::F64), y, 1.0, x);
                self.spread(form, x);
            }
        }
        if !form.is_shared() {
            self.run_chain(form, |c| c.odd_solution(c.field(b, None), c.field(x, None)));
            if traits.system == System::Hermitian {
                self.run_chain(form, |c| c.gamma5(c.field(x, None)));
            }
        }
    }

    fn convert(&self, form: Form, from: (Bytes, Float), factor: f64, to: (Bytes, Float)) {
        let (team, parity) = (self.engine.team(), self.traits.scheme(form).parity());
        let (wide, reals) = (&*self.double.geometry, 2 * self.traits.action.components());
        match (self.single.as_ref().map(|narrow| &*narrow.geometry), from.1, to.1) {
            (Some(narrow), Float::F32, _) => retile::<f32, f64>(
                team,
                parity,
                reals,
                Tiled::shared(narrow, from.0),
                factor,
                Tiled::shared(wide, to.0),
            ),
            (Some(narrow), _, Float::F32) => retile::<f64, f32>(
                team,
                parity,
                reals,
                Tiled::shared(wide, from.0),
                factor,
                Tiled::shared(narrow, to.0),
            ),
            _ => copy_scaled(&self.engine, self.space(form, Float::F64), from.0, factor, to.0),
        }
    }
}
