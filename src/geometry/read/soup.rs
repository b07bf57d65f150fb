//! What each mesh format is read into.

use super::ReadError;
use nalgebra::Point3;

const MOST_TRIANGLES: usize = 10_000_000;

/// A file's triangles, with finite vertices and indices in range, before they are mended.
#[derive(Default)]
pub(super) struct Soup {
    pub(super) vertices: Vec<Point3<f64>>,
    pub(super) triangles: Vec<[u32; 3]>,
    pub(super) repairs: Vec<String>,
}

pub(super) fn check_triangles(count: usize) -> Result<(), ReadError> {
    ReadError::check_limit(count, MOST_TRIANGLES, "triangles")
}
