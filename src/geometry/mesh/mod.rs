//! Closed triangle meshes.

mod body;
mod faces;
mod mend;
#[cfg(test)]
pub(super) mod samples;
mod solid;
mod sphere;
#[cfg(test)]
mod tests;
mod topology;
mod triangle;

pub(crate) use body::Body;
pub(super) use faces::Faces;
pub(super) use mend::Welder;
pub(super) use triangle::Triangle;

use super::point::is_finite;
use super::{Bounds, ShapeError};
use nalgebra::{Point3, Vector3};
use solid::Solid;
use std::sync::Arc;

/// A triangle mesh that bounds a volume: one or more closed bodies that do not touch.
///
/// Cloning takes constant time.
#[derive(Clone, Debug, PartialEq)]
pub struct Mesh(Arc<Solid>);

impl Mesh {
    /// Mends and checks a mesh whose triangles index `vertices` from zero, in time `n log n`.
    ///
    /// Seams are welded, degenerate and repeated triangles are dropped, and each body is turned to face outward.
    /// [`repairs`](Self::repairs) says what was done.
    ///
    /// ```
    /// use reskel::geometry::Mesh;
    ///
    /// let vertices = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 2.0, 0.0], [0.0, 0.0, 3.0]];
    /// let mesh = Mesh::new(vertices, [[0, 1, 2], [0, 1, 3], [0, 3, 2], [1, 2, 3]])?;
    /// assert_eq!(mesh.volume(), 1.0);
    /// assert_eq!(mesh.repairs(), ["turned 1 triangle to face outward"]);
    /// # Ok::<(), reskel::geometry::ShapeError>(())
    /// ```
    ///
    /// # Errors
    /// If the mesh is open, not manifold, flat or not finite, or its faces cross or touch.
    pub fn new(
        vertices: impl IntoIterator<Item = impl Into<Point3<f64>>>,
        triangles: impl IntoIterator<Item = [usize; 3]>,
    ) -> Result<Self, ShapeError> {
        let vertices: Vec<Point3<f64>> = vertices.into_iter().map(Into::into).collect();
        if let Some(index) = vertices.iter().position(|vertex| !is_finite(vertex)) {
            return Err(ShapeError::NotFinite(format!("vertex {index}")));
        }
        let count = vertices.len();
        let narrow = |(triangle, corners): (usize, [usize; 3])| match corners
            .iter()
            .find(|&&vertex| vertex >= count)
        {
            Some(&vertex) => Err(ShapeError::Index { triangle, vertex, count }),
            None => Ok(corners.map(|vertex| vertex as u32)),
        };
        let triangles = triangles.into_iter().enumerate().map(narrow).collect::<Result<_, _>>()?;
        Self::mended(&vertices, triangles, Vec::new())
    }

    /// Takes finite vertices, indices in range, and the repairs made so far.
    pub(super) fn mended(
        vertices: &[Point3<f64>],
        triangles: Vec<[u32; 3]>,
        repairs: Vec<String>,
    ) -> Result<Self, ShapeError> {
        Solid::new(vertices, triangles, repairs).map(|solid| Self(Arc::new(solid)))
    }

    /// What was mended, in words. Empty for a clean mesh.
    pub fn repairs(&self) -> &[String] {
        &self.0.repairs
    }

    /// The number of connected surfaces. The wall of a cavity counts as one.
    pub fn body_count(&self) -> usize {
        self.bodies().len()
    }

    /// The number of triangles, after repairs.
    pub fn triangle_count(&self) -> usize {
        self.bodies().iter().map(|body| body.triangles.len()).sum()
    }

    /// The number of vertices, after repairs.
    pub fn vertex_count(&self) -> usize {
        self.bodies().iter().map(|body| body.vertices.len()).sum()
    }

    /// The area of all the triangles, in linear time.
    pub fn area(&self) -> f64 {
        self.bodies().iter().map(Body::area).sum()
    }

    /// The enclosed volume, less that of any cavities.
    pub fn volume(&self) -> f64 {
        self.0.volume
    }

    /// The smallest box around the mesh, in linear time.
    pub fn bounds(&self) -> Bounds<3> {
        super::Surface::from(self.clone()).bounds()
    }

    pub(super) fn bodies(&self) -> &[Body] {
        &self.0.bodies
    }

    pub(super) fn local_origin(&self) -> Vector3<f64> {
        self.0.origin
    }

    pub(super) fn local_centroid(&self) -> Point3<f64> {
        self.0.centroid
    }
}
