//! The error of a solution, found by solving for it.
//!
//! The layers solve the differential equation exactly, whatever the density. So the error is itself a solution,
//! whose data is the mismatch on the boundary, and that is measured between the nodes of every element.
//!
//! The part of the mismatch that the nodes can represent is one more right-hand side. Its solution has the error of
//! each load, and of the field away from the walls, with all that a long channel or a narrow gap does to amplify it.
//! The rest ripples from node to node. With nodes `h` apart it has the wavenumber `π / h`, and so its square falls
//! off within `h / 2π` of the wall. That part tells which elements are too coarse.
//!
//! By reciprocity, the error of a load is the integral of the mismatch against the exact density of a unit motion. The
//! solve for the error has the part of that which the nodes represent, and under Galerkin's method this part vanishes.
//! The rest pairs the ripple with the unresolved part of that density. It is of the second order, and for a resistance
//! or capacitance matrix is estimated from the ripple alone.

use super::assessment::{Assessment, Inverse, LoadError, relative};
use super::check_tables::{CheckCache, CheckTables};
use super::checks::{Checks, outflow};
use super::energy::energies;
use super::interior::InteriorPoints;
use super::joints::jumps_at_joints;
use super::loads::{actual_fluxes, as_force, moments};
use super::mismatch::{Candidate, mismatch, traces_at_checks};
use super::parts::part_errors;
use super::probes::Probes;
use super::ripples::{AtWalls, Norm, Walls};
use crate::bie::error::Error;
use crate::bie::kernels::{Moments, Reading, Value};
use crate::bie::operator::{Data, Densities, Inputs, Locator, Operator, fields, net_fluxes_asked};
use crate::bie::problem::Boundary;

/// A field has at least this share of the tolerance times its own square for its energy. A rigid motion has none to judge by.
const LEAST_ENERGY: f64 = 0.1;

/// A solution that is to be measured, for its data.
#[derive(Clone, Copy)]
pub(crate) struct Attempt<'a> {
    pub(crate) density: &'a [f64],
    pub(crate) data: &'a Data,
    /// Its place among those that are measured together.
    pub(crate) index: usize,
}

/// The same, with the data that is `given` at the checks.
pub(crate) struct Checked<'a, const D: usize> {
    pub(crate) attempt: Attempt<'a>,
    pub(crate) given: Vec<Value<D>>,
}

/// Where and how the errors of an operator's solutions are measured.
pub(crate) struct Estimator<const D: usize> {
    pub(crate) checks: Checks<D>,
    tables: CheckTables<D>,
    interior: InteriorPoints<D>,
    probes: Option<Probes<D>>,
    norm: Norm,
    /// The tolerance of the sums at the checks.
    accuracy: f64,
}

impl<const D: usize> Estimator<D> {
    /// With a `cache`, the near field at the checks of movers is kept from one move to the next.
    pub(crate) fn new(
        operator: &Operator<D>,
        (norm, accuracy): (Norm, f64),
        cache: Option<&CheckCache<D>>,
    ) -> Result<Self, Error> {
        Ok(Self {
            checks: Checks::everywhere(operator)?,
            tables: cache.map_or(Ok(CheckTables::default()), |cache| CheckTables::new(operator, cache))?,
            interior: InteriorPoints::new(operator),
            probes: Probes::new(Locator { setting: &operator.setting, mesh: &operator.mesh }),
            norm,
            accuracy,
        })
    }

