//! Closing the small holes of a surface that is to have an inside.

use super::edges::Edges;
use super::face::triangulate;
use super::mend::Mender;
use super::sets::Sets;
use crate::geometry::Bounds;
use crate::geometry::error::counted;
use nalgebra::Vector3;
use std::collections::{BTreeMap, HashMap};

/// The largest hole that is closed, as a share of its surface's area.
const LARGEST_HOLE: f64 = 0.01;

/// If its small holes together have more than this share of a surface's area, none is closed.
const LARGEST_TOTAL: f64 = 0.05;

/// Cutting a rim into triangles can take time quadratic in its edges.
const LONGEST_RIM: usize = 20_000;

/// How a hole is filled.
#[derive(Clone, Copy)]
pub(super) enum Filling {
    /// Between the vertices of its rim, which suits any outline.
    Flat,
    /// About a new vertex in its middle, which repeats no edge of the mesh.
    Fan,
}

/// In the order to try them.
pub(super) const FILLINGS: [Filling; 2] = [Filling::Flat, Filling::Fan];

/// The area of one connected surface, and that of its small holes.
#[derive(Default)]
struct Areas {
    surface: f64,
    holes: f64,
}

impl Mender<'_> {
    /// Fills the small holes, and returns a box around each.
    pub(super) fn close_holes(&mut self, filling: Filling) -> Vec<Bounds<3>> {
        let mut surfaces = Sets::of_triangles(&self.triangles, self.vertices.len());
        let mut areas = HashMap::<usize, Areas>::new();
        for (triangle, &corners) in self.triangles.iter().enumerate() {
            areas.entry(surfaces.leader(triangle)).or_default().surface += self.area(&[corners]);
        }
        let mut fillings = Vec::new();
        for (rim, beside) in self.rims().into_iter().filter(|(rim, _)| (3..=LONGEST_RIM).contains(&rim.len()))
        {
            let (triangles, surface) = (self.filled(&rim, filling), surfaces.leader(beside));
            let area = self.area(&triangles);
            if area <= LARGEST_HOLE * areas[&surface].surface {
                areas.entry(surface).or_default().holes += area;
                fillings.push((triangles, surface, self.labels[beside]));
            }
        }
        fillings.retain(|(_, surface, _)| areas[surface].holes <= LARGEST_TOTAL * areas[surface].surface);

        let (mut holes, mut area) = (Vec::new(), 0.0);
        for (triangles, _, label) in fillings {
            holes.push(Bounds::around(triangles.iter().flatten().map(|&vertex| self.point(vertex))));
            area += self.area(&triangles);
            self.triangles.extend(triangles);
            self.labels.resize(self.triangles.len(), label);
        }
        if let Some(widest) = holes.iter().map(Bounds::size).reduce(f64::max) {
            let count = counted(holes.len(), "hole");
            self.further.push(format!("closed {count} up to {widest:.1e} wide, with an area of {area:.1e}"));
            self.edges = Edges::new(self.vertices.len(), &self.triangles);
        }
        holes
    }

    fn area(&self, triangles: &[[u32; 3]]) -> f64 {
        triangles.iter().map(|&corners| self.triangle(corners).area_vector().norm()).sum()
    }

    /// The loops of open edges, none of which passes a vertex twice, each with a triangle beside it.
    fn rims(&self) -> Vec<(Vec<u32>, usize)> {
        // From each end of each open edge: the other end, and the edge's place. Those that run against their
        // triangles come last, and so are taken first, since a filling should face as they do.
        let mut ways = BTreeMap::<u32, Vec<(u32, usize)>>::new();
        for end in [0, 1] {
            for (place, side) in self.edges.open.iter().enumerate() {
                let ends = side.ends(&self.triangles);
                ways.entry(ends[end]).or_default().push((ends[1 - end], place));
            }
        }
        let (mut is_walked, mut rims) = (vec![false; self.edges.open.len()], Vec::new());
        for start in Vec::from_iter(ways.keys().copied()) {
            let (mut path, mut places) = (vec![start], HashMap::from([(start, 0)]));
            while let Some((next, edge)) = ways.get_mut(&path[path.len() - 1]).and_then(Vec::pop) {
                if std::mem::replace(&mut is_walked[edge], true) {
                    continue;
                }
                if let Some(&place) = places.get(&next) {
                    let rim = path.split_off(place);
                    rim.iter().for_each(|vertex| _ = places.remove(vertex));
                    rims.push((rim, self.edges.open[edge].triangle as usize));
                }
                places.insert(next, path.len());
                path.push(next);
            }
        }
        rims
    }

    fn filled(&mut self, rim: &[u32], filling: Filling) -> Vec<[u32; 3]> {
        let mut triangles = Vec::new();
        match filling {
            Filling::Flat => triangulate(&self.vertices, rim, &mut triangles),
            Filling::Fan => {
                let sum: Vector3<f64> = rim.iter().map(|&vertex| self.point(vertex).coords).sum();
                let middle = self.vertices.len() as u32;
                self.vertices.to_mut().push((sum / rim.len() as f64).into());
                triangles.extend((0..rim.len()).map(|k| [rim[k], rim[(k + 1) % rim.len()], middle]));
            }
        }
        triangles
    }
}
