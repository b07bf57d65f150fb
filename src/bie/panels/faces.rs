//! A body that separates two bands of permittivity, with an element for each face of the panels that do.
//!
//! The fronts keep the places of their panels, and the backs follow them all. Both have the same nodes and normals.

use super::contract::{
    BoundaryPoint, Cells, Directions, Element, Panels, Place, QuadraturePoint, Rule, Target, VisitRule,
};
use crate::bie::formulation::Formulation;
use crate::geometry::Closest;
use crate::memory::{Charge, Exhausted, Ledger};
use nalgebra::SVector;
use std::sync::Arc;

struct TwoFaced<const D: usize> {
    panels: Arc<dyn Panels<D>>,
    nodes: Vec<QuadraturePoint<D>>,
    /// For each of those, its index among the panels' own.
    origins: Vec<usize>,
    elements: Vec<Element<D>>,
    _charge: Charge,
}

/// `panels`, with two elements for each that separates two bands.
pub(super) fn with_faces<const D: usize>(
    panels: Arc<dyn Panels<D>>,
    ledger: &Ledger,
) -> Result<Arc<dyn Panels<D>>, Exhausted> {
    if panels.elements().iter().all(|element| element.condition.faces().is_none()) {
        return Ok(panels);
    }
    let (mut elements, mut origins) = (panels.elements().to_vec(), Vec::from_iter(0..panels.points().len()));
    for (index, panel) in panels.elements().iter().enumerate() {
        let Some([front, back]) = panel.condition.faces() else { continue };
        (elements[index].condition, elements[index].other_face) = (front, Some(elements.len()));
        let points = origins.len()..origins.len() + panel.points.len();
        elements.push(Element { points, condition: back, other_face: Some(index), ..panel.clone() });
        origins.extend(panel.points.clone());
    }
    let nodes = Vec::from_iter(origins.iter().map(|&point| panels.points()[point]));
    let _charge = ledger.charge(size_of_val(&*nodes) + size_of_val(&*origins) + size_of_val(&*elements))?;
    Ok(Arc::new(TwoFaced { panels, nodes, origins, elements, _charge }))
}

impl<const D: usize> TwoFaced<D> {
    /// The panel of `element`.
    fn panel(&self, element: usize) -> usize {
        self.elements[element].other_face.map_or(element, |other_face| other_face.min(element))
    }

    /// From the points of its panel to those of `element`.
    fn shift(&self, element: usize) -> usize {
        self.elements[element].points.start - self.elements[self.panel(element)].points.start
    }
}

impl<const D: usize> Panels<D> for TwoFaced<D> {
    fn formulation(&self) -> Formulation {
        self.panels.formulation()
    }

    fn points(&self) -> &[QuadraturePoint<D>] {
        &self.nodes
    }

    fn elements(&self) -> &[Element<D>] {
        &self.elements
    }

    fn is_nodal(&self) -> bool {
        self.panels.is_nodal()
    }

    fn scale(&self, point: usize) -> f64 {
        self.panels.scale(self.origins[point])
    }

    fn edge_factor(&self, point: usize) -> f64 {
        self.panels.edge_factor(self.origins[point])
    }

    fn width(&self) -> f64 {
        self.panels.width()
    }

    fn accuracy(&self) -> f64 {
        self.panels.accuracy()
    }

    fn is_corrected(&self) -> bool {
        self.panels.is_corrected()
    }

    fn place(&self, element: usize, point: usize) -> Place {
        self.panels.place(self.panel(element), self.origins[point])
    }

    fn boundary_point(&self, element: usize, point: usize) -> BoundaryPoint<D> {
        self.panels.boundary_point(self.panel(element), self.origins[point])
    }

    fn is_tessellated(&self) -> bool {
        self.panels.is_tessellated()
    }

    fn on_shape(&self, point: &QuadraturePoint<D>) -> QuadraturePoint<D> {
        self.panels.on_shape(point)
    }

    fn is_smooth(&self) -> bool {
        self.panels.is_smooth()
    }

    fn point_at(&self, place: Place) -> QuadraturePoint<D> {
        self.panels.point_at(place)
    }

    fn element_at(&self, place: Place) -> usize {
        self.panels.element_at(place)
    }

    fn spacings(&self, element: usize, place: Place) -> Directions {
        self.panels.spacings(self.panel(element), place)
    }

    fn wavenumbers(&self, element: usize, place: Place) -> Directions {
        self.panels.wavenumbers(self.panel(element), place)
    }

    fn crease_spacing(&self, element: usize) -> f64 {
        self.panels.crease_spacing(self.panel(element))
    }

    fn ripple_shares(&self, element: usize, ripple: &[f64]) -> Directions {
        self.panels.ripple_shares(self.panel(element), ripple)
    }

    fn checks(&self, element: usize) -> Vec<BoundaryPoint<D>> {
        self.panels.checks(self.panel(element))
    }

    fn tests(&self, element: usize) -> Vec<BoundaryPoint<D>> {
        self.panels.tests(self.panel(element))
    }

    fn interpolate(&self, element: usize, place: Place, visit: &mut dyn FnMut(usize, f64)) {
        let shift = self.shift(element);
        self.panels.interpolate(self.panel(element), place, &mut |point, share| visit(point + shift, share));
    }

    fn test(&self, element: usize, place: Place, visit: &mut dyn FnMut(usize, f64)) {
        let shift = self.shift(element);
        self.panels.test(self.panel(element), place, &mut |point, share| visit(point + shift, share));
    }

    fn each_fine_point(&self, element: usize, visit: &mut dyn FnMut(&BoundaryPoint<D>)) {
        self.panels.each_fine_point(self.panel(element), visit);
    }

    fn roughness(&self, element: usize, at: &dyn Fn(usize) -> f64) -> f64 {
        let shift = self.shift(element);
        self.panels.roughness(self.panel(element), &|point| at(point + shift))
    }

    fn support(&self, element: usize) -> Vec<(usize, f64)> {
        let (terms, shift) = (self.panels.support(self.panel(element)), self.shift(element));
        terms.into_iter().map(|(point, share)| (point + shift, share)).collect()
    }

    fn is_plain_at(&self, element: usize, target: &Target<D>) -> bool {
        self.panels.is_plain_at(self.panel(element), target)
    }

    fn integrate(&self, element: usize, targets: &[Target<D>], visit: &mut VisitRule<D>) {
        let (shift, mut shifted) = (self.shift(element), Rule::default());
        if shift == 0 {
            return self.panels.integrate(element, targets, visit);
        }
        self.panels.integrate(self.panel(element), targets, &mut |rule, near_targets| {
            shifted.packs.clone_from(&rule.packs);
            shifted.along.clone_from(&rule.along);
            shifted.across.clone_from(&rule.across);
            shifted.coefficients.clone_from(&rule.coefficients);
            shifted.points.clear();
            shifted.points.extend(rule.points.iter().map(|point| point + shift));
            visit(&shifted, near_targets);
        });
    }

    fn locate(&self, closest: &Closest<D>) -> (BoundaryPoint<D>, f64) {
        self.panels.locate(closest)
    }

    fn inward(&self, place: Place, length: f64) -> SVector<f64, D> {
        self.panels.inward(place, length)
    }

    fn cells(&self) -> Cells<D> {
        self.panels.cells()
    }
}
