//! What a simulation hands over.

use crate::Solver;
use nalgebra::{Point, Vector3};

/// Where a free body is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pose<const D: usize> {
    /// Its centroid.
    pub position: Point<f64, D>,
    /// Its turn since the start. In the plane `z` is the angle, which runs on past whole turns. In space it is the
    /// rotation vector, of length π at most.
    pub rotation: Vector3<f64>,
}

impl<const D: usize> Pose<D> {
    /// A pose as it was stored, to [resume](super::Simulation::resume) from.
    pub fn new(position: impl Into<Point<f64, D>>, rotation: impl Into<Vector3<f64>>) -> Self {
        Self { position: position.into(), rotation: rotation.into() }
    }
}

/// The solved problem at one time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Frame<const D: usize> {
    /// Its place among the frames, from 0.
    pub index: usize,
    /// Its time.
    pub time: f64,
    /// The solver of the problem at that time, with its solution.
    pub solver: Solver<D>,
    /// The name and the pose of each free body, in the order of the problem at time 0.
    pub poses: Vec<(String, Pose<D>)>,
    /// The steps that have been taken so far.
    pub steps: usize,
    /// The solves so far, those of frames and of abandoned steps included.
    pub solves: usize,
    /// The warnings of the worst solve on the way from the last frame. This frame's own are in its solution's report.
    pub warnings: Vec<String>,
}

impl<const D: usize> Frame<D> {
    /// The pose of the free body called `name`, if there is one.
    pub fn pose(&self, name: &str) -> Option<Pose<D>> {
        self.poses.iter().find(|(known, _)| known == name).map(|&(_, pose)| pose)
    }
}
