//! Faces that index a list of vertices, as PLY and OFF files have them.

use super::ReadError;
use super::limit::check_triangles;
use crate::geometry::Soup;
use crate::geometry::error::counted;
use crate::geometry::mesh::{Label, triangulate};
use nalgebra::Point3;

/// The faces are kept whole until all the vertices are known.
#[derive(Default)]
pub(super) struct Polygons {
    pub(super) vertices: Vec<Point3<f64>>,
    corners: Vec<u32>,
    /// How many corners each face has.
    arities: Vec<u32>,
    /// Faces of under three corners.
    loose: usize,
}

/// The note for a file that has more faces than it says, if it does.
pub(super) fn miscount(found: usize, declared: usize) -> Option<String> {
    (found > declared).then(|| format!("read {}, though the header says {declared}", counted(found, "face")))
}

impl Polygons {
    /// Adds a face of a file that has so many `vertices`. `fault` places a cause in the file.
    ///
    /// The caller limits the number of corners, before it reads them.
    pub(super) fn push(
        &mut self,
        face: &[usize],
        vertices: usize,
        fault: impl Fn(String) -> ReadError,
    ) -> Result<(), ReadError> {
        if let Some(vertex) = face.iter().find(|&&vertex| vertex >= vertices) {
            let known = counted(vertices, "vertex");
            return Err(fault(format!(
                "the face uses vertex {vertex}, but the file has {known}, counted from 0"
            )));
        }
        if face.len() < 3 {
            self.loose += 1;
            return Ok(());
        }
        self.corners.extend(face.iter().map(|&vertex| vertex as u32));
        self.arities.push(face.len() as u32);
        check_triangles(self.corners.len() - 2 * self.arities.len())
    }

    pub(super) fn into_soup(self) -> Result<Soup, ReadError> {
        if self.arities.is_empty() && !self.vertices.is_empty() {
            let cause = "the file has points but no faces; make a surface of them first";
            return Err(ReadError::Format(cause.into()));
        }
        let (mut soup, mut corners) = (Soup::default(), &self.corners[..]);
        for face in self.arities.iter().map_while(|&arity| corners.split_off(..arity as usize)) {
            triangulate(&self.vertices, face, &mut soup.triangles);
        }
        soup.label_rest(Label::default());
        soup.repairs
            .extend((self.loose > 0).then(|| format!("ignored {}", counted(self.loose, "loose line"))));
        Ok(Soup { vertices: self.vertices, ..soup })
    }
}
