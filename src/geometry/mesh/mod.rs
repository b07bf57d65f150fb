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
mod welder;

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
pub(crate) use polygon::Polygon;
pub use soup::Soup;
pub(crate) use triangle::Triangle;
pub(super) use welder::Welder;

use super::ShapeError;
use nalgebra::{Point3, Vector3};
use solid::{Holes, Solid};
use std::sync::Arc;
use welded::Welded;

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

impl Soup {
    /// Mends and checks it as [`Mesh::new`] does.
    ///
    /// # Errors
    /// As for `Mesh::new`.
    pub fn into_solid(self) -> Result<Mesh, ShapeError> {
        Ok(Mesh(Arc::new(Solid::closed(&Welded::new(&self)?, Holes::AreClosed)?)))
    }

    /// Mends it as an open surface of no thickness, with the domain on both sides. Any number of faces may share an edge.
    ///
    /// # Errors
    /// If it is empty, its faces cross, or a part of it is closed.
    pub fn into_sheet(self) -> Result<Mesh, ShapeError> {
        Ok(Mesh(Arc::new(Solid::sheet(&Welded::new(&self.flattened())?)?)))
    }

    /// All that a field outside it meets, whatever the triangles bound.
    ///
    /// Faces are cut where they cross, and what cannot be reached from outside is left out, voids too. If the rest
    /// bounds a volume, it is a solid like any other. If not, it is a [sheet](super::Shape::is_sheet), which
    /// takes a value, a charge, a velocity or a force. Holes stay open. [`Mesh::repairs`] says what was assumed.
    ///
    /// ```
    /// use reskel::geometry::{Soup, Surface};
    ///
    /// let boxes = [Surface::cuboid([0.0; 3], [2.0; 3])?, Surface::cuboid([1.0; 3], [3.0; 3])?];
    /// let corners = Vec::from_iter(boxes.iter().flat_map(|shape| shape.triangles(0)).flatten());
    /// let soup = Soup::new(corners, (0..24).map(|k| [3 * k, 3 * k + 1, 3 * k + 2]))?;
    /// assert!(soup.clone().into_solid().is_err());
    /// assert!((soup.into_obstacle()?.volume() - 15.0).abs() < 1e-12);
    /// # Ok::<(), reskel::geometry::ShapeError>(())
    /// ```
    ///
    /// # Errors
    /// If no triangle has an area, or the size is out of range.
    pub fn into_obstacle(self) -> Result<Mesh, ShapeError> {
        let welded = Welded::new(&self)?;
        let solid = match Solid::closed(&welded, Holes::AreRefused) {
            Ok(solid) => solid.without_voids(),
            Err(_) if self.bends.is_empty() => outside::exposed(&welded)?,
            Err(_) => outside::exposed(&Welded::new(&self.flattened())?)?,
        };
        Ok(Mesh(Arc::new(solid)))
    }
}
