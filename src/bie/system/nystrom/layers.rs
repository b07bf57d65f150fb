//! The layers that make a field: those of the unknowns, and in Green's formula those of the data.

use super::assembly::Assembly;
use super::potential::add_to;
use crate::bie::condition::{Layer, Scheme};
use crate::bie::equation::Pde;
use crate::bie::equation::separation::{dot, scaled};
use crate::bie::panels::{BoundaryPoint, Panels, QuadraturePoint};
use crate::bie::system::data::Data;
use arrayvec::ArrayVec;
use nalgebra::{Matrix6, Vector6};

/// Data within this share of a constant or a rigid motion is one.
const ROUNDING: f64 = 1e-11;

/// One layer on one body.
pub(super) struct Sheet<const W: usize> {
    pub(super) layer: Layer,
    /// Its polynomial at each point: the density, which in a pure single layer is multiplied by the edge_factor.
    pub(super) values: Vec<[f64; W]>,
}

pub(super) struct Layers<'a, const W: usize> {
    /// The unknowns, for their poles and constants.
    pub(super) vector: &'a [f64],
    /// For each body. That of the unknowns comes first, or else the single layer.
    pub(super) sheets: Vec<ArrayVec<Sheet<W>, 2>>,
    /// For each body with a blend, the solution's own value at each point.
    pub(super) values: Vec<Vec<[f64; W]>>,
    /// Of the network's nodes. The layers make what the field has beside those, in each subdomain's units.
    pub(super) levels: Vec<f64>,
}

/// What the density of `layer` is multiplied by in its polynomial, where the edge_factor is `edge_factor`.
pub(super) fn smoothing(layer: Layer, edge_factor: impl FnOnce() -> f64) -> f64 {
    if layer == Layer::Single { edge_factor() } else { 1.0 }
}

