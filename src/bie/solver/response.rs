//! Matrices of loads: capacitance, resistance and mobility.

use super::report::Report;
use super::solution::Solution;
use super::updates::Solver;
use super::verdict::Goal;
use crate::bie::condition::{Condition, Given, Kind};
use crate::bie::error::Error;
use crate::bie::kernels::{Equation, Unknown, axis_of, rigid_motion};
use crate::bie::problem::{Boundary, Problem};
use crate::bie::quantities::Load;
use nalgebra::{DMatrix, Point};

impl<const D: usize> Solver<D> {
    /// The capacitance matrix: entry `(i, j)` is the flux through [electrode](Self::electrodes) `i` when `j` has the
    /// value 1 and the others 0. All given fluxes and charges are zero, and the permittivity is 1 outside the
    /// materials. It is symmetric.
    ///
    /// The solver's own report says nothing of it: see [`capacitance_with_report`](Self::capacitance_with_report).
    ///
    /// # Errors
    /// The problem is not Laplace's or has no electrode, and as for [`solve_many`](Self::solve_many).
    pub fn capacitance(&self) -> Result<DMatrix<f64>, Error> {
        Ok(self.capacitance_with_report()?.0)
    }

    /// All that has a given value, in the problem's order: a boundary's name, and that of its part if it is one. Any
    /// plane comes last.
    pub fn electrodes(&self) -> Vec<(String, Option<String>)> {
        electrode_names(&self.problem().0)
    }

    /// The [`capacitance`](Self::capacitance) matrix, and the report of its worst column.
    ///
    /// # Errors
    /// As for `capacitance`.
    pub fn capacitance_with_report(&self) -> Result<(DMatrix<f64>, Report), Error> {
        let (problem, unit) = (self.problem().0, Condition::<D>::value(|_, _| 1.0));
        let (electrodes, names) = (electrodes(&problem), electrode_names(&problem));
        if electrodes.is_empty() {
            return Err(Error::Unsupported(
                "a capacitance matrix needs Laplace's equation, with a value on some boundary".into(),
            ));
        }
        let set = |&electrode: &(usize, usize)| {
            driving(&problem, |boundary, part| ((boundary, part) == electrode).then_some(&unit))
        };
        let solutions = self.solve_sets(electrodes.iter().map(set).collect(), Goal::Matrix)?;
        let flux = |load: Option<Load<D>>| if let Some(Load::Flux(flux)) = load { flux } else { 0.0 };
        let entry = |(name, part): &(String, Option<String>), solution: &Solution<D>| {
            let of_part = |part: &str| flux(solution.part(name, part).map(|part| part.load));
            let boundary = problem.boundaries.iter().find(|boundary| boundary.name == *name);
            let parts = boundary.map_or(&[][..], |boundary| &boundary.parts);
            let apart = parts.iter().filter(|part| part.condition.is_some()).map(|part| of_part(&part.name));
            part.as_deref().map_or_else(|| flux(solution.load(name).copied()) - apart.sum::<f64>(), of_part)
        };
        // Raising the plane is lowering all else.
        let matrix = DMatrix::from_fn(names.len(), names.len(), |row, column| match solutions.get(column) {
            Some(solution) => entry(&names[row], solution),
            None => -solutions.iter().map(|solution| entry(&names[row], solution)).sum::<f64>(),
        });
        Ok((symmetric_part(&matrix), worst_report(&solutions)))
    }

    /// The resistance matrix: column `j` has the forces and torques that the boundaries exert on the fluid in
    /// unit rigid motion `j`. Each boundary has translations and then rotations about its centroid: 3 rows and
    /// columns in the plane, and 6 in space. Free bodies are driven like the rest, and any ambient flow is left out.
    /// Openings have no stress, and a plane has no rows. Without openings it is symmetric.
    ///
    /// The solver's own report says nothing of it: see [`resistance_with_report`](Self::resistance_with_report).
    ///
    /// # Errors
    /// The equation is not Stokes', and as for [`solve_many`](Self::solve_many).
    pub fn resistance(&self) -> Result<DMatrix<f64>, Error> {
        Ok(self.resistance_with_report()?.0)
    }

    /// The [`resistance`](Self::resistance) matrix, and the report of its worst column.
    ///
    /// # Errors
    /// As for `resistance`.
    pub fn resistance_with_report(&self) -> Result<(DMatrix<f64>, Report), Error> {
        if let Some(known) = self.resistance.get() {
            return Ok(known.clone());
        }
        let (mut driven, modes) = (self.problem().0, rigid_modes(D));
        if !matches!(driven.equation, Equation::Stokes { .. }) {
            return Err(Error::Unsupported("a resistance matrix needs the Stokes equations".into()));
        }
        let has_free = driven.boundaries.iter().any(Boundary::is_free);
        for boundary in driven.boundaries.iter_mut().filter(|boundary| boundary.is_free()) {
            boundary.condition.given = Given::zero(Kind { is_free: false, ..boundary.condition.given.kind });
        }
        let solver = if has_free { self.fork(&driven)? } else { self.clone() };
        let set = |column: usize| {
            let (center, mode) = (driven.boundaries[column / modes].shape.centroid(), column % modes);
            let unit = Condition::velocity(move |point: &Point<f64, D>, _| {
                rigid_motion::<D>(mode, &(point - center).into())
            });
            driving(&driven, |boundary, _| (boundary == column / modes).then_some(&unit))
        };
        let order = driven.boundaries.len() * modes;
        let solutions = solver.solve_sets((0..order).map(set).collect(), Goal::Matrix)?;
        let matrix = DMatrix::from_fn(order, order, |row, column| {
            match (solutions[column].loads()[row / modes].1, row % modes) {
                (Load::Force { force, .. }, mode) if mode < D => -force[mode],
                (Load::Force { torque, .. }, mode) => -torque[axis_of::<D>(mode)],
                _ => 0.0,
            }
        });
        // The load on a boundary includes its openings, which do not move with it.
        let has_openings =
            driven.boundaries.iter().any(|own| own.given().each().any(|(_, given)| given.kind.is_opening()));
        let matrix = if has_openings { matrix } else { symmetric_part(&matrix) };
        Ok(self.resistance.get_or_init(|| (matrix, worst_report(&solutions))).clone())
    }

