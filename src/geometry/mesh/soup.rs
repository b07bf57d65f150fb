//! Triangles as a file has them.

use super::Groups;
use super::bends::Bends;
use super::decimals::{self, Noise, Precision};
use super::groups::{Label, Purpose};
use crate::geometry::ShapeError;
use crate::geometry::error::counted;
use crate::geometry::point::is_finite;
use nalgebra::Point3;
use std::collections::HashMap;

/// Flattening cuts each side of a curved triangle into twice as many parts as its order, as far as that makes no more
/// than so many flat ones.
const MOST_FLATTENED: usize = 320_000;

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
    pub(in crate::geometry) bends: Bends,
    pub(crate) noise: Noise,
    pub(in crate::geometry) repairs: Vec<String>,
}

impl Soup {
    /// Triangles that index `vertices` from zero.
    ///
    /// If all the coordinates are of single precision, they are taken as the decimals that they were rounded from.
    ///
    /// # Errors
    /// If a vertex is not finite, or an index is out of range.
    pub fn new(
        vertices: impl IntoIterator<Item = impl Into<Point3<f64>>>,
        triangles: impl IntoIterator<Item = [usize; 3]>,
    ) -> Result<Self, ShapeError> {
        Self::checked(vertices.into_iter().map(Into::into).collect(), &mut triangles.into_iter())
    }

    fn checked(
        vertices: Vec<Point3<f64>>,
        triangles: &mut dyn Iterator<Item = [usize; 3]>,
    ) -> Result<Self, ShapeError> {
        if let Some(index) = vertices.iter().position(|vertex| !is_finite(vertex)) {
            return Err(ShapeError::NotFinite(format!("vertex {index}")));
        }
        let (count, mut soup) = (vertices.len(), Self { vertices, ..Self::default() });
        for (triangle, corners) in triangles.enumerate() {
            if let Some(&vertex) = corners.iter().find(|&&vertex| vertex >= count) {
                return Err(ShapeError::Index { triangle, vertex, count });
            }
            soup.triangles.push(corners.map(|vertex| vertex as u32));
        }
        soup.label_rest(Label::default());
        Ok(soup.with_decimals(Precision::Unknown))
    }

    /// Only the faces of one object, group, material, solid or physical group of its file, in linear time.
    ///
    /// Of a physical surface and a physical volume with one name or number, it is the volume.
    ///
    /// # Errors
    /// If none has that `name`.
    pub fn group(&self, name: &str) -> Result<Self, ShapeError> {
        let is_member = self.groups.members_for(Purpose::Boundary, name)?;
        let mut group =
            self.part((0..self.labels.len()).filter(|&face| is_member[self.labels[face] as usize]));
        group.groups.0.iter_mut().for_each(|label| label.is_buried = false);
        Ok(group)
    }

    /// Gives each coordinate the decimal that it was rounded from, if all are of single precision. Others keep their bits.
    pub(in crate::geometry) fn with_decimals(mut self, precision: Precision) -> Self {
        if self.bends.is_empty() {
            self.noise =
                decimals::restore(&mut self.vertices, &self.triangles, precision).unwrap_or(self.noise);
        }
        self
    }

    /// Gives `label` to the triangles that have none yet.
    pub(in crate::geometry) fn label_rest(&mut self, label: Label) {
        /// Files come back to a few groups many times, or else to none.
        const RECENT: usize = 64;
        if self.labels.len() == self.triangles.len() {
            return;
        }
        let known = &mut self.groups.0;
        let place = (0..known.len()).rev().take(RECENT).find(|&place| known[place] == label);
        let place = place.unwrap_or_else(|| {
            known.push(label);
            known.len() - 1
        });
        self.labels.resize(self.triangles.len(), place as u32);
    }

    pub(super) fn label(&self, triangle: usize) -> &Label {
        &self.groups.0[self.labels[triangle] as usize]
    }

    pub(super) fn corners(&self, triangle: usize) -> [Point3<f64>; 3] {
        self.triangles[triangle].map(|vertex| self.vertices[vertex as usize])
    }

    /// Its triangles, but for those that are buried in a volume mesh.
    pub(super) fn unburied(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.triangles.len()).filter(|&triangle| !self.label(triangle).is_buried)
    }

    /// Only these `triangles`, with only what they use.
    pub(super) fn part(&self, triangles: impl Iterator<Item = usize> + Clone) -> Self {
        let bends = self.bends.among(triangles.clone().map(|triangle| self.corners(triangle)));
        let mut part = Self { bends, noise: self.noise, repairs: self.repairs.clone(), ..Self::default() };
        let (mut vertices, mut labels) = (HashMap::new(), HashMap::new());
        for triangle in triangles {
            part.triangles.push(self.triangles[triangle].map(|vertex| {
                *vertices.entry(vertex).or_insert_with(|| {
                    part.vertices.push(self.vertices[vertex as usize]);
                    part.vertices.len() as u32 - 1
                })
            }));
            part.labels.push(*labels.entry(self.labels[triangle]).or_insert_with(|| {
                part.groups.0.push(self.label(triangle).clone());
                part.groups.0.len() as u32 - 1
            }));
        }
        part
    }

    /// The same, with flat triangles for any curved ones.
    pub(super) fn flattened(self) -> Self {
        if self.bends.is_empty() {
            return self;
        }
        let fits = |steps: &usize| steps * steps * self.triangles.len() <= MOST_FLATTENED;
        let steps = (2..=self.bends.order()).map(|order| 2 * order).rfind(fits).unwrap_or(2);
        let mut flat = Self { groups: self.groups.clone(), repairs: self.repairs.clone(), ..Self::default() };
        for triangle in self.unburied() {
            let (corners, bend) = (self.corners(triangle), self.bends.of(self.corners(triangle)));
            let at = |[i, j]: [usize; 2]| {
                let shares = [steps - i - j, i, j].map(|step| step as f64 / steps as f64);
                Point3::from(bend.point(&corners, shares))
            };
            for (i, j) in (0..steps).flat_map(|i| (0..steps - i).map(move |j| (i, j))) {
                let cells = [[[i, j], [i + 1, j], [i, j + 1]], [[i + 1, j], [i + 1, j + 1], [i, j + 1]]];
                for cell in &cells[..if i + j + 1 < steps { 2 } else { 1 }] {
                    flat.triangles.push([0, 1, 2].map(|corner| flat.vertices.len() as u32 + corner));
                    flat.vertices.extend(cell.map(at));
                }
            }
            flat.labels.resize(flat.triangles.len(), self.labels[triangle]);
        }
        flat.repairs.push(format!("took each curved triangle as {}", counted(steps * steps, "flat one")));
        flat
    }
}
