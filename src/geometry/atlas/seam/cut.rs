//! Whole atlases and single triangles, cut along their seams.

use super::arc::{PlaneArc, Role, jet};
use super::obstacle::Obstacle;
use super::unfolded::{Axes, Unfolded};
use crate::geometry::atlas::Atlas;
use crate::geometry::atlas::patch::Patch;
use crate::geometry::mesh::{Polygon, Triangle};
use std::collections::HashMap;

impl Atlas {
    /// The same surface, in patches that none of the `obstacles` passes through, unless that takes more than `most`. Its own lengths
    /// count from `slack` on.
    pub(in crate::geometry) fn cut(&self, obstacles: &[Obstacle], slack: f64, most: usize) -> Option<Self> {
        let mut patches = Vec::new();
        for group in self.faces() {
            let mut face = match group[0].chart.is_flat() {
                true => Unfolded::of_face(&group, self.orientation, slack),
                false => Unfolded::of_patch(group[0], self.orientation, slack),
            };
            if face.meet(obstacles) {
                patches.extend(
                    face.patches((group[0].label, self.orientation), most.checked_sub(patches.len())?)?,
                );
            } else {
                patches.extend(group.into_iter().cloned());
            }
        }
        (patches.len() <= most).then_some(Self { patches, orientation: self.orientation })
    }

    /// Its patches, with those of each flat face together.
    fn faces(&self) -> Vec<Vec<&Patch>> {
        let (mut faces, mut places) = (Vec::<Vec<&Patch>>::new(), HashMap::new());
        for patch in &self.patches {
            let place = if patch.chart.is_flat() {
                *places.entry(patch.face).or_insert(faces.len())
            } else {
                faces.len()
            };
            faces.resize(faces.len().max(place + 1), Vec::new());
            faces[place].push(patch);
        }
        faces
    }
}

/// Pieces of a `triangle` with three or four corners, which none of the `obstacles` passes through, if any meets it. Their sides
/// stay within `sag` of a curved seam.
pub(in crate::geometry) fn cut_triangle(
    triangle: Triangle,
    obstacles: &[Obstacle],
    [slack, sag]: [f64; 2],
) -> Option<Vec<Polygon>> {
    let whole = Polygon::from(triangle);
    let longest = whole.sides().max_by(|a, b| a.vector().norm().total_cmp(&b.vector().norm()))?;
    if whole.area() <= slack * longest.vector().norm() {
        return None;
    }
    let axes = Axes::along([longest.from, longest.to], whole.normal);
    let outline = whole.sides().map(|side| [side.from, side.to].map(|end| axes.coordinates(end)));
    let mut face =
        Unfolded::flat(axes, outline.map(|ends| PlaneArc::line(ends, Role::Outline(None))).collect(), slack);
    if !face.meet(obstacles) {
        return None;
    }
    face.straighten(sag);
    let mut pieces = Vec::new();
    for flanks in face.cells(usize::MAX)? {
        let mut corners =
            Vec::from([(0, 0.0), (1, 0.0), (1, 1.0), (0, 1.0)].map(|(side, t)| jet(&flanks[side], t)[0]));
        corners.dedup_by(|a, b| (*a - *b).norm() <= 1e-3 * slack);
        if (corners[1] - corners[0]).perp(&(corners[corners.len() - 1] - corners[0])) < 0.0 {
            corners.reverse();
        }
        let corners = Vec::from_iter(corners.into_iter().map(|corner| axes.point(corner)));
        pieces.extend((corners.len() > 2).then_some(Polygon { corners, normal: whole.normal }));
    }
    (pieces.len() > 1).then_some(pieces)
}