    /// Measures some `solutions`, which share their sums and their solves with the `inverse`.
    pub(crate) fn assess(
        &self,
        operator: &Operator<D>,
        solutions: &[Checked<D>],
        inverse: &Inverse,
    ) -> Result<Vec<Assessment<D>>, Error> {
        let bytes = operator.potentials().reading_bytes([solutions.len(), self.checks.list.len()]);
        let _charge = operator.setting.resources.ledger.charge(bytes)?;
        let of_solution = |own: &Checked<D>| {
            operator.densities(&operator.inputs(Some(own.attempt.density), Some(own.attempt.data)))
        };
        let densities = Vec::from_iter(solutions.iter().map(of_solution));
        let traces = traces_at_checks(
            operator,
            &Vec::from_iter(&densities),
            (&self.checks, &self.tables),
            self.accuracy,
        )?;
        let defect = |(&Checked { attempt: Attempt { density, data, .. }, ref given }, traces): (
            &Checked<D>,
            Vec<f64>,
        )| {
            let solved = Candidate {
                operator,
                inputs: &operator.inputs(Some(density), Some(data)),
                column: &data.column,
            };
            self.defect(solved, density, mismatch(solved, (&self.checks, &traces), given), given)
        };
        let (mismatches, defects): (Vec<_>, Vec<_>) = solutions.iter().zip(traces).map(defect).unzip();
        // One more solve gives the density of each error, whose field and loads are measured like the solution's.
        let mut errors = defects.clone();
        inverse(&Vec::from_iter(solutions.iter().map(|own| own.attempt.index)), &mut errors)?;
        let measure = |index: usize| {
            self.measure(
                operator,
                (&solutions[index], &densities[index]),
                &mismatches[index],
                [&defects[index], &errors[index]],
            )
        };
        Ok(operator.mesh.parallelism.map(0..solutions.len(), measure))
    }

    /// Measures one solution, whose layers have these `densities`. It has this `mismatch` and this [`defect`](Self::defect), whose
    /// solution is its `error`.
    fn measure(
        &self,
        operator: &Operator<D>,
        (&Checked { attempt: Attempt { density: vector, data, .. }, ref given }, densities): (
            &Checked<D>,
            &Densities<D>,
        ),
        mismatch: &[Value<D>],
        [defect, error]: [&[f64]; 2],
    ) -> Assessment<D> {
        let (Self { checks, interior, .. }, Operator { setting, mesh, levels, .. }) = (self, operator);
        let inputs = &operator.inputs(Some(vector), Some(data));
        let error_inputs = &operator.inputs(Some(error), None);
        let error_densities = &operator.densities(error_inputs);

        let jets = operator.potentials().read(Reading::Jet, densities, &interior.targets, self.accuracy);
        let error_jets = operator.potentials().read(
            Reading::Jet,
            error_densities,
            &interior.targets,
            mesh.accuracy().sqrt(),
        );
        let sizes = interior.sizes(operator, &jets, &[]);
        let size = sizes.value.max(data_size(operator, data)).max(data.column.least_size);
        let probes = self.probes.as_ref().filter(|_| data.column.has_probes);
        let variations = probes.map(|probes| {
            let spread = interior.spread(&jets, &levels.units, &densities.levels).max(data.column.least_size);
            let fields = fields(operator, (inputs, densities), Some(data), &probes.for_solution);
            probes.variations(&fields, [spread, sizes.derivative], data.column.least_variation)
        });
        let walls = Walls {
            operator,
            densities,
            checks,
            mismatch,
            defect,
            norm: self.norm,
            probes: variations.as_ref(),
            energies: &energies(
                operator,
                inputs,
                sizes.least_energy(operator.pde(), LEAST_ENERGY * setting.options.tolerance * size * size)
                    * interior.extent(),
            ),
        };
        let walls = walls.measure(data.scale(), size * size * interior.extent());
        let errors = interior.sizes(operator, &error_jets, &walls.ripples);
        let probe_errors = variations.zip(probes).map_or(Vec::new(), |(variations, probes)| {
            variations.errors(
                &fields(operator, (error_inputs, error_densities), None, &probes.for_error),
                &walls.at_probes,
            )
        });
        let imbalance = self.imbalance(operator, data, given);
        let value_error = errors.value.hypot((walls.square / interior.extent()).sqrt()).max(imbalance);
        let field_error = relative(value_error, size)
            .max(relative(errors.derivative, sizes.derivative.max(sizes.shear).max(size)));

        let (load_moments, gross_fluxes) =
            (moments(operator, inputs), interior.gross_fluxes(operator, &jets));
        let moment_errors = self.moment_errors(operator, (error, data), given);
        let mut load_errors =
            load_errors(operator, data, [&load_moments, &moment_errors], [&gross_fluxes, &walls.works]);
        // A floating conductor's charge is given, and the error lies in its level. That counts as the load that it would cause.
        for (node, &(boundary, _)) in (levels.units.len()..).zip(&levels.network.conductors) {
            let load = &mut load_errors[boundary];
            let per_level = load.natural_size / data.scale().max(f64::MIN_POSITIVE);
            load.error = load.error.max(error_densities.levels[node].abs() * per_level);
            load.size = load.size.max(densities.levels[node].abs() * per_level);
        }
        load_errors.extend(part_errors(
            operator,
            [(inputs, densities), (error_inputs, error_densities)],
            data,
            size,
        ));
        let jumps = jumps_at_joints(operator, &data.column, data.scale());
        for (load, (boundary, part)) in load_errors.iter_mut().zip(bearers(&setting.conditions.boundaries)) {
            if jumps.iter().any(|own| own.0 == boundary && (part == 0 || own.1 == part)) {
                *load = LoadError { error: 0.0, second_order: 0.0, is_infinite: true, ..*load };
                continue;
            }
            load.error += load.size
                * walls.energy_errors[setting.regions.bodies_of(boundary)]
                    .iter()
                    .fold(0.0, |most, own| own.max(most));
        }
        let AtWalls { blame, element_errors, errors_at_probes, resolved_mismatch, .. } = walls;
        let (loads, floor) = (
            load_moments.iter().map(|&moments| setting.kernels.load(moments)).collect(),
            relative(imbalance, size),
        );
        Assessment {
            loads,
            field_error,
            load_errors,
            probe_errors,
            blame,
            element_errors,
            errors_at_probes,
            resolved_mismatch,
            floor,
        }
    }

