//! Closed surfaces in space.

use super::shape::Base;
use super::{Body, Mesh, Shape, ShapeError};
use nalgebra::{Point3, Rotation3, Vector3};

/// A closed surface: a true sphere, or a [`Mesh`] by way of `Surface::from`.
pub type Surface = Shape<3>;

impl Surface {
    /// A true sphere, which [`stretched`](Shape::stretched) makes an ellipsoid.
    ///
    /// # Errors
    /// If the radius is not positive, or a number is not finite.
    pub fn sphere(center: impl Into<Point3<f64>>, radius: f64) -> Result<Self, ShapeError> {
        Self::round(center.into(), [radius; 3])
    }

    /// The surface turned about the direction of `rotation`, right-handed, by its length in radians.
    #[must_use]
    pub fn rotated(&self, rotation: impl Into<Vector3<f64>>) -> Self {
        self.transformed(Rotation3::new(rotation.into()).into_inner())
    }

    /// Triangles to draw, counterclockwise from outside each body: a mesh's own, or about `count` on a sphere.
    pub fn triangles(&self, count: usize) -> Vec<[Point3<f64>; 3]> {
        let bodies = (0..self.component_count()).map(|index| self.body(index, count));
        bodies
            .flat_map(|body| (0..body.triangles.len()).map(move |triangle| body.corners(triangle)))
            .collect()
    }

    /// Whether this is the image of the unit sphere under [`map`](Shape::map), which then never mirrors.
    pub(crate) fn is_sphere(&self) -> bool {
        self.base == Base::Round
    }

    /// How many triangles [`body`](Self::body) would have.
    pub(crate) fn triangle_count(&self, index: usize, sphere_triangles: usize) -> usize {
        match &self.base {
            Base::Mesh(mesh) => mesh.bodies()[index].triangles.len(),
            _ => Body::unit_sphere_count(sphere_triangles),
        }
    }

    /// One body, in place and facing outward. A sphere gets about `sphere_triangles` triangles.
    pub(crate) fn body(&self, index: usize, sphere_triangles: usize) -> Body {
        let mut body = match &self.base {
            Base::Mesh(mesh) => mesh.bodies()[index].clone(),
            _ => Body::unit_sphere(sphere_triangles),
        };
        for vertex in &mut body.vertices {
            *vertex = self.map.point(*vertex);
        }
        if self.is_mirrored {
            body.turn_inside_out();
        }
        body
    }
}

impl From<Mesh> for Surface {
    fn from(mesh: Mesh) -> Self {
        let origin = mesh.local_origin();
        Self::placed(Base::Mesh(mesh), origin)
    }
}
