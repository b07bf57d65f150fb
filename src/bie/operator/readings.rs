//! The points at which a field is read, and what is read there.

use crate::Parallelism;
use crate::bie::kernels::{Jet, Kernels, Reading, TraceKind, Value, value_of};
use crate::bie::panels::Target;
use crate::summation::{Cloud, Tuple};
use nalgebra::SVector;

/// Points at which a field is read.
pub(crate) struct Targets<const D: usize> {
    pub(super) list: Vec<Target<D>>,
    /// The band of permittivity whose layers each reads.
    pub(super) bands: Vec<u8>,
    pub(super) cloud: Cloud<D>,
}

impl<const D: usize> Targets<D> {
    /// Each of `targets` comes with its band.
    pub(crate) fn new(targets: Vec<(Target<D>, u8)>, parallelism: Parallelism) -> Self {
        let cloud =
            Cloud::new(&Vec::from_iter(targets.iter().map(|(target, _)| target.position)), parallelism);
        Self::in_cloud(targets, cloud)
    }

    /// The same, for targets that have been sorted into a `cloud` already.
    pub(crate) fn in_cloud(targets: Vec<(Target<D>, u8)>, cloud: Cloud<D>) -> Self {
        let (list, bands) = targets.into_iter().unzip();
        Self { list, bands, cloud }
    }
}

/// The same [`Reading`] at each of some targets.
pub(crate) struct Readings {
    pub(crate) reals: Vec<f64>,
    /// The reals of one reading, and those of the value that it begins with.
    length: usize,
    pub(super) width: usize,
}

impl Readings {
    pub(crate) fn zeros<const D: usize>(kernels: &dyn Kernels<D>, reading: Reading, count: usize) -> Self {
        Self::of(kernels, reading, vec![0.0; count * kernels.length(reading)])
    }

    pub(super) fn of<const D: usize>(kernels: &dyn Kernels<D>, reading: Reading, reals: Vec<f64>) -> Self {
        Self { reals, length: kernels.length(reading), width: kernels.pde().reals }
    }

    pub(crate) fn at(&self, target: usize) -> &[f64] {
        &self.reals[target * self.length..][..self.length]
    }

    pub(crate) fn at_mut(&mut self, target: usize) -> &mut [f64] {
        &mut self.reals[target * self.length..][..self.length]
    }

    /// The value, or of a jet the flux across `normal`.
    #[inline]
    pub(crate) fn trace<const D: usize>(
        &self,
        target: usize,
        trace: TraceKind,
        normal: &SVector<f64, D>,
    ) -> Value<D> {
        let part = |index: usize| value_of(&self.at(target)[index * self.width..][..self.width]);
        match trace {
            TraceKind::Dirichlet => part(0),
            TraceKind::Neumann => {
                (0..D).fold(Value::zeros(), |flux, axis| flux + part(axis + 1) * normal[axis])
            }
        }
    }

    /// The reals of `target` as a jet: a value and its flux across each axis. A source's strengths have the same
    /// layout.
    pub(crate) fn jet<const D: usize>(&self, target: usize) -> Jet<D, D> {
        Jet::from_fn(|index| {
            if index % D < self.width { self.at(target)[index / D * self.width + index % D] } else { 0.0 }
        })
    }
}

/// Adds `factor` times `terms` to `sums`.
pub(super) fn add_to(sums: &mut [f64], terms: &[f64], factor: f64) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}
