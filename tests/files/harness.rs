//! Random links, and reading and writing through bytes.

use std::path::Path;

use multishift::io::{self, Format, GaugeInfo, Output, ReadOptions, WriteOptions};
use multishift::{Complex64, Engine, ErrorKind, GaugeField, Layout, Result};
use proptest::test_runner::{Config, RngSeed};

pub use crate::common::shared;

pub type Dims = [usize; 4];
type Matrix = [[Complex64; 3]; 3];

/// All different, so that swapped axes show.
pub const DIMS: Dims = [4, 2, 6, 8];

/// Each format that is written, with each of its precisions.
pub const WRITTEN: [(Format, u32); 8] = [
    (Format::Nersc, 64),
    (Format::Nersc, 32),
    (Format::Ildg, 64),
    (Format::Ildg, 32),
    (Format::Milc, 32),
    (Format::OpenQcd, 64),
    (Format::Npy, 64),
    (Format::Npy, 32),
];

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Config::default() }
}

pub fn engine() -> Engine {
    Engine::builder().threads(1).pinning(false).build().unwrap()
}

/// Complex numbers with parts from -1 to 1.
pub fn noise(mut state: u64) -> impl FnMut() -> Complex64 {
    let mut real = move || {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
    };
    move || Complex64::new(real(), real())
}

fn special_unitary(spread: f64, noise: &mut impl FnMut() -> Complex64) -> Matrix {
    let dot = |a: [Complex64; 3], b: [Complex64; 3]| (0..3).map(|k| a[k].conj() * b[k]).sum();
    let unit = |a: [Complex64; 3]| a.map(|z| z / Complex64::sqrt(dot(a, a)));
    let [a, b] = [0, 1].map(|i| [0, 1, 2].map(|j| spread * noise() + f64::from(i == j)));
    let a = unit(a);
    let b = unit([0, 1, 2].map(|k| b[k] - dot(a, b) * a[k]));
    [a, b, [(1, 2), (2, 0), (0, 1)].map(|(i, j)| (a[i] * b[j] - a[j] * b[i]).conj())]
}

fn product(a: Matrix, b: Matrix) -> Matrix {
    [0, 1, 2].map(|i| [0, 1, 2].map(|j| (0..3).map(|k| a[i][k] * b[k][j]).sum()))
}

fn adjoint(a: Matrix) -> Matrix {
    [0, 1, 2].map(|i| [0, 1, 2].map(|j| a[j][i].conj()))
}

/// Links in standard order.
#[derive(Clone, Debug, PartialEq)]
pub struct Links {
    pub dims: Dims,
    pub values: Vec<Complex64>,
}

impl Links {
    /// Like a real configuration: in a random gauge, with a plaquette near 0.77.
    pub fn random(dims: Dims, seed: u64) -> Self {
        Self::with_spread(dims, seed, 0.27)
    }

    pub fn with_spread(dims: Dims, seed: u64, spread: f64) -> Self {
        let (mut noise, volume) = (noise(seed), dims.iter().product());
        let gauge: Vec<_> = (0..volume).map(|_| special_unitary(100.0, &mut noise)).collect();
        let mut values = Vec::new();
        for site in 0..volume {
            let mut stride = 1;
            for extent in dims {
                let wraps = site / stride % extent == extent - 1;
                let next = site + stride - if wraps { stride * extent } else { 0 };
                let link = product(gauge[site], special_unitary(spread, &mut noise));
                values.extend(product(link, adjoint(gauge[next])).as_flattened());
                stride *= extent;
            }
        }
        Self { dims, values }
    }

    pub fn of(gauge: &GaugeField) -> Self {
        let mut values = vec![Complex64::ZERO; 36 * gauge.volume()];
        gauge.store(&mut values, Layout::new()).unwrap();
        Self { dims: gauge.dims(), values }
    }

    pub fn field(&self) -> GaugeField {
        GaugeField::from_slice(&engine(), self.dims, &self.values, Layout::new()).unwrap()
    }

    pub fn rounded(mut self, bits: u32) -> Self {
        if bits == 32 {
            let reals: &mut [f64] = bytemuck::cast_slice_mut(&mut self.values);
            reals.iter_mut().for_each(|x| *x = f64::from(*x as f32));
        }
        self
    }

    /// The nine entries of U_mu(x, y, z, t).
    pub fn link(&self, [x, y, z, t]: Dims, mu: usize) -> &[Complex64] {
        let site = x + self.dims[0] * (y + self.dims[1] * (z + self.dims[2] * t));
        &self.values[9 * (4 * site + mu)..][..9]
    }

    pub fn distance(&self, other: &Self) -> f64 {
        assert_eq!(self.dims, other.dims);
        self.values.iter().zip(&other.values).map(|(a, b)| (a - b).norm()).fold(0.0, f64::max)
    }

    pub fn written(&self, format: Format, bits: u32) -> Vec<u8> {
        self.written_with(format, &WriteOptions::new().bits(bits)).unwrap()
    }

    pub fn written_with(&self, format: Format, options: &WriteOptions) -> Result<Vec<u8>> {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("gauge");
        io::write_gauge(Output::create(&path, &[])?, &self.field(), format, options)?;
        Ok(std::fs::read(path).unwrap())
    }
}

pub fn file_of(bytes: &[u8]) -> tempfile::TempPath {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    std::fs::write(&path, bytes).unwrap();
    path
}

pub fn read_with(bytes: &[u8], options: &ReadOptions) -> Result<(Links, GaugeInfo)> {
    let (gauge, info) = io::read_gauge(&engine(), file_of(bytes), options)?;
    Ok((Links::of(&gauge), info))
}

pub fn read(bytes: &[u8]) -> Result<(Links, GaugeInfo)> {
    read_with(bytes, &ReadOptions::new())
}

/// Asserts a refusal whose message has `cause` in it.
#[track_caller]
pub fn refused<T>(result: Result<T>, cause: &str) -> ErrorKind {
    let Err(error) = result else { panic!("accepted, though it should fail with '{cause}'") };
    assert!(error.to_string().contains(cause), "'{error}' does not say '{cause}'");
    error.kind()
}

pub fn names_in(folder: &Path) -> Vec<String> {
    let entries = std::fs::read_dir(folder).unwrap();
    let mut names: Vec<_> =
        entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}
