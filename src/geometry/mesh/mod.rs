//! Closed triangle meshes.

mod body;
mod faces;
#[cfg(test)]
pub(super) mod samples;
mod sphere;
mod topology;
mod triangle;

pub(crate) use body::Body;
pub(super) use faces::Faces;
pub(super) use triangle::Triangle;

use super::shape::is_finite;
use super::{Bounds, ShapeError};
use nalgebra::{Point3, Vector3};
use std::sync::Arc;

/// A triangle mesh that bounds a volume: one or more closed bodies that do not touch.
///
/// Cloning takes constant time.
#[derive(Clone, Debug, PartialEq)]
pub struct Mesh(Arc<Solid>);

#[derive(Debug, PartialEq)]
struct Solid {
    /// The bodies and the centroid are relative to this.
    origin: Vector3<f64>,
    centroid: Point3<f64>,
    volume: f64,
    bodies: Vec<Body>,
    repairs: Vec<String>,
}

// No NaN gets in. Saying so lets `Arc` compare pointers first.
impl Eq for Solid {}

impl Mesh {
    /// Mends and checks a mesh whose triangles index `vertices` from zero.
    ///
    /// # Errors
    /// If it does not bound a volume.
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
        let triangles: Vec<_> = triangles.into_iter().enumerate().map(narrow).collect::<Result<_, _>>()?;
        if triangles.is_empty() {
            return Err(ShapeError::Empty);
        }
        let edges = topology::Edges::new(count, &triangles);
        let origin = Bounds::around(vertices.iter().copied()).local_origin();
        let mut bodies: Vec<_> =
            topology::bodies(&vertices, triangles, edges)?.into_iter().map(|(body, _)| body).collect();
        bodies.iter_mut().flat_map(|body| &mut body.vertices).for_each(|vertex| *vertex -= origin);
        let parts = bodies.iter().map(Body::volume_and_centroid);
        let (volume, moment) = parts
            .fold((0.0, Vector3::zeros()), |sum, (volume, at)| (sum.0 + volume, sum.1 + volume * at.coords));
        Ok(Self(Arc::new(Solid {
            origin,
            centroid: (moment / volume).into(),
            volume,
            bodies,
            repairs: Vec::new(),
        })))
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
