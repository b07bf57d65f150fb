//! A piece of a boundary, with a report and perhaps a condition of its own.

use super::condition::Condition;
use super::quantities::{Padded, before_motion, unpadded};
use crate::geometry::Affine;
use nalgebra::{Point, SVector};
use std::fmt;
use std::sync::Arc;

/// The digits of a point and a normal that the test of a part sees. The rest depend on the frame.
pub(super) const DIGITS: i32 = 12;

/// Which points belong to a part.
#[derive(Clone)]
pub(crate) enum Selection {
    /// A test of the point and the normal. It first rounds the point, to the given number of steps in a unit of length.
    Where(Arc<dyn Fn(Padded, Padded, f64) -> bool + Send + Sync>),
    Group(String),
}

impl PartialEq for Selection {
    /// Whether the two are clones of one test, or name one group.
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Where(own), Self::Where(other)) => Arc::ptr_eq(own, other),
            (Self::Group(own), Self::Group(other)) => own == other,
            _ => false,
        }
    }
}

/// A named piece of a [`Boundary`](crate::Boundary), whose [load](crate::Solution::part) is reported.
///
/// ```
/// use reskel::geometry::Curve;
/// use reskel::{Boundary, Condition, Equation, Options, Part, Problem, Solver};
///
/// let end = |name, side: f64, pressure: f64| {
///     Part::<2>::new(name, move |_, normal| normal.x == side).condition(Condition::pressure(move |_, _| pressure))
/// };
/// let shape = Curve::rectangle([0.0, 0.0], [5.0, 1.0])?;
/// let channel = Boundary::new("channel", shape, Condition::velocity(|_, _| [0.0, 0.0]))
///     .part(end("inlet", -1.0, 60.0))
///     .part(end("outlet", 1.0, 0.0));
/// let problem = Problem::interior(Equation::Stokes { viscosity: 1.0 }).boundary(channel);
/// let solver = Solver::new(&problem, &Options::default())?;
/// assert!((solver.solution().part("channel", "outlet").unwrap().flow - 1.0).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Part<const D: usize> {
    pub(super) name: String,
    pub(super) selection: Selection,
    pub(super) condition: Option<Condition<D>>,
}

impl<const D: usize> Part<D> {
    /// The points at which `test` holds for the point and the normal. Its edges are found, and the panels end there.
    ///
    /// Both are rounded to twelve digits first, so `==` finds a flat side. A piece below a thousandth of the geometry in the
    /// plane, or a two-hundredth of its body in space, may be missed unless it reaches a corner.
    pub fn new(
        name: impl Into<String>,
        test: impl Fn(&Point<f64, D>, &SVector<f64, D>) -> bool + Send + Sync + 'static,
    ) -> Self {
        let round = |vector: Padded, steps: f64| unpadded::<D>(vector.map(|x| (x * steps).round() / steps));
        let test = Arc::new(move |point, normal, steps| {
            test(&round(point, steps).into(), &round(normal, 10f64.powi(DIGITS)))
        });
        Self { name: name.into(), selection: Selection::Where(test), condition: None }
    }

    /// The faces in one of a mesh's [groups](crate::geometry::Mesh::groups). Other shapes have none.
    pub fn group(name: impl Into<String>, group: impl Into<String>) -> Self {
        Self { name: name.into(), selection: Selection::Group(group.into()), condition: None }
    }

    /// Gives it a condition of its own, in place of the boundary's.
    #[must_use]
    pub fn condition(self, condition: Condition<D>) -> Self {
        Self { condition: Some(condition), ..self }
    }

    /// The part, once its free body has made this rigid `motion`.
    pub(super) fn carried(&self, motion: Affine<D>) -> Self {
        let selection = match self.selection.clone() {
            Selection::Where(test) => Selection::Where(Arc::new(move |point, normal, steps| {
                let (point, normal) = before_motion(&motion, point, normal);
                test(point, normal, steps)
            })),
            group => group,
        };
        let condition = self.condition.as_ref().map(|condition| condition.carried(motion));
        Self { name: self.name.clone(), selection, condition }
    }

    pub(super) fn recast<const TO: usize>(&self) -> Part<TO> {
        let condition = self.condition.as_ref().map(Condition::recast);
        Part { name: self.name.clone(), selection: self.selection.clone(), condition }
    }
}

impl<const D: usize> fmt::Debug for Part<D> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Part");
        fields.field("name", &self.name).field("condition", &self.condition).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::{Rotation2, Vector2};

    #[test]
    fn equality_finds_a_flat_side_of_a_body_that_has_moved() {
        let side = Part::<2>::new("side", |point, normal| point.x == 0.5 && normal.x == 1.0);
        for angle in (0..20).map(f64::from) {
            let motion =
                Affine { linear: Rotation2::new(angle).into_inner(), offset: Vector2::new(0.3, angle / 7.0) };
            let Selection::Where(test) = side.carried(motion).selection else { unreachable!() };
            let holds = |x: f64| {
                let (point, normal) = (motion.point([x, 0.2].into()), motion.vector(Vector2::x()));
                test([point.x, point.y, 0.0], [normal.x, normal.y, 0.0], 1e12)
            };
            assert!(holds(0.5) && !holds(0.500_001), "at the angle {angle}");
        }
    }
}
