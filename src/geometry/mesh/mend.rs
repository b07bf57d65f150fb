//! Repairs that change what a mesh bounds by no more than a tolerance.

use super::Triangle;
use super::edges::{Edges, Side};
use super::welded::Welded;
use crate::geometry::Bounds;
use crate::geometry::error::counted;
use crate::geometry::hierarchy::Hierarchy;
use crate::geometry::segment::Segment;
use crate::sorting::sort_by_number;
use nalgebra::Point3;
use std::borrow::Cow;
use std::collections::HashSet;
use std::ops::ControlFlow;

/// What mending may change, as shares of the mesh's size.
#[derive(Clone, Copy)]
pub(super) struct Tolerances {
    /// Triangles no thicker than this are dropped.
    pub(super) thinnest: f64,
    /// Seams no wider than this are closed.
    pub(super) widest: f64,
}

/// Triangles under repair, and what has been done to them.
pub(super) struct Mender<'a> {
    pub(super) vertices: Cow<'a, [Point3<f64>]>,
    pub(super) triangles: Vec<[u32; 3]>,
    pub(super) labels: Vec<u32>,
    pub(super) edges: Edges,
    /// The holes that were closed and the slivers that were unfolded, in words.
    pub(super) further: Vec<String>,
    degenerate: usize,
    repeated: usize,
    welded: usize,
    widest_gap: f64,
    split: usize,
}

impl<'a> Mender<'a> {
    /// Drops degenerate and repeated triangles, and closes seams.
    ///
    /// Dropping a needle leaves two vertices to weld, and dropping a flat cap leaves a vertex on an edge,
    /// so closing seams also closes the slits that degenerate triangles filled.
    pub(super) fn run(welded: &'a Welded, tolerances: Tolerances) -> Self {
        let (thinnest, widest) = (welded.length(tolerances.thinnest), welded.length(tolerances.widest));
        let mut mender = Self {
            vertices: Cow::Borrowed(&welded.vertices),
            edges: Edges::default(),
            further: Vec::new(),
            triangles: welded.triangles.clone(),
            labels: welded.labels.clone(),
            degenerate: 0,
            repeated: 0,
            welded: 0,
            widest_gap: 0.0,
            split: 0,
        };
        let mut edges = mender.drop_useless(thinnest);
        if mender.weld(&edges.open, widest) {
            edges = mender.drop_useless(thinnest);
        }
        // A pass splits one edge of each triangle.
        for _ in 0..3 {
            if !mender.split_edges(&edges.open, widest) {
                break;
            }
            edges = Edges::new(mender.vertices.len(), &mender.triangles);
        }
        Self { edges, ..mender }
    }

    /// The repairs of `welded`, and then its own, in words.
    pub(super) fn repairs_after(&self, welded: &Welded) -> Vec<String> {
        let mut repairs = welded.repairs.clone();
        repairs.extend(self.repairs());
        repairs
    }

    fn repairs(&self) -> impl Iterator<Item = String> {
        [
            (
                self.degenerate,
                format!("dropped {} with no area", counted(self.degenerate, "degenerate face")),
            ),
            (self.repeated, format!("dropped {}", counted(self.repeated, "repeated face"))),
            (
                self.welded,
                format!(
                    "welded {} across gaps of up to {:.1e}",
                    counted(self.welded, "vertex"),
                    self.widest_gap
                ),
            ),
            (
                self.split,
                format!("closed {} by splitting the edges there", counted(self.split, "T-junction")),
            ),
        ]
        .into_iter()
        .filter_map(|(count, words)| (count > 0).then_some(words))
        .chain(self.further.clone())
    }

