//! Fluxes and tractions along the boundaries.
//!
//! In Green's formula the flux is the density of the single layer. Otherwise it is read off the field.

use crate::bie::kernels::{Reading, TraceKind, Value};
use crate::bie::operator::{Densities, Inputs, Locator, Operator, inner_pressures, read_along};
use crate::bie::panels::QuadraturePoint;
use crate::bie::quantities::Trace;

/// Cells are read in pieces of at least so many, on curves and on surfaces, since each takes kilobytes meanwhile.
const SMALLEST_PIECE: [usize; 2] = [4096, 1024];

/// The flux or the traction along each of the user's boundaries, for a pressure that is lower by `datum`.
pub(crate) fn traces<const D: usize>(
    operator: &Operator<D>,
    densities: &Densities<D>,
    datum: f64,
) -> Vec<Trace<D>> {
    let (Operator { setting, mesh, levels, .. }, pde, mut middles) = (operator, operator.pde(), Vec::new());
    let (listed, regions) = (&setting.conditions.boundaries[..setting.conditions.listed], &setting.regions);
    let cells =
        mesh.parallelism.map(0..regions.bodies_of(listed.len()).start, |body| mesh.bodies[body].cells());
    for body in (0..cells.len()).filter(|&body| !mesh.takes_greens_formula(body)) {
        middles.extend(cells[body].middles.iter().map(|at| at.point));
    }
    let mut read = fluxes_of_field(operator, densities, &middles).into_iter();
    let mut traces = Vec::from_iter(listed.iter().map(|boundary| Trace::empty(&boundary.name, pde.reals)));
    for ((body, cells), within) in
        cells.into_iter().enumerate().zip(inner_pressures(operator, densities, &|_| true))
    {
        let (trace, panels) = (&mut traces[regions.boundary_of(body)], &*mesh.bodies[body]);
        trace
            .cells
            .extend(cells.corners.iter().map(|corners| corners.map(|corner| corner + trace.vertices.len())));
        trace.vertices.extend(cells.vertices);
        for at in &cells.middles {
            let front = panels.element_at(at.place);
            let flux = match mesh.takes_greens_formula(body) {
                true => densities.single(body).map(|single| {
                    let on = |face: usize| {
                        let has_creases = pde.is_vector() && !panels.is_nodal();
                        let at_creases =
                            if has_creases { single.at_creases(panels, (face, at)) } else { Value::zeros() };
                        (single.at(panels, (face, at)) + at_creases)
                            * levels.unit(mesh.condition(body, face)).flux
                    };
                    on(front) + panels.elements()[front].other_face.map_or(Value::zeros(), on)
                }),
                false => read.next(),
            };
            // A pressure on both sides of a sheet cancels.
            let pressure = (datum - within) * mesh.condition(body, front).wetted();
            trace.values.extend_from_slice(
                &pde.trace(flux.unwrap_or(Value::zeros()), &at.point.normal, pressure).as_slice()
                    [..pde.reals],
            );
            trace.parts.push(mesh.condition(body, front).part.checked_sub(1));
        }
    }
    traces
}

/// The flux at the nodes of `body`, whose values are given.
pub(crate) fn fluxes_at_nodes<const D: usize>(
    operator: &Operator<D>,
    inputs: &Inputs,
    body: usize,
) -> Vec<Value<D>> {
    match operator.mesh.takes_greens_formula(body) {
        true => operator.pointwise(body, inputs, |terms| terms.cauchy[1]),
        false => fluxes_of_field(operator, &operator.densities(inputs), operator.mesh.bodies[body].points()),
    }
}

/// The flux of the field of `densities` at some `points` of the boundary.
pub(super) fn fluxes_of_field<const D: usize>(
    operator: &Operator<D>,
    densities: &Densities<D>,
    points: &[QuadraturePoint<D>],
) -> Vec<Value<D>> {
    let (locator, mut fluxes) = (Locator { setting: &operator.setting, mesh: &operator.mesh }, Vec::new());
    for piece in points.chunks(SMALLEST_PIECE[D - 2].max(operator.mesh.point_count() / 16)) {
        let approach = locator.approach(&Vec::from_iter(piece.iter().map(|point| point.position)));
        let jets = read_along(operator, Reading::Jet, densities, &approach);
        fluxes.extend(
            piece
                .iter()
                .enumerate()
                .map(|(index, point)| jets.trace(index, TraceKind::Neumann, &point.normal)),
        );
    }
    fluxes
}
