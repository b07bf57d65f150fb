//! The operator of one problem, and the densities that a vector and some data make.

use super::corrections::Correction;
use super::data::Data;
use super::densities::{Densities, Density, RigidMotion, smoothing};
use super::discretization::Discretization;
use super::levels::Levels;
use super::plain::LayerPotentials;
use super::unknowns::Unknowns;
use crate::bie::formulation::{Formulation, Linear, Terms};
use crate::bie::kernels::{Layer, Moments, Pde, Reading, TraceKind, Value};
use crate::bie::matrix::{Border, Matrix, Node, pole_strength};
use crate::bie::setting::Setting;
use crate::memory::Charge;
use crate::pieces::PIECE;
use arrayvec::ArrayVec;
use nalgebra::{Point, SVector};
use std::ops::Range;
use std::sync::Arc;

/// One problem, discretized. Its vectors are [scaled](crate::bie::panels::Panels::scale) node by node.
pub(crate) struct Operator<const D: usize> {
    pub(crate) setting: Arc<Setting<D>>,
    pub(crate) mesh: Discretization<D>,
    pub(crate) matrix: Matrix<D>,
    pub(crate) levels: Levels,
    pub(crate) unknowns: Unknowns<D>,
    /// The near correction of each element of each body. A body under the trapezoid rule has none.
    pub(super) corrections: Vec<Vec<Correction>>,
    pub(super) _charge: Charge,
}

/// What the [terms](Terms) of the operator act on. Whatever is left out is zero.
#[derive(Default)]
pub(crate) struct Inputs<'a> {
    pub(crate) unknowns: Option<&'a [f64]>,
    /// For each body, its data, and its coefficients if that [is rigid](super::Sampled::rigid).
    pub(crate) data: Vec<(&'a [f64], Option<&'a Moments>)>,
    /// The jumps in level along the links of the network, and the part of each level that the data gives.
    pub(crate) jumps: Vec<f64>,
    pub(crate) known_levels: &'a [f64],
}

/// Visits a point with its terms, its unknown and its data, and its normal.
type VisitPoint<'a, const D: usize> = dyn FnMut(usize, &Terms, [Value<D>; 2], &SVector<f64, D>) + 'a;

impl<const D: usize> Operator<D> {
    pub(crate) fn pde(&self) -> &Pde {
        &self.setting.pde
    }

