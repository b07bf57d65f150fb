//! The layer potentials that make a field.

use crate::bie::formulation::normal_part;
use crate::bie::kernels::{Layer, Moments, Pde, Strengths, Value, unit};
use crate::bie::panels::{BoundaryPoint, Panels};
use crate::bounds::Bounds;
use arrayvec::ArrayVec;
use nalgebra::Point;
use std::ops::Range;

/// The density of one layer on one body.
pub(crate) struct Density<const D: usize> {
    pub(crate) layer: Layer,
    /// The values at the nodes that are interpolated: the density, which in a pure single layer is multiplied by the
    /// edge factor.
    pub(crate) values: Vec<Value<D>>,
}

/// A constant or a rigid motion.
#[derive(Clone, Copy)]
pub(crate) struct RigidMotion<const D: usize> {
    /// Its modes are about the middle of these, and in units of their size.
    pub(crate) bounds: Bounds<D>,
    pub(crate) coefficients: Moments,
}

impl<const D: usize> RigidMotion<D> {
    pub(crate) fn at(&self, pde: &Pde, position: &Point<f64, D>) -> Value<D> {
        let arm = (position - self.bounds.center()) / self.bounds.size();
        (0..pde.modes).fold(Value::zeros(), |sum, mode| sum + pde.mode(mode, &arm) * self.coefficients[mode])
    }
}

/// All the sources of a field.
pub(crate) struct Densities<const D: usize> {
    /// For each body, those that are not zero.
    pub(crate) bodies: Vec<ArrayVec<Density<D>, 2>>,
    /// The poles inside holes.
    pub(super) poles: Vec<(Point<f64, D>, Moments)>,
    /// The value at infinity, and the band of permittivity that it lies in.
    pub(super) constant: Option<(f64, u8)>,
    /// That of the outer wall, which stands for its double layer.
    pub(super) wall_motion: Option<RigidMotion<D>>,
    /// The level of each subdomain and floating conductor. The layers make the rest of the field, in each subdomain's
    /// units.
    pub(crate) levels: Vec<f64>,
}

/// The factor that makes the density of `layer` smooth enough to interpolate. A single layer's is infinite at an edge.
pub(super) fn smoothing(layer: Layer, edge_factor: impl FnOnce() -> f64) -> f64 {
    if layer == Layer::Single { edge_factor() } else { 1.0 }
}

/// The polynomial with the value `at` each point of `element`, at a `place` on that.
pub(crate) fn interpolated<const D: usize>(
    panels: &dyn Panels<D>,
    (element, place): (usize, &BoundaryPoint<D>),
    at: impl Fn(usize) -> Value<D>,
) -> Value<D> {
    let mut sum = Value::zeros();
    panels.interpolate(element, place.place, &mut |point, share| sum += at(point) * share);
    sum
}

impl<const D: usize> Density<D> {
    /// Its value at a point of an element.
    pub(crate) fn at(&self, panels: &dyn Panels<D>, place: (usize, &BoundaryPoint<D>)) -> Value<D> {
        interpolated(panels, place, |point| self.values[point])
            / smoothing(self.layer, || place.1.edge_factor)
    }

    /// The reals of its values at some `points` in turn.
    pub(crate) fn reals(&self, pde: &Pde, points: Range<usize>) -> Vec<f64> {
        let mut reals = Vec::with_capacity(points.len() * pde.reals);
        self.values[points].iter().for_each(|value| reals.extend_from_slice(&value.as_slice()[..pde.reals]));
        reals
    }

    /// What a flow's single layer has beside its [value](Self::at), at the [creases](crate::bie::panels::Rule::creases) of a cluster.
    pub(crate) fn at_creases(&self, panels: &dyn Panels<D>, place: (usize, &BoundaryPoint<D>)) -> Value<D> {
        let normal = |point: usize| panels.points()[point].normal;
        let pressure = interpolated(panels, place, |point| {
            unit(0) * normal_part(&normal(point)).dot(&self.values[point])
        })[0];
        (place.1.point.normal - interpolated(panels, place, normal)) * pressure
    }
}

impl<const D: usize> Densities<D> {
    /// The density of the pure single layer on `body`, unless it is zero.
    pub(crate) fn single(&self, body: usize) -> Option<&Density<D>> {
        self.bodies[body].iter().find(|density| density.layer == Layer::Single)
    }
}

/// Whether the sources of these `densities` need only a single layer's strengths, which are cheaper to sum, or both
/// layers'.
pub(super) fn strengths_of<const D: usize>(densities: &[Density<D>]) -> Strengths {
    if densities.iter().all(|density| density.layer == Layer::Single) {
        Strengths::Single
    } else {
        Strengths::Layers
    }
}

/// Appends the `strengths` that `densities` have at a `point` of `panels` by the plain rule, times `share`.
#[inline(always)]
pub(super) fn push_source<const D: usize>(
    (pde, strengths): (&Pde, Strengths),
    (panels, densities): (&dyn Panels<D>, &[Density<D>]),
    (point, share): (usize, f64),
    reals: &mut Vec<f64>,
) {
    let (node, mut single, mut double) = (&panels.points()[point], Value::<D>::zeros(), Value::<D>::zeros());
    for Density { layer, values } in densities {
        let amount = values[point] * (share * node.weight / smoothing(*layer, || panels.edge_factor(point)));
        single += pde.times(amount, layer.single());
        double += amount * layer.double();
    }
    reals.extend((0..pde.reals).map(|real| single[real]));
    for axis in 0..if strengths == Strengths::Layers { D } else { 0 } {
        reals.extend((0..pde.reals).map(|real| double[real] * node.normal[axis]));
    }
}
