//! The error of a solution, from its mismatch at a sample of points.
//!
//! A large problem with given nodes is solved faster than it could be checked everywhere. The error is a solution
//! whose data is the mismatch, and inside the domain it is about the mean of that.

use super::assessment::{Assessment, relative};
use super::check_tables::CheckTables;
use super::checks::{Check, Checks, leverage};
use super::draw::{affordable_rows, draw};
use super::loads::{actual_fluxes, moments};
use super::mismatch::{Candidate, mismatch, traces_at_checks};
use crate::bie::error::Error;
use crate::bie::kernels::value_of;
use crate::bie::operator::{Data, Densities, Operator};

/// The assessment of a solution `vector` for `data`, with sums that are held to `accuracy`.
pub(crate) fn spot_check<const D: usize>(
    operator: &Operator<D>,
    (vector, data): (&[f64], &Data),
    accuracy: f64,
) -> Result<Assessment<D>, Error> {
    let (Operator { setting, mesh, .. }, inputs) = (operator, &operator.inputs(Some(vector), Some(data)));
    let (densities, mut given) = (&operator.densities(inputs), Vec::new());
    // A small boundary matters more than in proportion to its size.
    let measures = Vec::from_iter((0..mesh.bodies.len()).map(|body| mesh.measure(body)));
    let importance = |body: usize| leverage(mesh, (body, 0), f64::INFINITY) / measures[body].sqrt();
    let checks = Checks::new(
        operator,
        None,
        draw_checks(operator, densities, &importance, affordable_rows(vector.len()) / 4),
    )?;
    for Check { body, element, at } in &checks.list {
        let (boundary, point) = (setting.regions.boundary_of(*body), mesh.bodies[*body].on_shape(&at.point));
        let own = data.column.conditions[boundary].on(mesh.condition(*body, *element).part);
        given.push(value_of(&setting.conditions.data(boundary, own, &point.position, &point.normal)?));
    }
    let traces = traces_at_checks(operator, &[densities], (&checks, &CheckTables::default()), accuracy)?;
    let misses =
        mismatch(Candidate { operator, inputs, column: &data.column }, (&checks, &traces[0]), &given);
    let mut errors = vec![0.0; setting.regions.shapes.len()];
    for (Check { body, at, .. }, miss) in checks.list.iter().zip(misses) {
        errors[setting.regions.boundary_of(*body)] += miss.norm() * at.point.weight * importance(*body);
    }
    for (body, flux) in actual_fluxes(operator, inputs) {
        errors[setting.regions.boundary_of(body)] +=
            (flux[0] - data.parts[body].flow).abs() * importance(body);
    }
    let size_on = |body: usize| {
        (data.parts[body].square_integral * measures[body])
            .sqrt()
            .max(data.column.least_size * measures[body])
    };
    let size: f64 = (0..mesh.bodies.len()).map(|body| size_on(body) * importance(body)).sum();
    errors.iter_mut().for_each(|error| *error = relative(*error, size));
    let loads = moments(operator, inputs).iter().map(|&moments| setting.kernels.load(moments)).collect();
    Ok(Assessment::of_shares(loads, errors))
}

/// So many checks, half of them where the density is roughest and half anywhere. Each has the weight of all that it stands for.
fn draw_checks<const D: usize>(
    operator: &Operator<D>,
    densities: &Densities<D>,
    importance: &(dyn Fn(usize) -> f64 + Sync),
    count: usize,
) -> Vec<Check<D>> {
    let bodies = &operator.mesh.bodies;
    let of_body = |body: usize| {
        let (panels, importance) = (&bodies[body], importance(body));
        let of_element = |index: usize| {
            let mut roughness = 0.0;
            for density in &densities.bodies[body] {
                roughness += (0..operator.pde().reals)
                    .map(|real| panels.roughness(index, &|point| density.values[point][real]))
                    .sum::<f64>();
            }
            let extent = panels.elements()[index].length * importance;
            ((body, index), [extent, extent * roughness])
        };
        operator
            .mesh
            .parallelism
            .tabulate(panels.elements().len(), &|range, all| all.extend(range.map(of_element)))
    };
    let elements = operator.mesh.parallelism.map(0..bodies.len(), of_body).concat();
    let total =
        |term: usize| elements.iter().map(|(_, terms)| terms[term]).sum::<f64>().max(f64::MIN_POSITIVE);
    let totals = [total(0), total(1)];
    let odds = Vec::from_iter(elements.iter().map(|(_, terms)| terms[0] / totals[0] + terms[1] / totals[1]));
    let check = |(index, fraction, weight): (usize, f64, f64)| {
        let (body, element) = elements[index].0;
        let all = bodies[body].checks(element);
        let mut at = all[(fraction * all.len() as f64) as usize];
        at.point.weight *= weight * all.len() as f64;
        Check { body, element, at }
    };
    draw(&odds, count).map(check).collect()
}