    /// The `mismatch` at the checks with all that they miss, and the right-hand side of the error: the part of that which the nodes
    /// represent.
    fn defect(
        &self,
        solved: Candidate<D>,
        vector: &[f64],
        mut mismatch: Vec<Value<D>>,
        given: &[Value<D>],
    ) -> (Vec<Value<D>>, Vec<f64>) {
        let (checks, operator @ Operator { mesh, unknowns, .. }) = (&self.checks, solved.operator);
        for (body, mut unseen) in actual_fluxes(operator, solved.inputs) {
            // A flux can slip between the checks, in the tip of a wedge. What did is put where the mismatch peaks.
            let mut gross = 0.0;
            for check in checks.of_body(body) {
                let weight = checks.list[check].at.point.weight;
                unseen -= (mismatch[check] + given[check]) * weight;
                gross += weight * mismatch[check].norm_squared();
            }
            for miss in mismatch[checks.of_body(body)].iter_mut().filter(|_| gross > 0.0) {
                *miss += unseen * (miss.norm_squared() / gross);
            }
        }
        let mut fluxes = vec![0.0; operator.levels.units.len()];
        for body in 0..mesh.bodies.len() {
            let balance =
                unknowns.balance(body).map_or(0.0, |(index, node)| node.root_weight * vector[index]);
            for index in checks.of_body(body) {
                let (point, condition) =
                    (&checks.list[index].at.point, mesh.condition(body, checks.list[index].element));
                mismatch[index] += operator.pde().conserved(&point.normal) * balance;
                if mesh.takes_greens_formula(body) && condition.has_flux_data() {
                    fluxes[condition.subdomain().index] +=
                        condition.background() * checks.list[index].for_integrals(mesh).0 * given[index][0];
                }
            }
        }
        let mut defect = checks.projected(operator, &mismatch);
        for (index, asked) in net_fluxes_asked(operator, &fluxes, Some(solved.column)) {
            let border = &unknowns.lists[mesh.bodies.len()].nodes[index - unknowns.starts[mesh.bodies.len()]];
            defect[index] = operator.border_product(border, vector) - asked;
        }
        (mismatch, defect)
    }

    /// The moments of the `error` of a solution for `data`. A flux that is given errs only as its quadrature does.
    fn moment_errors(
        &self,
        operator: &Operator<D>,
        (error, data): (&[f64], &Data),
        given: &[Value<D>],
    ) -> Vec<Moments> {
        let (starts, mut inputs) = (&operator.unknowns.starts, operator.inputs(Some(error), None));
        if operator
            .mesh
            .bodies
            .iter()
            .all(|panels| panels.elements().iter().all(|element| !element.condition.has_flux_data()))
        {
            return moments(operator, &inputs);
        }
        let mut unresolved = data.given(starts);
        unresolved
            .iter_mut()
            .zip(self.checks.projected(operator, given))
            .for_each(|(given, finer)| *given -= finer);
        inputs =
            Inputs { data: starts.iter().map(|&start| (&unresolved[start..], None)).collect(), ..inputs };
        moments(operator, &inputs)
    }