    pub(crate) fn potentials(&self) -> LayerPotentials<'_, D> {
        LayerPotentials { mesh: &self.mesh, kernels: &*self.setting.kernels }
    }

    /// What the sums must give for its rows: values alone, unless some row imposes a flux.
    pub(crate) fn reading_for_rows(&self) -> Reading {
        let takes_flux = (0..self.mesh.bodies.len()).any(|body| self.mesh.trace(body) == TraceKind::Neumann);
        if takes_flux { Reading::Jet } else { Reading::Value }
    }

    /// Any `unknowns`, with any `data`.
    pub(crate) fn inputs<'a>(&self, unknowns: Option<&'a [f64]>, data: Option<&'a Data>) -> Inputs<'a> {
        let parts = data.map_or(&[][..], |data| &data.parts);
        Inputs {
            unknowns,
            data: parts.iter().map(|part| (&part.values[..], part.rigid.as_ref())).collect(),
            jumps: unknowns.map_or(Vec::new(), |unknowns| self.levels.jumps_in(unknowns)),
            known_levels: data.map_or(&[], |data| &data.levels),
        }
    }

    /// The data of the outer wall among `inputs`, if that is rigid and not zero.
    pub(super) fn wall_motion(&self, inputs: &Inputs) -> Option<RigidMotion<D>> {
        let mut bodies = self.setting.regions.domain.components().iter().zip(&inputs.data);
        let (wall, (_, rigid)) = bodies.find(|(body, _)| body.is_outer)?;
        let coefficients = *rigid.filter(|&own| *own != Moments::default())?;
        Some(RigidMotion { bounds: wall.bounds(), coefficients })
    }

    /// Visits each node of `body` with its terms and its unscaled `[ξ, g]`. Among materials, `g` includes the jumps in
    /// level and the unknown of any other face.
    pub(crate) fn each_point(&self, body: usize, inputs: &Inputs, visit: &mut VisitPoint<D>) {
        self.each_point_in((body, 0..self.mesh.bodies[body].points().len()), inputs, visit);
    }

    /// The same for a `range` of its nodes.
    fn each_point_in(
        &self,
        (body, range): (usize, Range<usize>),
        inputs: &Inputs,
        visit: &mut VisitPoint<D>,
    ) {
        let (panels, pde, (data, rigid)) =
            (&*self.mesh.bodies[body], self.pde(), inputs.data.get(body).copied().unwrap_or_default());
        let (points, formulation) = (panels.points(), panels.formulation());
        let unknowns = inputs.unknowns.map(|unknowns| &unknowns[self.unknowns.starts[body]..]);
        let unknown = |point: usize, scale: f64| {
            unknowns.map_or(Value::zeros(), |unknowns| {
                pde.value_in(unknowns, point) * (scale / points[point].weight)
            })
        };
        let elements = panels.elements().iter().enumerate().skip(self.mesh.element_of(body, range.start));
        for (index, element) in elements.take_while(|(_, element)| element.points.start < range.end) {
            let lift = self.levels.lift((body, index), &element.condition, &inputs.jumps);
            let other = element
                .other_face
                .and_then(|face| Some((&panels.elements()[face], self.levels.across(panels, face)?.1)));
            // Only the terms of Green's formula depend on the width of a cell.
            let mut terms = formulation.terms(&element.condition, 1.0);
            for point in element.points.clone().filter(|point| range.contains(point)) {
                let (scale, normal) = (panels.scale(point), &points[point].normal);
                let width = || points[point].weight / (scale * scale);
                if formulation == Formulation::Direct {
                    terms = formulation.terms(&element.condition, width());
                }
                if rigid.is_some() {
                    // The double layer of a constant or a rigid motion is known. So it is dropped, and on a hole
                    // `S q = g/2 + D g` becomes `S q = g`.
                    (terms.layers[1].1.data, terms.free.data) = (0.0, -1.0);
                }
                let mut given =
                    if data.is_empty() { Value::zeros() } else { pde.value_in(data, point) / scale };
                given[0] += lift;
                if let Some((face, ratios)) = other {
                    let (known, on_other_face) = (
                        usize::from(element.condition.has_flux_data()),
                        face.points.start + point - element.points.start,
                    );
                    let factors = formulation.terms(&face.condition, width()).cauchy[known].unknown;
                    given += factors.of(unknown(on_other_face, scale), normal) * ratios[known];
                }
                visit(point, &terms, [unknown(point, scale), given], normal);
            }
        }
    }

    /// The term that `pick` chooses, at each point of `body`.
    pub(crate) fn pointwise(
        &self,
        body: usize,
        inputs: &Inputs,
        pick: fn(&Terms) -> Linear,
    ) -> Vec<Value<D>> {
        self.mesh.parallelism.tabulate(self.mesh.bodies[body].points().len(), &|range, values| {
            self.each_point_in((body, range), inputs, &mut |_, terms, xi_and_g, normal| {
                values.push(pick(terms).at(xi_and_g, normal))
            });
        })
    }

    /// The sources of the field that `inputs` make.
    pub(crate) fn densities(&self, inputs: &Inputs) -> Densities<D> {
        let of_body = |body: usize| {
            let (panels, mut layers) = (&self.mesh.bodies[body], ArrayVec::<Layer, 2>::new());
            let of_piece = |range: Range<usize>| {
                let mut values = [Vec::with_capacity(range.len()), Vec::new()];
                self.each_point_in((body, range), inputs, &mut |point, terms, xi_and_g, normal| {
                    for (values, &(layer, density)) in values.iter_mut().zip(&terms.layers) {
                        values.push(
                            density.at(xi_and_g, normal) * smoothing(layer, || panels.edge_factor(point)),
                        );
                    }
                });
                values
            };
            self.each_point_in((body, 0..1), inputs, &mut |_, terms, _, _| {
                layers.extend(terms.layers.iter().map(|own| own.0))
            });
            let (parallelism, count) = (self.mesh.parallelism, panels.points().len());
            let (pieces, mut densities) =
                (parallelism.by_pieces(count, &of_piece), ArrayVec::<Density<D>, 2>::new());
            for (place, layer) in layers.into_iter().enumerate() {
                if pieces.iter().flat_map(|piece| &piece[place]).any(|value| *value != Value::<D>::zeros()) {
                    let values = parallelism
                        .tabulate(count, &|range, values| values.extend(&pieces[range.start / PIECE][place]));
                    densities.push(Density { layer, values });
                }
            }
            densities
        };
        let (count, unknowns) = (self.mesh.bodies.len(), inputs.unknowns);
        let constant = unknowns.zip(self.unknowns.constant());
        Densities {
            bodies: self.mesh.parallelism.map(0..count, of_body),
            poles: (0..count).filter_map(|body| self.pole(unknowns?, body)).collect(),
            constant: constant
                .map(|(unknowns, (index, node))| (node.root_weight * unknowns[index], node.band)),
            wall_motion: self.wall_motion(inputs),
            levels: self.levels.network.levels(&inputs.jumps, inputs.known_levels),
        }
    }

    /// The position and the moments of the pole in `body`, if it has one.
    pub(crate) fn pole(&self, vector: &[f64], body: usize) -> Option<(Point<f64, D>, Moments)> {
        let (mut center, mut moments) = (None, Moments::default());
        for (index, node) in
            self.unknowns.borders(body).filter(|(_, node)| node.border() == Some(Border::Pole))
        {
            moments[usize::from(node.component)] = pole_strength(node) * vector[index];
            center = Some(node.position);
        }
        Some((center?, moments))
    }

    /// The product of the row of a `border` that belongs to no body with `vector`.
    pub(crate) fn border_product(&self, border: &Node<D>, vector: &[f64]) -> f64 {
        let of_list = |list| {
            self.unknowns
                .nodes(list)
                .map(|(index, node)| self.matrix.special_entry(border, node).re * vector[index])
                .sum::<f64>()
        };
        (0..self.unknowns.lists.len()).map(of_list).sum()
    }

    /// How much of the ambient field is in Green's formula for `band`.
    pub(super) fn ambient_share(&self, band: u8) -> f64 {
        let outermost = self.setting.regions.subdomains.outermost();
        if band == outermost.band { self.levels.units[outermost.index].value.recip() } else { 0.0 }
    }
}
