//! An atlas with a search tree over its tiles.

use super::tile::Tile;
use super::{Atlas, Chart, Patch};
use crate::geometry::Bounds;
use crate::geometry::foot::{Foot, spread};
use crate::geometry::hierarchy::{Hierarchy, stop_at};
use crate::geometry::mesh::{Faces, Triangle};
use nalgebra::{Point3, Vector3};

/// A tile is halved at most so often in a search for a contact. Its sag is then below rounding.
const DEEPEST: usize = 120;

/// A body in place, ready for searches.
#[derive(Clone)]
pub(crate) struct Charted {
    pub(crate) atlas: Atlas,
    tiles: Vec<Tile>,
    tree: Hierarchy<3>,
}

/// A point of an atlas.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    pub(crate) patch: usize,
    pub(crate) parameters: [f64; 2],
    pub(crate) point: Point3<f64>,
    /// Out of the body.
    pub(crate) normal: Vector3<f64>,
}

impl From<Site> for Foot<3> {
    fn from(Site { patch, point, normal, .. }: Site) -> Self {
        Self { element: patch, parameter: 0.0, point, normal }
    }
}

/// One side of a search for a contact.
#[derive(Clone, Copy)]
enum Piece<'a> {
    Curved(&'a Chart, &'a Tile),
    Flat(&'a Triangle),
}

impl Charted {
    pub(crate) fn new(atlas: Atlas) -> Self {
        let tiles = atlas.tiles();
        Self { tree: Hierarchy::new(&Vec::from_iter(tiles.iter().map(Tile::bounds))), tiles, atlas }
    }

    pub(in crate::geometry) fn bounds(&self) -> Bounds<3> {
        self.tree.bounds()
    }

    /// The closest point, if one is within `at_most`. On a crease it is that of the side whose normal is most nearly
    /// in line with `point`, since that one tells inside from out.
    pub(crate) fn closest(&self, point: Point3<f64>, at_most: f64) -> Option<Site> {
        self.tree.nearest(point, at_most, |index, best| {
            let (tile, chart) = (&self.tiles[index], self.chart(index));
            if tile.triangles.iter().all(|triangle| triangle.closest(point).0 > best + tile.sag) {
                return None;
            }
            let (parameters, foot) = tile.closest(chart, point);
            let (offset, normal) = (point - foot, chart.normal(parameters) * self.atlas.orientation);
            let distance = offset.norm() + 1e-6 * (offset.norm() - offset.dot(&normal).abs());
            Some((distance, Site { patch: tile.patch, parameters, point: foot, normal }))
        })
    }

    /// Whether `point`, which is not on the body, is inside it.
    pub(in crate::geometry) fn encloses(&self, point: Point3<f64>) -> bool {
        self.bounds().squared_distance(point) == 0.0
            && self
                .closest(point, f64::INFINITY)
                .is_some_and(|site| (point - site.point).dot(&site.normal) < 0.0)
    }

    /// Points near the middles of up to `count` tiles, spread over the body.
    pub(in crate::geometry) fn samples(&self, count: usize) -> Vec<Foot<3>> {
        let middle = |index: usize| self.closest(self.tiles[index].bounds().center(), f64::INFINITY);
        spread(self.tiles.iter().map(|tile| tile.bounds().size()), count)
            .filter_map(middle)
            .map(Foot::from)
            .collect()
    }

    /// A point near where the bodies cross, or come within `tolerance`.
    pub(in crate::geometry) fn contact(&self, other: &Self, tolerance: f64) -> Option<Point3<f64>> {
        self.tree.pairs_with(&other.tree, tolerance, |a, b| {
            stop_at(contact(self.piece(a), other.piece(b), tolerance, 0))
        })
    }

    /// The same for a mesh.
    pub(in crate::geometry) fn mesh_contact(&self, faces: &Faces, tolerance: f64) -> Option<Point3<f64>> {
        self.tiles.iter().enumerate().find_map(|(index, tile)| {
            faces.find(&tile.bounds().grown(tolerance), |triangle| {
                contact(self.piece(index), Piece::Flat(&triangle), tolerance, 0)
            })
        })
    }

    /// Visits the tiles whose bounds meet a `region`, with their patches.
    pub(super) fn each_within(&self, region: &Bounds<3>, visit: &mut dyn FnMut(&Patch, &Tile)) {
        self.tree.each_within(region, &mut |index| {
            visit(&self.atlas.patches[self.tiles[index].patch], &self.tiles[index])
        });
    }

    fn chart(&self, tile: usize) -> &Chart {
        &self.atlas.patches[self.tiles[tile].patch].chart
    }

    fn piece(&self, tile: usize) -> Piece<'_> {
        Piece::Curved(self.chart(tile), &self.tiles[tile])
    }
}

impl Piece<'_> {
    /// Its sag, and the triangles that it lies within that distance of.
    fn outline(&self) -> (f64, &[Triangle]) {
        match self {
            Self::Curved(_, tile) => (tile.sag, &tile.triangles),
            Self::Flat(triangle) => (0.0, std::slice::from_ref(*triangle)),
        }
    }
}

/// Halves the piece that sags more, until the two are clearly apart or as good as flat.
fn contact(first: Piece, second: Piece, tolerance: f64, depth: usize) -> Option<Point3<f64>> {
    let ((sag, own), (their_sag, theirs)) = (first.outline(), second.outline());
    let reach = sag + their_sag + tolerance;
    let near = own.iter().find_map(|a| theirs.iter().find_map(|b| a.contact(b, reach)))?;
    match if sag >= their_sag { (first, second) } else { (second, first) } {
        (Piece::Curved(chart, tile), other) if reach > 2.0 * tolerance && depth < DEEPEST => tile
            .halves(chart)
            .iter()
            .find_map(|half| contact(Piece::Curved(chart, half), other, tolerance, depth + 1)),
        _ => Some(near),
    }
}
