//! The free bodies of a problem, and the problem with them moved.

use super::frame::Pose;
use super::rigid::{Displacement, Twist, twist};
use crate::geometry::Shape;
use crate::{Boundary, Error, Problem, Solution};
use std::collections::HashMap;

/// The free bodies as they start.
pub(super) struct Bodies<const D: usize> {
    starts: Vec<(String, Shape<D>)>,
    /// The index of each, by name.
    places: HashMap<String, usize>,
    /// Half the size of each, by which its errors are judged.
    pub(super) radii: Vec<f64>,
}

impl<const D: usize> Bodies<D> {
    pub(super) fn of(problem: &Problem<D>) -> Self {
        let free = problem.boundaries().iter().filter(|boundary| boundary.is_free());
        let starts = Vec::from_iter(free.map(|body| (body.name().to_owned(), body.shape().clone())));
        Self {
            places: starts.iter().map(|(name, _)| name.clone()).zip(0..).collect(),
            radii: starts.iter().map(|(_, shape)| shape.bounds().size() / 2.0).collect(),
            starts,
        }
    }

    /// `problem`, which has the bodies as they start, with each of them displaced.
    pub(super) fn displaced(
        &self,
        mut problem: Problem<D>,
        displacements: &[Displacement],
    ) -> Result<Problem<D>, Error> {
        let changed = |name: &str| {
            Error::boundary(
                name,
                "is a free body, so it must be one at all times, with the same starting shape",
            )
        };
        let mut is_found = vec![false; self.starts.len()];
        for body in problem.boundaries_mut().iter_mut().filter(|boundary| boundary.is_free()) {
            let place = self.place_of(body).ok_or_else(|| changed(body.name()))?;
            *body = body.carried(displacements[place].turn(), displacements[place].shift());
            body.expect_motion();
            is_found[place] = true;
        }
        is_found
            .iter()
            .position(|found| !found)
            .map_or(Ok(problem), |place| Err(changed(&self.starts[place].0)))
    }

    pub(super) fn place_named(&self, name: &str) -> Option<usize> {
        self.places.get(name).copied()
    }

    fn place_of(&self, body: &Boundary<D>) -> Option<usize> {
        self.place_named(body.name()).filter(|&place| self.starts[place].1 == *body.shape())
    }

    pub(super) fn velocities(&self, solution: &Solution<D>) -> Vec<Twist> {
        self.starts.iter().filter_map(|(name, _)| solution.motion(name)).map(twist).collect()
    }

    /// The displacements that give these [`poses`](Self::poses).
    pub(super) fn displacements(&self, poses: &[(String, Pose<D>)]) -> Result<Vec<Displacement>, Error> {
        let poses = HashMap::<_, _>::from_iter(poses.iter().map(|(name, pose)| (name, pose)));
        let displacement = |(name, shape): &(String, Shape<D>)| {
            let pose = poses
                .get(name)
                .filter(|pose| pose.position.iter().chain(&pose.rotation).all(|x| x.is_finite()));
            let pose = pose.ok_or_else(|| Error::boundary(name, "has no pose to go on from"))?;
            Ok(Displacement::new(pose.position - shape.centroid(), pose.rotation))
        };
        self.starts.iter().map(displacement).collect()
    }

    pub(super) fn poses(&self, displacements: &[Displacement]) -> Vec<(String, Pose<D>)> {
        let pose = |((name, shape), moved): (&(String, Shape<D>), &Displacement)| {
            (
                name.clone(),
                Pose { position: shape.centroid() + moved.shift(), rotation: moved.rotation::<D>() },
            )
        };
        self.starts.iter().zip(displacements).map(pose).collect()
    }
}
