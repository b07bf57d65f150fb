//! Triangle meshes.

mod bends;
mod body;
mod cut;
mod decimals;
mod edges;
mod face;
mod faces;
mod folds;
mod groups;
mod holes;
mod lagrange;
mod mend;
mod outside;
mod polygon;
#[cfg(test)]
pub(super) mod samples;
pub(super) mod sets;
mod solid;
mod soup;
mod sphere;
mod split;
#[cfg(test)]
mod tests;
mod topology;
mod triangle;
mod visibility;
mod welded;

pub(super) use bends::Bend;
pub(crate) use body::Body;
#[cfg(feature = "files")]
pub(crate) use decimals::Noise;
pub(super) use decimals::Precision;
pub(super) use face::triangulate;
pub(super) use faces::Faces;
pub(crate) use groups::Groups;
pub(super) use groups::{Label, Name, NameKind, Purpose};
pub(super) use lagrange::LagrangeFace;
pub use soup::Soup;
pub(super) use triangle::Triangle;
pub(super) use welded::Welder;

use super::{Bounds, ShapeError};
use nalgebra::{Point3, Vector3};
use solid::Solid;
use std::sync::Arc;

/// A triangle mesh that bounds a volume: one or more closed bodies that do not touch. Or a [sheet](Soup::into_sheet).
///
/// The [`Surface`](super::Surface) of one with elements of the second order or above is curved.
///
/// Cloning takes constant time.
#[derive(Clone, Debug, PartialEq)]
pub struct Mesh(Arc<Solid>);

impl Mesh {
    /// Mends and checks a mesh whose triangles index `vertices` from zero, in time `n log n`.
    ///
    /// Seams are welded, degenerate and repeated triangles are dropped, small holes are closed, flipped slivers are
    /// unfolded, and each body is turned to face outward. [`repairs`](Self::repairs) says what was done.
    /// [`Soup::into_obstacle`] takes what this refuses.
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
        Soup::new(vertices, triangles)?.into_solid()
    }

    /// What was mended, in words. Empty for a clean mesh.
    pub fn repairs(&self) -> &[String] {
        &self.0.repairs
    }

    /// The number of connected surfaces. The wall of a cavity counts as one.
    pub fn body_count(&self) -> usize {
        self.0.surface_count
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

    /// The volume within its flat triangles, less that of any cavities.
    pub fn volume(&self) -> f64 {
        self.0.volume
    }

    /// The smallest box around the mesh, in linear time. Curved elements get a slight margin.
    pub fn bounds(&self) -> Bounds<3> {
        super::Surface::from(self.clone()).bounds()
    }

    /// The names of its file's objects, groups, materials and solids, which a [`Part`](crate::Part) may select.
    pub fn groups(&self) -> Vec<&str> {
        self.0.groups.names()
    }

    pub(super) fn labels(&self) -> &Groups {
        &self.0.groups
    }

    pub(super) fn is_sheet(&self) -> bool {
        self.0.is_sheet
    }

    /// Whether it has curved elements.
    pub(super) fn is_curved(&self) -> bool {
        !self.0.bends.is_empty()
    }

    /// The shape of a triangle of its bodies.
    pub(super) fn bend(&self, corners: [Point3<f64>; 3]) -> Bend<'_> {
        self.0.bends.of(corners.map(|corner| corner + self.0.origin))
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