    /// No solution meets data with a net flow. This is the error if the outer wall takes that up evenly.
    fn imbalance(&self, operator: &Operator<D>, data: &Data, given: &[Value<D>]) -> f64 {
        let (Operator { setting, mesh, unknowns, .. }, pde) = (operator, operator.pde());
        let outer = setting.regions.domain.components().iter().position(|body| body.is_outer);
        let Some(outer) = outer.filter(|&body| unknowns.balance(body).is_some()) else { return 0.0 };
        let mut net: f64 = setting.conditions.charges(&data.column.conditions).sum();
        for (check, given) in self.checks.list.iter().zip(given) {
            let (weight, normal) = check.for_integrals(mesh);
            net += weight * outflow(pde, mesh.condition(check.body, check.element), &normal, given);
        }
        net.abs() / mesh.measure(outer) * if pde.is_vector() { 1.0 } else { mesh.bodies[outer].width() }
    }
}

/// The boundary of each load and its part: all whole ones in turn with 0, and then each part.
fn bearers<const D: usize>(boundaries: &[Boundary<D>]) -> Vec<(usize, usize)> {
    let mut bearers = Vec::from_iter((0..boundaries.len()).map(|boundary| (boundary, 0)));
    for (index, boundary) in boundaries.iter().enumerate() {
        bearers.extend((1..=boundary.parts.len()).map(|part| (index, part)));
    }
    bearers
}

/// The root mean square of the given values or velocities.
fn data_size<const D: usize>(Operator { mesh, .. }: &Operator<D>, data: &Data) -> f64 {
    let (mut square, mut measure) = (0.0, f64::MIN_POSITIVE);
    for body in (0..mesh.bodies.len()).filter(|&body| !mesh.is_neumann(body)) {
        (square, measure) = (square + data.parts[body].square_integral, measure + mesh.measure(body));
    }
    (square / measure).sqrt()
}

/// For each boundary, from its `moments` and their `errors`, and from the gross flux and the work of the ripple on each body.
fn load_errors<const D: usize>(
    operator: &Operator<D>,
    data: &Data,
    [moments, errors]: [&[Moments]; 2],
    [gross_fluxes, works]: [&[f64]; 2],
) -> Vec<LoadError> {
    let (Operator { setting, mesh, levels, .. }, pde) = (operator, operator.pde());
    let of_boundary = |boundary: usize| {
        let (mut gross, mut natural, mut work) = (0.0, 0.0, 0.0);
        for body in setting.regions.bodies_of(boundary) {
            gross += if mesh.is_neumann(body) { data.parts[body].gross } else { gross_fluxes[body] };
            work += works[body];
            for element in mesh.bodies[body].elements() {
                let measure: f64 =
                    mesh.bodies[body].points()[element.points.clone()].iter().map(|point| point.weight).sum();
                natural += levels.unit(&element.condition).flux * measure;
            }
        }
        let radius = 0.5 * setting.regions.shapes[boundary].bounds().size();
        LoadError {
            error: as_force(pde, &errors[boundary], radius),
            second_order: work / data.scale().max(f64::MIN_POSITIVE),
            size: as_force(pde, &moments[boundary], radius).max(gross),
            natural_size: data.scale() * natural / radius,
            is_infinite: false,
        }
    };
    let mut errors = Vec::from_iter((0..moments.len()).map(of_boundary));
    // An interface has no load. The energy of its ripple shows in the largest of the others.
    let (walls, interfaces) = errors.split_at_mut(setting.conditions.listed);
    let work: f64 = interfaces.iter_mut().map(|own| std::mem::take(&mut own.second_order)).sum();
    if let Some(largest) = walls.iter_mut().max_by(|a, b| a.size.total_cmp(&b.size)) {
        largest.second_order += work;
    }
    errors
}
