//! Fluxes and tractions along the boundaries.

use super::assembly::Assembly;
use super::layers::Layers;
use crate::bie::condition::Layer;
use crate::bie::equation::separation::{contract, plus, scaled};
use crate::bie::equation::{Jets, Pde};
use crate::bie::panels::BoundaryPoint;
use crate::bie::quantities::Trace;

/// Cells are read in pieces of at least so many, on curves and on surfaces, since each takes kilobytes meanwhile.
const SMALLEST_PIECE: [usize; 2] = [4096, 1024];

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    /// In Green's formula the flux is the density of the single layer. Otherwise it is read off the field.
    pub(super) fn trace_all(&self, layers: &Layers<W>, datum: f64) -> Vec<Trace<D>> {
        let walls = self.setting.regions.bodies_of(self.setting.conditions.listed).start;
        let cells = self.setting.resources.parallelism.map(&self.bodies[..walls], |panels| panels.cells());
        let is_direct = |body: usize| self.bodies[body].scheme().is_direct();
        let indirect =
            (0..cells.len()).filter(|&body| !is_direct(body)).flat_map(|body| &cells[body].middles);
        let middles = Vec::from_iter(indirect.map(|station| station.point.position));
        let pieces = middles.chunks(SMALLEST_PIECE[D - 2].max(self.point_count() / 16));
        let mut jets =
            pieces.flat_map(|piece| self.read_along(Jets(self.pde), layers, &self.locator().approach(piece)));
        let listed = &self.setting.conditions.boundaries[..self.setting.conditions.listed];
        let mut traces = Vec::from_iter(listed.iter().map(|boundary| Trace::empty(&boundary.name, W)));
        for ((body, cells), within) in cells.into_iter().enumerate().zip(self.inner_pressures(layers)) {
            let (trace, panels) = (&mut traces[self.setting.regions.boundary_of(body)], &*self.bodies[body]);
            trace.cells.extend(
                cells.corners.iter().map(|corners| corners.map(|corner| corner + trace.vertices.len())),
            );
            trace.vertices.extend(cells.vertices);
            let single = layers.sheets[body].iter().find(|sheet| sheet.layer == Layer::Single);
            for station @ BoundaryPoint { point: spot, place, .. } in &cells.middles {
                let flux = match is_direct(body) {
                    true => single.map(|sheet| {
                        let front = panels.element_at(*place);
                        let on = |face: usize| {
                            scaled(
                                sheet.density(panels, (face, station)),
                                self.unit(&panels.elements()[face].condition).flux,
                            )
                        };
                        panels.elements()[front].other_face.map(on).into_iter().fold(on(front), plus)
                    }),
                    false => jets.next().map(|jet| contract(&spot.normal.into(), &jet.flux)),
                };
                // A pressure on both sides of a sheet cancels.
                let pressure = if self.setting.regions.domain.components()[body].is_two_sided() {
                    0.0
                } else {
                    datum - within
                };
                trace.values.extend(E::trace(flux.unwrap_or([0.0; W]), &spot.normal.into(), pressure));
                trace.parts.push(panels.elements()[panels.element_at(*place)].condition.part.checked_sub(1));
            }
        }
        traces
    }

    /// The flux at the nodes of `body`, whose values are given, likewise.
    pub(super) fn fluxes_at_nodes(&self, layers: &Layers<W>, body: usize) -> Vec<[f64; W]> {
        let (panels, spots) = (&self.bodies[body], self.bodies[body].points());
        if panels.scheme().is_direct() {
            let values = layers.sheets[body][0].values.iter().enumerate();
            return values.map(|(point, &value)| scaled(value, panels.edge_factor(point).recip())).collect();
        }
        let approach = self.locator().approach(&Vec::from_iter(spots.iter().map(|spot| spot.position)));
        let jets = self.read_along(Jets(self.pde), layers, &approach);
        spots.iter().zip(jets).map(|(spot, jet)| contract(&spot.normal.into(), &jet.flux)).collect()
    }
}
