//! Matrices of loads: capacitance, resistance and mobility.

use super::report::Report;
use super::updates::Solver;
use super::verdict::Goal;
use crate::bie::condition::{Condition, Kind};
use crate::bie::equation::{Pde, Stokes};
use crate::bie::error::Error;
use crate::bie::problem::{Boundary, Problem};
use crate::bie::quantities::Load;
use nalgebra::{DMatrix, Point};

impl<const D: usize> Solver<D> {
    /// The capacitance matrix at unit permittivity: entry `(i, j)` is the flux through boundary `i` when
    /// boundary `j` has the value 1 and the others 0.
    ///
    /// The solver's own report says nothing of it: see [`capacitance_with_report`](Self::capacitance_with_report).
    ///
    /// # Errors
    /// The problem is not Laplace's with a value on every boundary, and as for [`solve_many`](Self::solve_many).
    pub fn capacitance(&self) -> Result<DMatrix<f64>, Error> {
        Ok(self.capacitance_with_report()?.0)
    }

    /// The [`capacitance`](Self::capacitance) matrix, and the report of its worst column.
    ///
    /// # Errors
    /// As for `capacitance`.
    pub fn capacitance_with_report(&self) -> Result<(DMatrix<f64>, Report), Error> {
        self.require(
            Kind::VALUE,
            "a capacitance matrix needs Laplace's equation with a value on every boundary",
        )?;
        let unit = Condition::value(|_, _| 1.0);
        self.response(1, &Condition::value(|_, _| 0.0), |_, _| unit.clone())
    }

    /// The resistance matrix: column `j` has the forces and torques that the boundaries exert on the fluid in
    /// unit rigid motion `j`. Each boundary has translations and then rotations about its centroid: 3 rows and
    /// columns in the plane, and 6 in space. Free bodies are driven like the rest, and any ambient flow is left out.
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
        let (rest, mut driven) = (Condition::velocity(|_, _| [0.0; D]), self.problem().0);
        let free = driven.boundaries.iter_mut().filter(|boundary| boundary.is_free());
        let has_free = free.map(|boundary| boundary.condition = rest.clone()).count() > 0;
        let solver = if has_free { self.fork(&driven)? } else { self.clone() };
        solver.require(Kind::VELOCITY, "a resistance matrix needs the Stokes equations")?;
        let motion = |center: Point<f64, D>, mode: usize| {
            Condition::velocity(move |point: &Point<f64, D>, _| {
                <Stokes as Pde<D, D>>::mode(mode, &(point - center).into())
            })
        };
        let (loads, report) = solver.response(<Stokes as Pde<D, D>>::MODES, &rest, motion)?;
        Ok(self.resistance.get_or_init(|| (-loads, report)).clone())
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
        let (has_free, modes) = (boundaries.iter().any(Boundary::is_free), <Stokes as Pde<D, D>>::MODES);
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
        Ok(only_moving(&inverse, 0.0))
    }

    fn require(&self, kind: Kind, otherwise: &str) -> Result<(), Error> {
        let holds = self.problem().0.boundaries.iter().all(|boundary| boundary.condition.given.kind == kind);
        if holds { Ok(()) } else { Err(Error::Unsupported(otherwise.into())) }
    }

    /// The loads on all boundaries when each in turn has each of its `modes` of `unit` data about its centroid, and
    /// the others `rest`.
    fn response(
        &self,
        modes: usize,
        rest: &Condition<D>,
        unit: impl Fn(Point<f64, D>, usize) -> Condition<D>,
    ) -> Result<(DMatrix<f64>, Report), Error> {
        let boundaries = self.problem().0.boundaries;
        let set = |column: usize| {
            let mut set = vec![rest.clone(); boundaries.len()];
            set[column / modes] = unit(boundaries[column / modes].shape.centroid(), column % modes);
            set
        };
        let order = boundaries.len() * modes;
        let solutions = self.solve_sets(&Vec::from_iter((0..order).map(set)), Goal::Matrix)?;
        let matrix = DMatrix::from_fn(order, order, |row, column| {
            match (solutions[column].loads()[row / modes].1, row % modes) {
                (Load::Force { force, .. }, mode) if mode < D => force[mode],
                (Load::Force { torque, .. }, mode) => torque[if D == 2 { 2 } else { mode - D }],
                (Load::Flux(flux), _) => flux,
                (Load::WaveFlux(flux), _) => flux.re,
            }
        });
        let reports = || solutions.iter().map(|solution| solution.report());
        let badness = |report: &Report| (!report.warnings.is_empty(), report.error_estimate);
        let worst = reports().fold(solutions[0].report(), |worst, other| {
            if badness(other) > badness(worst) { other } else { worst }
        });
        let most = |figure: fn(&Report) -> f64| reports().map(figure).fold(0.0, f64::max);
        let (residual, error_estimate) =
            (most(|report| report.residual), most(|report| report.error_estimate));
        Ok((matrix, Report { residual, error_estimate, ..worst.clone() }))
    }
}