    /// The mobility matrix: column `j` has the velocities and spins under a unit force or torque `j`, laid out as in the
    /// [`resistance`](Self::resistance) matrix. It is found from that, so asking for both costs no more.
    ///
    /// It is of the problem's free bodies or, if there are none, of all boundaries but an outer wall. The others are
    /// held still, and have rows and columns of zeros.
    ///
    /// # Errors
    /// As for `resistance`.
    pub fn mobility(&self) -> Result<DMatrix<f64>, Error> {
        let (resistance, (Problem { boundaries, .. }, outer)) = (self.resistance()?, self.problem());
        let (has_free, modes) = (boundaries.iter().any(Boundary::is_free), rigid_modes(D));
        let moves = |row: usize| {
            if has_free { boundaries[row / modes].is_free() } else { outer != Some(row / modes) }
        };
        let only_moving = |matrix: &DMatrix<f64>, diagonal: f64| {
            matrix.map_with_location(
                |i, j, entry| if moves(i) && moves(j) { entry } else { diagonal * f64::from(i == j) },
            )
        };
        // Forces and torques have different units, which must not steer the pivots.
        let block = only_moving(&resistance, 1.0);
        let scales = block.diagonal().map(|entry| entry.abs().sqrt().recip());
        let scaled = |matrix: DMatrix<f64>| matrix.component_mul(&(&scales * scales.transpose()));
        let inverse = scaled(block)
            .lu()
            .try_inverse()
            .map(scaled)
            .filter(|inverse| inverse.iter().all(|x| x.is_finite()));
        let inverse =
            inverse.ok_or_else(|| Error::Unsupported("the resistance matrix is singular".into()))?;
        let is_symmetric = resistance == resistance.transpose();
        Ok(only_moving(&if is_symmetric { symmetric_part(&inverse) } else { inverse }, 0.0))
    }
}

/// Reciprocity makes a matrix of loads symmetric, so the rest of it is error.
fn symmetric_part(matrix: &DMatrix<f64>) -> DMatrix<f64> {
    matrix.map_with_location(|row, column, entry| entry.midpoint(matrix[(column, row)]))
}

/// The translations and rotations of a body.
fn rigid_modes(dimensions: usize) -> usize {
    dimensions * (dimensions + 1) / 2
}

fn is_electrode(kind: Kind) -> bool {
    kind.unknown == Unknown::Potential && !kind.fixes_flow
}

/// The boundary and the part of each electrode but a plane.
fn electrodes<const D: usize>(problem: &Problem<D>) -> Vec<(usize, usize)> {
    let mut electrodes = Vec::new();
    for (index, boundary) in problem.boundaries.iter().enumerate() {
        for (part, given) in boundary.given().each() {
            if is_electrode(given.kind) {
                electrodes.push((index, part));
            }
        }
    }
    electrodes
}

/// Their names, and then that of any plane with a value.
fn electrode_names<const D: usize>(problem: &Problem<D>) -> Vec<(String, Option<String>)> {
    let mut names = Vec::new();
    for (boundary, part) in electrodes(problem) {
        let boundary = &problem.boundaries[boundary];
        names.push((
            boundary.name.clone(),
            part.checked_sub(1).map(|index| boundary.parts[index].name.clone()),
        ));
    }
    if let Some(plane) = problem.plane.as_ref().filter(|plane| is_electrode(plane.condition.given.kind)) {
        names.push((plane.name.clone(), None));
    }
    names
}

/// The conditions of `problem` with no data, but for the values or velocities that `unit` has for a boundary and a part.
fn driving<'a, const D: usize>(
    problem: &Problem<D>,
    unit: impl Fn(usize, usize) -> Option<&'a Condition<D>>,
) -> Vec<Given> {
    let of_boundary = |(index, boundary): (usize, &Boundary<D>)| {
        let mut condition = boundary.given();
        condition.change_each(|part, given| {
            let unit = unit(index, part).filter(|_| !given.kind.has_flux_data());
            *given = unit.into_iter().fold(given.emptied(), |given, unit| given.with_data(&unit.given));
        });
        condition
    };
    problem.boundaries.iter().enumerate().map(of_boundary).collect()
}

/// That of the worst of `solutions`, with the greatest residual and error of any.
fn worst_report<const D: usize>(solutions: &[Solution<D>]) -> Report {
    let reports = || solutions.iter().map(|solution| solution.report());
    let badness = |report: &Report| (!report.warnings.is_empty(), report.error_estimate);
    let worst =
        reports().fold(
            solutions[0].report(),
            |worst, other| if badness(other) > badness(worst) { other } else { worst },
        );
    let most = |figure: fn(&Report) -> f64| reports().map(figure).fold(0.0, f64::max);
    Report {
        residual: most(|report| report.residual),
        error_estimate: most(|report| report.error_estimate),
        ..worst.clone()
    }
}
