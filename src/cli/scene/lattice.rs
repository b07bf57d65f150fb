//! The region that output covers, and the evenly spaced points in it.

use super::{Floor, Position, Skin};
use crate::cli::arguments::View;

/// A box, which may be flat.
#[derive(Clone, Copy)]
pub struct Region {
    pub min: Position,
    pub max: Position,
}

impl Region {
    pub fn containing(points: impl IntoIterator<Item = Position>) -> Self {
        let (mut min, mut max) = (Position::repeat(f64::INFINITY), Position::repeat(f64::NEG_INFINITY));
        for point in points {
            (min, max) = (min.inf(&point), max.sup(&point));
        }
        Self { min, max }
    }

    pub fn around<'a>(skins: impl IntoIterator<Item = &'a Skin>) -> Self {
        Self::containing(skins.into_iter().flat_map(|skin| &skin.vertices).copied())
    }

    /// The region with a `margin`, as a fraction of its size, as far as `view` shows it. It reaches just past any `floor`.
    pub fn shown(mut self, dimension: usize, view: &View, margin: f64, floor: Option<Floor>) -> Self {
        /// The share of the size that is shown beneath a level floor.
        const BENEATH: f64 = 0.1;
        let middle = (self.min + self.max) / 2.0;
        let foot = floor.map(|floor| middle - floor.up * floor.height(&middle));
        self = Self::containing([self.min, self.max].into_iter().chain(foot));
        let size = self.sides().max();
        for axis in 0..dimension {
            let up = floor.map_or(0.0, |floor| floor.up[axis]);
            let [below, above] = [1.0, -1.0].map(|side| size * if up == side { BENEATH } else { margin });
            self.set(axis, [self.min[axis] - below, self.max[axis] + above]);
        }
        view.window.iter().for_each(|&(axis, range)| self.set(axis, range));
        if let Some((axis, value)) = view.slice {
            self.set(axis, [value; 2]);
        }
        self
    }

    /// Shrinks the region to its middle along `axis`.
    pub fn flatten(&mut self, axis: usize) {
        self.set(axis, [self.min[axis].midpoint(self.max[axis]); 2]);
    }

    /// What a camera that showed this flat region shows next, when `wanted` would suit the bodies. It keeps its
    /// proportions, and moves or draws back only as far as it must to keep them in sight. A window holds it still.
    pub fn following(mut self, wanted: &Self, view: &View) -> Self {
        /// The share of each side of `wanted` that may be lost. Its margins are wider than that.
        const SLACK: f64 = 0.2;
        let [across, up, normal] = self.axes();
        let open = Vec::from_iter(
            [across, up].into_iter().filter(|&axis| view.window.iter().all(|held| held.0 != axis)),
        );
        let needed = wanted.sides() * (1.0 - 2.0 * SLACK);
        let zoom = [across, up].map(|axis| needed[axis] / self.sides()[axis]).into_iter().fold(1.0, f64::max);
        for &axis in &open {
            let side = self.sides()[axis] * if open.len() == 2 { zoom } else { 1.0 };
            let [middle, aim] = [&self, wanted].map(|region| region.min[axis].midpoint(region.max[axis]));
            let play = (side - needed[axis]).max(0.0) / 2.0;
            let moved = middle.clamp(aim - play, aim + play);
            if moved != middle || zoom > 1.0 {
                self.set(axis, [moved - side / 2.0, moved + side / 2.0]);
            }
        }
        self.set(normal, [wanted.min[normal]; 2]);
        self
    }

    pub(super) fn set(&mut self, axis: usize, [from, to]: [f64; 2]) {
        (self.min[axis], self.max[axis]) = (from, to);
    }

    pub fn sides(&self) -> Position {
        self.max - self.min
    }

    /// The axes of a flat region: across, up, and normal to it.
    pub fn axes(&self) -> [usize; 3] {
        [[1, 2, 0], [0, 2, 1], [0, 1, 2]][self.sides().imin()]
    }
}

/// Points that fill a region, x running fastest.
#[derive(Clone, Copy)]
pub struct Lattice {
    pub region: Region,
    pub counts: [usize; 3],
}

impl Lattice {
    /// A nearly square lattice with `longest` points along the longest side, or else with about `total`.
    pub fn new(region: Region, longest: Option<usize>, total: usize) -> Self {
        /// The longest that a row may grow by itself, however thin the region.
        const MOST: f64 = 2000.0;
        let shares = region.sides() / region.sides().max();
        let open = || shares.iter().filter(|&&share| share > 0.0);
        let fitting = (total as f64 / open().product::<f64>()).powf(1.0 / open().count() as f64).min(MOST);
        let intervals = longest.map_or(fitting, |count| count as f64) - 1.0;
        let count =
            |share: f64| if share > 0.0 { (intervals * share).round().max(1.0) as usize + 1 } else { 1 };
        Self { region, counts: shares.map(count).into() }
    }

    fn strides(&self) -> [usize; 3] {
        [1, self.counts[0], self.counts[0] * self.counts[1]]
    }

    pub fn point_count(&self) -> usize {
        self.counts.iter().product()
    }

    /// The points along the first axis that has several.
    pub fn row_length(&self) -> usize {
        self.counts.into_iter().find(|&count| count > 1).unwrap_or(1)
    }

    fn steps(&self, index: usize) -> [usize; 3] {
        [0, 1, 2].map(|axis| index / self.strides()[axis] % self.counts[axis])
    }

    pub fn point(&self, index: usize) -> Position {
        let (min, sides, steps) = (self.region.min, self.region.sides(), self.steps(index));
        let fraction = |axis: usize| steps[axis] as f64 / (self.counts[axis] - 1).max(1) as f64;
        Position::from_fn(|axis, _| min[axis] + sides[axis] * fraction(axis))
    }

    /// The index of the lowest corner of each cell.
    pub fn first_corners(&self) -> impl Iterator<Item = usize> {
        let has_cell = |steps: &[usize; 3]| (0..3).all(|axis| steps[axis] + 1 < self.counts[axis].max(2));
        (0..self.point_count()).filter(move |&index| has_cell(&self.steps(index)))
    }

    /// From a cell's lowest corner to each of its corners: around its base, and then around its top.
    pub fn corner_offsets(&self) -> Vec<usize> {
        let strides = (0..3).filter(|&axis| self.counts[axis] > 1).map(|axis| self.strides()[axis]);
        match Vec::from_iter(strides)[..] {
            [a, b] => vec![0, a, a + b, b],
            [a, b, c] => vec![0, a, a + b, b, c, a + c, a + b + c, b + c],
            _ => vec![0],
        }
    }
}
