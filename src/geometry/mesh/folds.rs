//! Unfolding the slivers that rounding or smoothing has turned over.
//!
//! Such a sliver lies on its neighbours, back to front. If its tip has crossed its longest edge, the other diagonal
//! of the two triangles there covers the same surface once. If its two nearest corners have passed each other, they
//! become one.

use super::Body;
use super::mend::Mender;
use crate::geometry::error::counted;
use std::collections::HashSet;

/// Two triangles are folded if the cosine of the angle between them exceeds this, which is that of 26°.
const FOLDED: f64 = 0.9;

/// A sliver's height is at most this share of its length.
const SLENDER: f64 = 0.2;

/// Each repair may turn a neighbour over.
const PASSES: usize = 6;

/// Two triangles that share an edge.
struct Hinge {
    face: usize,
    across: usize,
    /// The ends of the edge as `face` runs along it, the tip of `face`, and that of `across`.
    corners: [u32; 4],
}

impl Mender<'_> {
    /// Unfolds the slivers that are no higher than `widest`, and tells whether there are any.
    pub(super) fn unfold_slivers(&mut self, widest: f64) -> bool {
        let passes = (0..PASSES).map(|_| self.unfold_once(widest));
        let count: usize = passes.take_while(|&count| count > 0).sum();
        self.further.extend((count > 0).then(|| format!("unfolded {}", counted(count, "flipped sliver"))));
        count > 0
    }

    fn unfold_once(&mut self, widest: f64) -> usize {
        let slivers =
            Vec::from_iter((0..self.triangles.len()).filter_map(|face| self.flipped_sliver(face, widest)));
        if slivers.is_empty() {
            return 0;
        }
        let mut edges = HashSet::new();
        for &[a, b, c] in &self.triangles {
            edges.extend([[a, b], [b, a], [b, c], [c, b], [c, a], [a, c]]);
        }
        let (mut touched, mut count) = (HashSet::new(), 0);
        let mut targets = Vec::from_iter(0..self.vertices.len() as u32);
        for Hinge { face: sliver, across, corners } in slivers {
            let [from, to, tip, opposite] = corners;
            if corners.iter().any(|vertex| touched.contains(vertex)) {
                continue;
            }
            let halves = [[from, opposite, tip], [opposite, to, tip]];
            let [first, second] = halves.map(|half| self.triangle(half).area_vector());
            let distance = |end: u32| (self.point(end) - self.point(tip)).norm();
            let nearer = if distance(from) < distance(to) { from } else { to };
            if first.dot(&second) > 0.0 && !edges.contains(&[tip, opposite]) {
                [self.triangles[sliver], self.triangles[across]] = halves;
                self.labels[sliver] = self.labels[across];
            } else if distance(nearer) <= widest {
                targets[tip as usize] = nearer;
            } else {
                continue;
            }
            touched.extend(corners);
            count += 1;
        }
        self.triangles.iter_mut().flatten().for_each(|vertex| *vertex = targets[*vertex as usize]);
        self.edges = self.drop_useless(0.0);
        count
    }

    /// The hinge at the longest edge of `face`, if that is a sliver folded onto at least two of its neighbours.
    fn flipped_sliver(&self, face: usize, widest: f64) -> Option<Hinge> {
        let hinge = |side: usize| {
            let [from, to, tip] = [0, 1, 2].map(|step| self.triangles[face][(side + step) % 3]);
            let across =
                Some(self.edges.neighbours[face][side]).filter(|&other| other != Body::NONE)? as usize;
            let opposite = self.triangles[across].into_iter().find(|vertex| ![from, to].contains(vertex))?;
            Some(Hinge { face, across, corners: [from, to, tip, opposite] })
        };
        let is_folded = |&Hinge { corners: [from, to, tip, opposite], .. }: &Hinge| {
            let [own, theirs] = [tip, opposite].map(|tip| self.triangle([from, to, tip]).area_vector());
            own.dot(&theirs) > FOLDED * own.norm() * theirs.norm()
        };
        let triangle = self.triangle(self.triangles[face]);
        let lengths = triangle.edges().map(|edge| edge.vector().norm());
        let longest = (0..3).max_by(|&a, &b| lengths[a].total_cmp(&lengths[b]))?;
        let height = 2.0 * triangle.area_vector().norm() / lengths[longest];
        let is_sliver = height <= widest.min(SLENDER * lengths[longest]);
        hinge(longest).filter(|_| is_sliver && (0..3).filter_map(hinge).filter(is_folded).count() >= 2)
    }
}
