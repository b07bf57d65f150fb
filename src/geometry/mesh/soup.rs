//! Triangles as a file has them.

use super::solid::Solid;
use super::{Groups, Mesh};
use crate::geometry::ShapeError;
use crate::geometry::point::is_finite;
use nalgebra::Point3;
use std::sync::Arc;

/// Any set of triangles, before it is mended or checked.
///
/// ```
/// use reskel::geometry::{Soup, Surface};
///
/// let corners = [[0.0, 0.0, 0.0], [2.0, 0.0, 0.0], [2.0, 1.0, 0.0], [0.0, 1.0, 0.0]];
/// let plate = Soup::new(corners, [[0, 1, 2], [0, 2, 3]])?.into_sheet()?;
/// assert!(plate.area() == 2.0 && Surface::from(plate).is_sheet());
/// # Ok::<(), reskel::geometry::ShapeError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Soup {
    /// They are finite, and the triangles' indices are in range.
    pub(in crate::geometry) vertices: Vec<Point3<f64>>,
    pub(in crate::geometry) triangles: Vec<[u32; 3]>,
    /// For each triangle, its place among the `groups`.
    pub(in crate::geometry) labels: Vec<u32>,
    pub(in crate::geometry) groups: Groups,
    pub(in crate::geometry) repairs: Vec<String>,
}

impl Soup {
    /// Triangles that index `vertices` from zero.
    ///
    /// # Errors
    /// If a vertex is not finite, or an index is out of range.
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
        let mut soup = Self { vertices, triangles, ..Self::default() };
        soup.label_rest([]);
        Ok(soup)
    }

    /// Mends and checks it as [`Mesh::new`] does.
    ///
    /// # Errors
    /// As for `Mesh::new`.
    pub fn into_solid(self) -> Result<Mesh, ShapeError> {
        Solid::new(self, false).map(|solid| Mesh(Arc::new(solid)))
    }

    /// Mends it as an open surface of no thickness, with the domain on both sides. Any number of faces may share an edge.
    ///
    /// # Errors
    /// If it is empty, its faces cross, or a part of it is closed.
    pub fn into_sheet(self) -> Result<Mesh, ShapeError> {
        Solid::new(self, true).map(|solid| Mesh(Arc::new(solid)))
    }

    /// Puts the triangles that have no label yet into the groups with these `names`.
    pub(in crate::geometry) fn label_rest<'a>(&mut self, names: impl IntoIterator<Item = &'a str>) {
        /// Files come back to a few groups many times, or else to none.
        const RECENT: usize = 64;
        if self.labels.len() == self.triangles.len() {
            return;
        }
        let (names, known) =
            (Vec::from_iter(names.into_iter().filter(|name| !name.is_empty())), &mut self.groups.0);
        let label =
            (0..known.len()).rev().take(RECENT).find(|&label| known[label] == names).unwrap_or_else(|| {
                known.push(names.into_iter().map(String::from).collect());
                known.len() - 1
            });
        self.labels.resize(self.triangles.len(), label as u32);
    }
}
