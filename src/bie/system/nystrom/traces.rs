//! Fluxes and tractions along the boundaries.

use super::assembly::Assembly;
use super::layers::Layers;
use super::potential::Targets;
use crate::bie::condition::Layer;
use crate::bie::equation::separation::{contract, scaled};
use crate::bie::equation::{Jets, Locals, Pde};
use crate::bie::panels::{Station, Target};
use crate::bie::quantities::Trace;
use crate::summation::Tuple;

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    /// In Green's formula the flux is the density of the single layer. Otherwise it is read off the field.
    pub(super) fn trace_all(&self, layers: &Layers<W>, datum: f64) -> Vec<Trace<D>> {
        let cells = self.setting.options.parallelism.map(&self.bodies, |panels| panels.cells());
        let is_direct = |body: usize| self.bodies[body].scheme().known().is_some();
        let indirect =
            (0..cells.len()).filter(|&body| !is_direct(body)).flat_map(|body| &cells[body].middles);
        let middles = Vec::from_iter(indirect.map(|station| station.spot.position));
        let mut jets = self.read_anywhere(Jets(self.pde), layers, &middles).into_iter();
        let empty = |name: &String| Trace {
            name: name.clone(),
            vertices: Vec::new(),
            cells: Vec::new(),
            components: W,
            values: Vec::new(),
        };
        let mut traces = Vec::from_iter(self.setting.boundaries.iter().map(|boundary| empty(&boundary.name)));
        for ((body, cells), within) in cells.into_iter().enumerate().zip(self.inner_pressures(layers)) {
            let (trace, panels) = (&mut traces[self.setting.boundary_of(body)], &*self.bodies[body]);
            trace.cells.extend(
                cells.corners.iter().map(|corners| corners.map(|corner| corner + trace.vertices.len())),
            );
            trace.vertices.extend(cells.vertices);
            let single = layers.sheets[body].iter().find(|sheet| sheet.layer == Layer::Single);
            for station @ Station { spot, place, .. } in &cells.middles {
                let flux = match is_direct(body) {
                    true => single.map(|sheet| sheet.density(panels, (panels.element_at(*place), station))),
                    false => jets.next().map(|jet| contract(&spot.normal.into(), &jet.flux)),
                };
                trace.values.extend(E::trace(flux.unwrap_or([0.0; W]), &spot.normal.into(), datum - within));
            }
        }
        traces
    }

    /// The flux at the nodes of `body`, whose values are given, likewise.
    pub(super) fn fluxes_at_nodes(&self, layers: &Layers<W>, body: usize) -> Vec<[f64; W]> {
        let (panels, spots) = (&self.bodies[body], self.bodies[body].spots());
        if panels.scheme().known().is_some() {
            let values = layers.sheets[body][0].values.iter().enumerate();
            return values.map(|(point, &value)| scaled(value, panels.spike(point).recip())).collect();
        }
        let jets = self.read_anywhere(
            Jets(self.pde),
            layers,
            &Vec::from_iter(spots.iter().map(|spot| spot.position)),
        );
        spots.iter().zip(jets).map(|(spot, jet)| contract(&spot.normal.into(), &jet.flux)).collect()
    }

    /// The pressure that the layers leave inside each hole with a balance, and zero for other bodies. It is uniform,
    /// and the single layer's density is the traction beyond it.
    fn inner_pressures(&self, layers: &Layers<W>) -> Vec<f64> {
        let components = self.setting.domain.components();
        let holes =
            Vec::from_iter(self.balances().map(|(body, ..)| body).filter(|&body| !components[body].is_outer));
        let targets =
            holes.iter().map(|&body| Target { position: self.setting.inner_point(body).0, foot: None });
        let targets = Targets::new(targets.collect(), self.setting.options.parallelism);
        let mut pressures = vec![0.0; components.len()];
        for (body, local) in
            holes.into_iter().zip(self.read(Locals(self.pde), layers, &targets, self.accuracy()))
        {
            pressures[body] = local.at(E::FREE);
        }
        pressures
    }
}
