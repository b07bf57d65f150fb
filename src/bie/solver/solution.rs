//! A solved problem, and what can be asked of it.

use super::answer::Answer;
use super::report::Report;
use crate::bie::quantities::{Field, Load, Motion, PartLoad, Trace, unpadded};
use crate::geometry::recast;
use nalgebra::Point;
use std::fmt;
use std::sync::Arc;

/// One of two things, by the dimension. The public types take any `D`, but only these two are ever made.
#[derive(Clone)]
pub(super) enum ByDimension<Curves, Surfaces> {
    Curves(Curves),
    Surfaces(Surfaces),
}

/// Evaluates `$body` with `$inner` bound to whichever of the two `$either` holds.
macro_rules! in_either {
    ($either:expr, $inner:ident => $body:expr) => {
        match $either {
            $crate::bie::solver::solution::ByDimension::Curves($inner) => $body,
            $crate::bie::solver::solution::ByDimension::Surfaces($inner) => $body,
        }
    };
}
pub(super) use in_either;

pub(super) type AnyAnswer = ByDimension<Answer<2>, Answer<3>>;

/// The solution of a [`Problem`](crate::Problem). Clones share it, and it does not keep the factors alive.
#[derive(Clone)]
pub struct Solution<const D: usize> {
    shared: Arc<Shared<D>>,
}

struct Shared<const D: usize> {
    answer: AnyAnswer,
    loads: Vec<(String, Load<D>)>,
    report: Report,
}

impl<const D: usize> Solution<D> {
    pub(super) fn new(answer: AnyAnswer, loads: Vec<(String, Load<D>)>, report: Report) -> Self {
        Self { shared: Arc::new(Shared { answer, loads, report }) }
    }

    pub(super) fn answer(&self) -> &AnyAnswer {
        &self.shared.answer
    }

    /// The solution's quality and cost.
    pub fn report(&self) -> &Report {
        &self.shared.report
    }

    /// The field at `point`, or `None` outside the domain. The boundary counts as inside.
    ///
    /// It takes time linear in the unknowns: for many points, use [`fields`](Self::fields).
    pub fn field(&self, point: impl Into<Point<f64, D>>) -> Option<Field<D>> {
        self.fields(&[point.into()]).pop().flatten()
    }

    /// The [`field`](Self::field) at each of `points`, in time nearly linear in their number plus the unknowns.
    pub fn fields(&self, points: &[Point<f64, D>]) -> Vec<Option<Field<D>>> {
        in_either!(&self.shared.answer, answer => {
            let fields = answer.fields(&Vec::from_iter(points.iter().copied().map(recast)));
            fields.into_iter().map(|field| field.map(Field::recast)).collect()
        })
    }

    /// The name and the load of each boundary, in the problem's order, and then of any [`Plane`](crate::Plane). That has
    /// only what the others add to any ambient field.
    pub fn loads(&self) -> &[(String, Load<D>)] {
        &self.shared.loads
    }

    /// The load on the boundary called `name`, if there is one.
    pub fn load(&self, name: &str) -> Option<&Load<D>> {
        let place = in_either!(&self.shared.answer, answer => answer.setting.conditions.place(name));
        // A plane has a load, but no place among the boundaries.
        let candidates = place.map_or(Some(self.loads()), |place| self.loads().get(place..=place))?;
        candidates.iter().rfind(|(known, _)| known == name).map(|(_, load)| load)
    }

    /// What passes through the [`Part`](crate::Part) called `name` of `boundary`, if there is one.
    pub fn part(&self, boundary: &str, name: &str) -> Option<PartLoad<D>> {
        in_either!(&self.shared.answer, answer => {
            let PartLoad { load, flow, value } = answer.part(answer.setting.conditions.place(boundary)?, name)?;
            Some(PartLoad { load: load.recast(), flow, value })
        })
    }

    /// The potential of the boundary called `name`, if it is a [floating](crate::Condition::charge) conductor.
    pub fn value(&self, name: &str) -> Option<f64> {
        in_either!(&self.shared.answer, answer => answer.value(answer.setting.conditions.place(name)?, 0))
    }

    /// How the boundary called `name` moves, if it is a [free](crate::Condition::free) body.
    pub fn motion(&self, name: &str) -> Option<Motion<D>> {
        let [velocity, spin] =
            in_either!(&self.shared.answer, answer => answer.motion(answer.setting.conditions.place(name)?))?;
        Some(Motion { velocity: unpadded(velocity.into()), spin })
    }

    /// The flux or the traction along each boundary, in the problem's order. It costs about a factorization.
    pub fn traces(&self) -> Vec<Trace<D>> {
        in_either!(&self.shared.answer, answer => answer.traces().into_iter().map(Trace::recast).collect())
    }

    /// Where the pressure is zero in an interior flow, or the potential if only fluxes are given.
    /// Other problems have no free constant, and no such point.
    ///
    /// It is the centroid of the outer boundary, unless that is outside the domain or close to a wall. Then
    /// it is the point farthest from the walls in a fixed pattern over the outer boundary's bounds.
    pub fn reference_point(&self) -> Option<Point<f64, D>> {
        in_either!(&self.shared.answer, answer => answer.reference().map(|point| recast(answer.setting.regions.frame.leave(&point))))
    }
}

impl<const D: usize> fmt::Debug for Solution<D> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Solution").field("report", self.report()).finish_non_exhaustive()
    }
}