/// The polynomial with the value `at` each point of `element`, at `station`.
pub(super) fn interpolated<const D: usize, const W: usize>(
    panels: &dyn Panels<D>,
    (element, station): (usize, &BoundaryPoint<D>),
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
        at: (usize, &BoundaryPoint<D>),
    ) -> [f64; W] {
        let polynomial = interpolated(panels, at, |point| self.values[point]);
        scaled(polynomial, smoothing(self.layer, || at.1.edge_factor).recip())
    }
}

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    /// The layers of the unknowns in `vector`, and those of any `data`.
    pub(super) fn layers<'a>(&self, vector: &'a [f64], data: Option<&Data>) -> Layers<'a, W> {
        self.layers_of(vector, true, data)
    }

    /// The layers of `data` alone. `zeros` stands for the unknowns.
    pub(super) fn known_layers<'a>(&self, zeros: &'a [f64], data: &Data) -> Layers<'a, W> {
        self.layers_of(zeros, false, Some(data))
    }

    fn layers_of<'a>(&self, vector: &'a [f64], has_unknowns: bool, data: Option<&Data>) -> Layers<'a, W> {
        let jumps = self.jumps_in(vector);
        let of_body = |body: usize| {
            let (panels, reals) = (&self.bodies[body], self.share(vector, body));
            let given = data
                .map(|data| &data.parts[body])
                .filter(|part| part.is_layer)
                .map(|part| part.values.as_chunks().0);
            if panels.scheme() == Scheme::GREEN && (has_unknowns || given.is_some()) {
                return self.green_sheets(body, (reals, &jumps), given);
            }
            let own =
                |point: usize| scaled(reals[point], panels.scale(point) / panels.points()[point].weight);
            let own = has_unknowns.then(|| self.sheet(body, panels.scheme().layer, own));
            let known = given.map(|given| {
                self.sheet(body, Layer::Double, |point| scaled(given[point], -panels.scale(point).recip()))
            });
            (own.into_iter().chain(known).collect(), Vec::new())
        };
        let (sheets, values) =
            self.setting.resources.parallelism.map(0..self.bodies.len(), of_body).into_iter().unzip();
        let levels = self.network.levels(&jumps, data.map_or(&[], |data| &data.levels));
        Layers { vector, sheets, values, levels }
    }

    /// The value and the flux at each point of a `body` under Green's formula, for its `reals`, the network's `jumps` and this
    /// `given` data.
    pub(super) fn cauchy_data(
        &self,
        body: usize,
        (reals, jumps): (&[[f64; W]], &[f64]),
        given: Option<&[[f64; W]]>,
    ) -> Vec<[[f64; W]; 2]> {
        let (panels, elements) = (&*self.bodies[body], self.bodies[body].elements());
        let unknown = |element: usize, node: usize| {
            let point = elements[element].points.start + node;
            let (own, normal) =
                (scaled(reals[point], panels.scale(point).recip()), panels.points()[point].normal.into());
            elements[element]
                .condition
                .robin
                .open(panels.cell_width(point))
                .map(|shares| shares.of(own, &normal))
        };
        let mut all = Vec::with_capacity(reals.len());
        for (index, element) in elements.iter().enumerate() {
            let twin = element.other_face.and_then(|twin| Some((twin, self.coupling(body, twin)?.1)));
            let (known, lift) =
                (usize::from(element.condition.has_flux_data()), self.lift((body, index), jumps));
            all.extend(element.points.clone().enumerate().map(|(node, point)| {
                let mut both = unknown(index, node);
                if let Some((twin, ratios)) = twin {
                    (0..2).for_each(|which| {
                        add_to(&mut both[which], &unknown(twin, node)[which], ratios[which])
                    });
                }
                if let Some(given) = given {
                    add_to(&mut both[known], &given[point], panels.scale(point).recip());
                }
                both[known][0] += lift;
                both
            }));
        }
        all
    }

    /// The single layer of such a body, its double layer unless that is zero whatever the values, and those.
    fn green_sheets(
        &self,
        body: usize,
        unknowns: (&[[f64; W]], &[f64]),
        given: Option<&[[f64; W]]>,
    ) -> (ArrayVec<Sheet<W>, 2>, Vec<[f64; W]>) {
        let (both, elements) = (self.cauchy_data(body, unknowns, given), self.bodies[body].elements());
        let doubles = elements.iter().flat_map(|element| {
            both[element.points.clone()].iter().map(|[value, _]| scaled(*value, element.condition.double()))
        });
        let has_double = elements.iter().any(|element| element.condition.double() != 0.0);
        let double = has_double.then(|| Sheet { layer: Layer::Double, values: doubles.collect() });
        let sheets = [self.sheet(body, Layer::Single, |point| both[point][1])].into_iter().chain(double);
        (sheets.collect(), both.iter().map(|[value, _]| *value).collect())
    }

    fn sheet(&self, body: usize, layer: Layer, density: impl Fn(usize) -> [f64; W]) -> Sheet<W> {
        let panels = &self.bodies[body];
        let value = |point: usize| scaled(density(point), smoothing(layer, || panels.edge_factor(point)));
        Sheet { layer, values: (0..panels.points().len()).map(value).collect() }
    }

    /// Whether data with these `values` at the points of `body` is a layer with a field. Outside a hole, the double
    /// layer of a constant or of a rigid motion has none.
    pub(super) fn is_layer(&self, body: usize, values: &[[f64; W]]) -> bool {
        let (panels, component) = (&self.bodies[body], &self.setting.regions.domain.components()[body]);
        if panels.scheme() != Scheme::SINGLE {
            return panels.scheme() == Scheme::GREEN && values.iter().any(|value| *value != [0.0; W]);
        }
        let (center, size) = (component.centroid(), component.bounds().size());
        let modes = |spot: &QuadraturePoint<D>| {
            let arm = ((spot.position - center) / size).into();
            let count = if component.is_outer { 0 } else { E::MODES };
            std::array::from_fn::<_, 6, _>(
                |index| if index < count { E::mode(index, &arm) } else { [0.0; W] },
            )
        };
        let (mut gram, mut moments) = (Matrix6::identity() * f64::MIN_POSITIVE.sqrt(), Vector6::zeros());
        for (modes, value) in panels.points().iter().map(modes).zip(values) {
            gram += Matrix6::from_fn(|row, column| dot(&modes[row], &modes[column]));
            moments += Vector6::from_fn(|row, _| dot(&modes[row], value));
        }
        let Some(fit) = gram.cholesky().map(|gram| gram.solve(&moments)) else { return true };
        let peak = values.as_flattened().iter().fold(0.0, |peak: f64, real| peak.max(real.abs()));
        panels.points().iter().map(modes).zip(values).any(|(modes, &value)| {
            let mut rest = value;
            modes.iter().zip(&fit).for_each(|(mode, share)| add_to(&mut rest, mode, -share));
            rest.iter().any(|real| real.abs() > ROUNDING * peak)
        })
    }
}
