//! A boundary as cells in three coordinates.

use std::collections::HashMap;

use reskel::Trace;
use reskel::file::problem::BoundaryEntry;
use reskel::file::quantity::position;
use reskel::nalgebra::Vector3;

/// A point, with z = 0 in the plane.
pub type Position = Vector3<f64>;

/// One boundary, as segments or triangles with values on them.
#[derive(Clone, Default)]
pub struct Skin {
    pub name: String,
    pub vertices: Vec<Position>,
    /// The corners of each cell in turn.
    corners: Vec<usize>,
    pub dimension: usize,
    pub values: Vec<f64>,
    /// Whether the domain lies on both sides.
    pub is_sheet: bool,
    pub part_names: Vec<String>,
    /// For each cell, its place among those.
    pub parts: Vec<Option<usize>>,
}

impl Skin {
    pub(super) fn new<const D: usize>(trace: Trace<D>, entry: &BoundaryEntry) -> Self {
        let bare =
            Self::through(trace.cells.iter().flatten().map(|&corner| position(&trace.vertices[corner])), D);
        let part_names = entry.parts.iter().map(|part| part.name.clone()).collect();
        let is_sheet = entry.shape.is_sheet();
        Self { name: trace.name, values: trace.values, is_sheet, part_names, parts: trace.parts, ..bare }
    }

    /// The cells with these `corners`. Those that meet at a point share it, so that values can be smoothed across them.
    pub(super) fn through(corners: impl Iterator<Item = Position>, dimension: usize) -> Self {
        let (mut vertices, mut places) = (Vec::new(), HashMap::new());
        let mut share = |vertex: Position| {
            *places.entry(<[f64; 3]>::from(vertex).map(f64::to_bits)).or_insert_with(|| {
                vertices.push(vertex);
                vertices.len() - 1
            })
        };
        let mut shared = Vec::new();
        for corner in corners {
            shared.push(share(corner));
        }
        Self { vertices, corners: shared, dimension, ..Self::default() }
    }

    pub fn cells(&self) -> std::slice::Chunks<'_, usize> {
        self.corners.chunks(self.dimension)
    }

    pub fn middle(&self, cell: &[usize]) -> Position {
        cell.iter().map(|&corner| self.vertices[corner]).sum::<Position>() / cell.len() as f64
    }

    /// The cell's length or area.
    pub fn measure(&self, cell: &[usize]) -> f64 {
        let side = |corner: usize| self.vertices[cell[corner]] - self.vertices[cell[0]];
        if self.dimension == 2 { side(1).norm() } else { side(1).cross(&side(2)).norm() / 2.0 }
    }
}
