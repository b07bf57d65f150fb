//! Which part of its boundary a point lies in.

use super::frame::Frame;
use crate::bie::condition::padded;
use crate::bie::error::Error;
use crate::bie::part::{DIGITS, Selection};
use crate::bie::problem::Boundary;
use crate::geometry::Affine;
use nalgebra::{Point, SVector};

/// Tells the part of each point of one boundary.
#[derive(Clone, PartialEq)]
pub(crate) struct Classifier<const D: usize> {
    /// For each part, its selection and, if that is a group, whether each label is in it.
    parts: Vec<(Selection, Vec<bool>)>,
    /// The frame, and the steps in a unit of length to which the user's points are rounded. A boundary without parts has
    /// neither, so that what is cached for it outlasts a change of frame.
    rounding: Option<(Frame<D>, f64)>,
    /// For a mover, from its rest frame to where the tests are made.
    pose: Option<Affine<D>>,
    /// The share of an element to which an edge between parts is to be found.
    pub(crate) resolution: f64,
}

impl<const D: usize> Classifier<D> {
    pub(super) fn new(boundary: &Boundary<D>, frame: Frame<D>) -> Result<Self, Error> {
        let mut parts = Vec::new();
        for (index, part) in boundary.parts.iter().enumerate() {
            let members = match &part.selection {
                Selection::Group(name) => boundary.shape.groups().members(name),
                Selection::Where(_) => Ok(Vec::new()),
            };
            let refusal = |cause| boundary.refusal(index + 1, format!("selects nothing, since {cause}"));
            parts.push((part.selection.clone(), members.map_err(refusal)?));
        }
        let reach = frame.leave(&Point::origin()).coords.amax().max(frame.length);
        let steps = 10f64.powi(DIGITS - reach.log10().floor() as i32);
        Ok(Self {
            rounding: (!parts.is_empty()).then_some((frame, steps)),
            parts,
            pose: None,
            resolution: 2.0 * f64::EPSILON,
        })
    }

    /// The same for the points at rest of a mover with this `pose`. Edges are found no better than the `tolerance` needs.
    /// Rounding then seldom decides a step of the search, so parts that move with the body come out the same in every pose.
    pub(super) fn at_rest(self, pose: Affine<D>, tolerance: f64) -> Self {
        Self { pose: Some(pose), resolution: (1e-3 * tolerance).clamp(self.resolution, 1e-6), ..self }
    }

    /// Whether it is a mover's, and so changes with every move.
    pub(crate) fn is_posed(&self) -> bool {
        self.pose.is_some()
    }

    /// Counted from 1, or 0 for none. The `label` is that of a mesh's face.
    pub(crate) fn part(&self, point: Point<f64, D>, normal: SVector<f64, D>, label: u32) -> usize {
        let Some((frame, steps)) = self.rounding else { return 0 };
        let (point, normal) =
            self.pose.map_or((point, normal), |pose| (pose.point(point), pose.vector(normal)));
        let point = padded(frame.leave(&point).coords.as_slice());
        let normal = padded(normal.as_slice());
        let holds = |(selection, members): &(Selection, Vec<bool>)| match selection {
            Selection::Where(test) => test(point, normal, steps),
            Selection::Group(_) => members[label as usize],
        };
        self.parts.iter().position(holds).map_or(0, |index| index + 1)
    }

    /// Whether any part is a group of faces.
    pub(crate) fn has_groups(&self) -> bool {
        self.parts.iter().any(|part| matches!(part.0, Selection::Group(_)))
    }

    /// Whether any part is a test of the point.
    pub(crate) fn has_tests(&self) -> bool {
        self.parts.iter().any(|part| !matches!(part.0, Selection::Group(_)))
    }
}
