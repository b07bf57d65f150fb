//! A piece of a boundary, with a report and perhaps a condition of its own.

use super::condition::Condition;
use super::quantities::{Padded, padded, unpadded};
use nalgebra::{Point, SMatrix, SVector};
use std::fmt;
use std::sync::Arc;

/// Which points belong to a part.
#[derive(Clone)]
pub(crate) enum Selection {
    /// A test of the point and the normal.
    Where(Arc<dyn Fn(Padded, Padded) -> bool + Send + Sync>),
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
        let test = Arc::new(move |point, normal| test(&unpadded::<D>(point).into(), &unpadded(normal)));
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

    /// The part, once its free body has gone where `turn` and `shift` take it.
    pub(super) fn carried(&self, turn: SMatrix<f64, D, D>, shift: SVector<f64, D>) -> Self {
        let back = move |vector: SVector<f64, D>| padded(turn.tr_mul(&vector).as_slice());
        let selection = match self.selection.clone() {
            Selection::Where(test) => Selection::Where(Arc::new(move |point, normal| {
                test(back(unpadded(point) - shift), back(unpadded(normal)))
            })),
            group => group,
        };
        let condition = self.condition.as_ref().map(|condition| condition.carried(turn, shift));
        Self { name: self.name.clone(), selection, condition }
    }

    pub(super) fn recast<const TO: usize>(&self) -> Part<TO> {
        let condition = self.condition.as_ref().map(|condition| Condition { given: condition.given.clone() });
        Part { name: self.name.clone(), selection: self.selection.clone(), condition }
    }
}

impl<const D: usize> fmt::Debug for Part<D> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Part");
        fields.field("name", &self.name).field("condition", &self.condition).finish_non_exhaustive()
    }
}
