//! A solution as writers and pictures see it: in three coordinates, whatever its dimension.

mod backdrop;
mod lattice;
mod pieces;
mod skin;
mod track;

use std::collections::HashMap;

use reskel::file::failure::Result;
use reskel::file::problem::{Kind, ProblemFile};
use reskel::file::quantity::{self, Quantity};
use reskel::nalgebra::Point;
use reskel::{Solution, Trace};

pub use backdrop::{Backdrop, Floor};
pub use lattice::{Lattice, Region};
pub use pieces::Pieces;
pub use reskel::file::quantity::position;
pub use reskel::file::report::Pose;
pub use skin::{Position, Skin};
pub use track::Track;

use super::arguments::View;
use super::memory::{Memory, Need};

/// The margin around the bodies of an exterior problem, as a fraction of their size.
const SURROUNDINGS: f64 = 0.7;

/// About the memory that a cell of a boundary takes on its way into a [`Skin`].
const CELL_BYTES: usize = 400;

type Evaluate<'a> = Box<dyn Fn(&[Position]) -> Vec<f64> + 'a>;

pub struct Scene<'a> {
    pub kind: Kind,
    pub dimension: usize,
    pub is_exterior: bool,
    pub field: [Quantity; 2],
    pub trace: Quantity,
    pub skins: Vec<Skin>,
    pub backdrop: Backdrop,
    pub pieces: Pieces,
    evaluate: Evaluate<'a>,
}

impl<'a> Scene<'a> {
    pub fn new<const D: usize>(
        file: &ProblemFile,
        solution: &'a Solution<D>,
        backdrop: Backdrop,
        memory: &Memory,
    ) -> Result<Self> {
        let unknowns = solution.report().unknowns;
        let pieces = Pieces::new(D, unknowns);
        memory.require(pieces.bytes() + unknowns.max(backdrop.least_cells) * CELL_BYTES, Need::Boundaries)?;
        let entries = HashMap::<_, _>::from_iter(file.boundaries.iter().map(|entry| (&entry.name, entry)));
        let skin = |trace: Trace<D>| {
            let entry = entries[&trace.name];
            Skin::new(trace, entry)
        };
        let kind = file.kind;
        let evaluate = move |positions: &[Position]| {
            let points =
                Vec::from_iter(positions.iter().map(|at| Point::from(std::array::from_fn(|axis| at[axis]))));
            quantity::sample(kind, solution, &points)
        };
        Ok(Self {
            kind,
            dimension: D,
            is_exterior: file.is_exterior,
            field: quantity::of_field(kind, D),
            trace: quantity::of_trace(kind, D),
            skins: solution.traces().into_iter().filter(|trace| !trace.cells.is_empty()).map(skin).collect(),
            backdrop,
            pieces,
            evaluate: Box::new(evaluate),
        })
    }

    /// How many numbers the field has at a point.
    pub fn width(&self) -> usize {
        quantity::total_size(&self.field)
    }

    /// The numbers of the field at each point of a `piece` in turn, all NaN outside the domain.
    pub fn sample(&self, piece: &[Position]) -> Vec<f64> {
        (self.evaluate)(piece)
    }

    /// The memory that [`sample_lattice`](Self::sample_lattice) takes.
    pub fn lattice_bytes(&self, lattice: &Lattice) -> usize {
        self.pieces.bytes() + self.pieces.band(lattice) * self.width() * size_of::<f64>()
    }

    /// The numbers at all the points of `lattice` in order, a band of its rows at a time.
    pub fn sample_lattice(&self, lattice: Lattice) -> impl Iterator<Item = Vec<f64>> {
        let (band, count, width) = (self.pieces.band(&lattice), lattice.point_count(), self.width());
        (0..count).step_by(band).map(move |first| {
            let length = band.min(count - first);
            let mut numbers = vec![0.0; length * width];
            for tile in self.pieces.tiles(lattice.row_length(), length) {
                let own =
                    self.sample(&Vec::from_iter(tile.iter().map(|offset| lattice.point(first + offset))));
                for (offset, own) in tile.iter().zip(own.chunks(width)) {
                    numbers[offset * width..][..width].copy_from_slice(own);
                }
            }
            numbers
        })
    }

    /// The domain with a `margin`, as a fraction of its size, as far as `view` shows it.
    pub fn viewed(&self, view: &View, margin: f64) -> Region {
        let materials = self.backdrop.materials.iter().filter(|_| self.is_exterior);
        let margin = if self.is_exterior { SURROUNDINGS } else { margin };
        Region::around(self.skins.iter().chain(materials)).shown(
            self.dimension,
            view,
            margin,
            self.backdrop.floor,
        )
    }

    /// The flat region that a picture shows.
    pub fn pictured(&self, view: &View) -> Region {
        let mut region = self.viewed(view, 0.015);
        if self.dimension == 3 && view.slice.is_none() {
            let materials = self.backdrop.materials.iter().filter(|_| self.skins.is_empty());
            let bodies = Region::around(self.bodies().into_iter().chain(materials));
            let middle = bodies.min.y.midpoint(bodies.max.y);
            // A cut that is close to y = 0 is made there, for a round title.
            region.set(1, [if middle.abs() < 0.05 * bodies.sides().y { 0.0 } else { middle }; 2]);
        }
        region
    }

    /// The boundary that contains all the others, if the problem is interior.
    fn outer(&self) -> Option<&Skin> {
        let sized = self.skins.iter().map(|skin| (skin, Region::around([skin]).sides().norm()));
        sized.filter(|_| !self.is_exterior).max_by(|a, b| a.1.total_cmp(&b.1)).map(|(skin, _)| skin)
    }

    /// The boundaries without the one that contains them all, unless that is the only one.
    pub fn bodies(&self) -> Vec<&Skin> {
        let outer = self.outer().filter(|_| self.skins.len() > 1);
        self.skins.iter().filter(|skin| outer.is_none_or(|outer| outer.name != skin.name)).collect()
    }
}
