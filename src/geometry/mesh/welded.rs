//! Triangles that share their vertices, on their way to being a mesh.

use super::bends::Bends;
use super::welder::Welder;
use super::{Groups, Soup};
use crate::geometry::error::counted;
use crate::geometry::{Bounds, ShapeError};
use nalgebra::Point3;

/// The unburied triangles of a [`Soup`]. No two of its vertices are equal, and all are used.
pub(super) struct Welded {
    pub(super) vertices: Vec<Point3<f64>>,
    pub(super) triangles: Vec<[u32; 3]>,
    pub(super) labels: Vec<u32>,
    pub(super) bounds: Bounds<3>,
    pub(super) groups: Groups,
    pub(super) bends: Bends,
    pub(super) repairs: Vec<String>,
}

impl Welded {
    pub(super) fn new(soup: &Soup) -> Result<Self, ShapeError> {
        let (mut welder, mut welded) = (Welder::default(), vec![None; soup.vertices.len()]);
        let mut weld = |vertex: u32| {
            *welded[vertex as usize].get_or_insert_with(|| welder.index(soup.vertices[vertex as usize]))
        };
        let (triangles, labels): (Vec<_>, Vec<_>) =
            soup.unburied().map(|face| (soup.triangles[face].map(&mut weld), soup.labels[face])).unzip();
        if triangles.is_empty() {
            return Err(ShapeError::Empty);
        }
        let (doubled, mut repairs) =
            (welded.iter().flatten().count() - welder.vertices.len(), soup.repairs.clone());
        repairs.extend(
            (doubled > 0).then(|| format!("welded {} along seams", counted(doubled, "repeated vertex"))),
        );
        let vertices = welder.vertices;
        let bounds = Bounds::around(vertices.iter().copied());
        bounds.check_size()?;
        let (groups, bends) = (soup.groups.clone(), soup.bends.clone());
        Ok(Self { vertices, triangles, labels, bounds, groups, bends, repairs })
    }

    /// The length that is this `share` of its size, but never lost in rounding.
    pub(super) fn length(&self, share: f64) -> f64 {
        share * self.bounds.size() + self.bounds.rounding()
    }
}
