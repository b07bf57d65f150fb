//! The layers that make a field: those of the unknowns, and in Green's formula those of the data.

use super::assembly::Assembly;
use super::potential::add_to;
use crate::bie::condition::Layer;
use crate::bie::equation::Pde;
use crate::bie::equation::separation::{dot, scaled};
use crate::bie::panels::{Panels, Spot, Station};
use crate::bie::system::data::Data;
use arrayvec::ArrayVec;
use nalgebra::{Matrix6, Vector6};

/// Data within this share of a constant or a rigid motion is one.
const ROUNDING: f64 = 1e-11;

/// One layer on one body.
pub(super) struct Sheet<const W: usize> {
    pub(super) layer: Layer,
    /// Its polynomial at each point: the density, which in a pure single layer is multiplied by the spike.
    pub(super) values: Vec<[f64; W]>,
}

pub(super) struct Layers<'a, const W: usize> {
    /// The unknowns, for their poles and constants.
    pub(super) vector: &'a [f64],
    /// For each body. That of the unknowns comes first.
    pub(super) sheets: Vec<ArrayVec<Sheet<W>, 2>>,
}

/// What the density of `layer` is multiplied by in its polynomial, where the spike is `spike`.
pub(super) fn smoothing(layer: Layer, spike: impl FnOnce() -> f64) -> f64 {
    if layer == Layer::Single { spike() } else { 1.0 }
}

/// The polynomial with the value `at` each point of `element`, at `station`.
pub(super) fn interpolated<const D: usize, const W: usize>(
    panels: &dyn Panels<D>,
    (element, station): (usize, &Station<D>),
    at: impl Fn(usize) -> [f64; W],
) -> [f64; W] {
    let mut sum = [0.0; W];
    panels.interpolate(element, station.place, &mut |point, share| add_to(&mut sum, &at(point), share));
    sum
}

impl<const W: usize> Sheet<W> {
    /// Its density at a station of an element.
    pub(super) fn density<const D: usize>(
        &self,
        panels: &dyn Panels<D>,
        at: (usize, &Station<D>),
    ) -> [f64; W] {
        let polynomial = interpolated(panels, at, |point| self.values[point]);
        scaled(polynomial, smoothing(self.layer, || at.1.spike).recip())
    }
}

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    /// The layers of the unknowns in `vector`, and those of any `data`.
    pub(super) fn layers<'a>(&self, vector: &'a [f64], data: Option<&Data>) -> Layers<'a, W> {
        let of_body = |body: usize| {
            let (panels, reals) = (&self.bodies[body], self.share(vector, body));
            let own = self.sheet(body, panels.scheme().layer, |point| {
                scaled(reals[point], panels.scale(point) / panels.spots()[point].weight)
            });
            [own].into_iter().chain(data.and_then(|data| self.known_sheet(body, data))).collect()
        };
        Layers { vector, sheets: self.setting.options.parallelism.map(0..self.bodies.len(), of_body) }
    }

    /// The layer that `data` puts on `body`, if it has a field.
    pub(super) fn known_sheet(&self, body: usize, data: &Data) -> Option<Sheet<W>> {
        let (panels, part) = (&self.bodies[body], &data.parts[body]);
        let ((layer, sign), rows) =
            (panels.scheme().known().filter(|_| part.is_layer)?, part.values.as_chunks().0);
        Some(self.sheet(body, layer, |point| scaled(rows[point], sign / panels.scale(point))))
    }

    fn sheet(&self, body: usize, layer: Layer, density: impl Fn(usize) -> [f64; W]) -> Sheet<W> {
        let panels = &self.bodies[body];
        let value = |point: usize| scaled(density(point), smoothing(layer, || panels.spike(point)));
        Sheet { layer, values: (0..panels.spots().len()).map(value).collect() }
    }

    /// Whether data with these `values` at the points of `body` is a layer with a field. Outside a hole, the double
    /// layer of a constant or of a rigid motion has none.
    pub(super) fn is_layer(&self, body: usize, values: &[[f64; W]]) -> bool {
        let (panels, component) = (&self.bodies[body], &self.setting.domain.components()[body]);
        let Some((layer, _)) = panels.scheme().known() else { return false };
        let (center, size) = (component.centroid(), component.bounds().size());
        let modes = |spot: &Spot<D>| {
            let arm = ((spot.position - center) / size).into();
            let count = if layer == Layer::Double && !component.is_outer { E::MODES } else { 0 };
            std::array::from_fn::<_, 6, _>(
                |index| if index < count { E::mode(index, &arm) } else { [0.0; W] },
            )
        };
        let (mut gram, mut moments) = (Matrix6::identity() * f64::MIN_POSITIVE.sqrt(), Vector6::zeros());
        for (modes, value) in panels.spots().iter().map(modes).zip(values) {
            gram += Matrix6::from_fn(|row, column| dot(&modes[row], &modes[column]));
            moments += Vector6::from_fn(|row, _| dot(&modes[row], value));
        }
        let Some(fit) = gram.cholesky().map(|gram| gram.solve(&moments)) else { return true };
        let peak = values.as_flattened().iter().fold(0.0, |peak: f64, real| peak.max(real.abs()));
        panels.spots().iter().map(modes).zip(values).any(|(modes, &value)| {
            let mut rest = value;
            modes.iter().zip(&fit).for_each(|(mode, share)| add_to(&mut rest, mode, -share));
            rest.iter().any(|real| real.abs() > ROUNDING * peak)
        })
    }
}