    /// Drops degenerate and repeated triangles, and returns the edges of the rest.
    pub(super) fn drop_useless(&mut self, thinnest: f64) -> Edges {
        let mut seen = HashSet::with_capacity(self.triangles.len());
        let is_useful = |&(mut corners, _): &([u32; 3], u32)| {
            let triangle = Triangle(corners.map(|vertex| self.vertices[vertex as usize]));
            let longest = triangle.edges().iter().map(|edge| edge.vector().norm()).fold(0.0, f64::max);
            if 2.0 * triangle.area_vector().norm() <= thinnest * longest {
                self.degenerate += 1;
                return false;
            }
            corners.sort_unstable();
            let is_new = seen.insert(corners);
            self.repeated += usize::from(!is_new);
            is_new
        };
        (self.triangles, self.labels) =
            self.triangles.iter().copied().zip(self.labels.iter().copied()).filter(is_useful).unzip();
        Edges::new(self.vertices.len(), &self.triangles)
    }

    /// The vertices of the open edges, and a tree over them.
    fn rim(&self, open: &[Side]) -> Option<(Vec<u32>, Hierarchy<3>)> {
        let mut rim: Vec<_> = open.iter().flat_map(|side| side.ends(&self.triangles)).collect();
        rim.sort_unstable();
        rim.dedup();
        let boxes: Vec<_> = rim.iter().map(|&vertex| Bounds::of_point(self.point(vertex))).collect();
        (!rim.is_empty()).then(|| (rim, Hierarchy::new(&boxes)))
    }

    /// Moves each vertex of the rim onto the first one within `widest`, and tells whether any moved.
    fn weld(&mut self, open: &[Side], widest: f64) -> bool {
        let Some((rim, tree)) = self.rim(open) else { return false };
        let mut target: Vec<u32> = (0..self.vertices.len() as u32).collect();
        for &leader in &rim {
            if target[leader as usize] != leader {
                continue;
            }
            tree.within::<()>(&Bounds::of_point(self.point(leader)).grown(widest), |item| {
                let vertex = rim[item];
                if vertex > leader && target[vertex as usize] == vertex {
                    target[vertex as usize] = leader;
                    self.welded += 1;
                    self.widest_gap = self.widest_gap.max((self.point(vertex) - self.point(leader)).norm());
                }
                ControlFlow::Continue(())
            });
        }
        self.triangles.iter_mut().flatten().for_each(|vertex| *vertex = target[*vertex as usize]);
        self.welded > 0
    }

    /// Splits open edges at the vertices of the rim that lie on them, and tells whether any do.
    fn split_edges(&mut self, open: &[Side], widest: f64) -> bool {
        let Some((rim, tree)) = self.rim(open) else { return false };
        let mut is_split = vec![false; self.triangles.len()];
        let before = self.split;
        for side in open {
            let triangle = side.triangle as usize;
            let corners = self.triangles[triangle];
            let [from, to, apex] = [0, 1, 2].map(|step| corners[(usize::from(side.corner) + step) % 3]);
            let edge = Segment { from: self.point(from), to: self.point(to) };
            let mut stops = Vec::new();
            tree.within::<()>(&Bounds::around([edge.from, edge.to]).grown(widest), |item| {
                let (vertex, point) = (rim[item], self.point(rim[item]));
                let fraction = edge.fraction(point);
                if 0.0 < fraction
                    && fraction < 1.0
                    && !corners.contains(&vertex)
                    && edge.distance(point) <= widest
                {
                    stops.push((fraction, vertex));
                }
                ControlFlow::Continue(())
            });
            // More junctions than the rim has vertices would be a tangle, not a seam.
            if stops.is_empty()
                || self.split - before > rim.len()
                || std::mem::replace(&mut is_split[triangle], true)
            {
                continue;
            }
            sort_by_number(&mut stops, &|stop| stop.0);
            self.split += stops.len();
            let mut last = from;
            for (_, vertex) in stops {
                self.triangles.push([std::mem::replace(&mut last, vertex), vertex, apex]);
            }
            self.labels.resize(self.triangles.len(), self.labels[triangle]);
            self.triangles[triangle] = [last, to, apex];
        }
        self.split > before
    }

    pub(super) fn triangle(&self, corners: [u32; 3]) -> Triangle {
        Triangle(corners.map(|vertex| self.point(vertex)))
    }

    pub(super) fn point(&self, vertex: u32) -> Point3<f64> {
        self.vertices[vertex as usize]
    }
}
