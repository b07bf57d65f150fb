//! The closed curves and surfaces that hold the regions between faces.
//!
//! The sides of faces that meet around an edge, with nothing between, face one region. Those that are linked so make a *shell*, and an
//! infinite plane may close it. A shell either holds its region, or is a hole in it.

use super::HalfSpace;
use super::face::Face;
use super::tiling::{Labels, Tiling};
use crate::geometry::Sets;
use crate::parallel::Parallelism;
use crate::polynomial::Gauss;
use crate::sorting::sort_by_number;
use nalgebra::Point;

/// Faces whose links one task finds.
const TASK: usize = 256;

/// A shell that holds its region.
#[derive(Clone)]
pub(crate) struct Contour<const D: usize> {
    pub(crate) label: f64,
    /// The area or the volume within it.
    pub(crate) enclosed: f64,
    pub(crate) ends_on_plane: bool,
    /// Each of its faces, as an index among all that there were, and its side.
    pub(crate) members: Vec<(usize, usize)>,
    tiling: Tiling<D>,
}

impl<const D: usize> Contour<D> {
    /// Whether `point`, which is not on it, is within it.
    pub(crate) fn holds(&self, point: Point<f64, D>) -> bool {
        if let Some(is_inside) = self.tiling.faces[0].encloses(point) {
            return is_inside;
        }
        // Beside a plane, the bounds of the faces are those of the region.
        self.tiling.bounds().squared_distance(point) == 0.0
            && self.tiling.closest(point, f64::INFINITY, &|_| true).is_some_and(|nearest| {
                self.members.binary_search(&(self.members[nearest.face].0, nearest.side)).is_ok()
            })
    }

    /// One of its faces.
    pub(crate) fn face(&self) -> &Face<D> {
        &self.tiling.faces[0]
    }
}

impl<const D: usize> Tiling<D> {
    /// The contours of the regions with these `labels` above any `plane`, from the smallest up.
    pub(crate) fn contours(
        &self,
        labels: &Labels,
        plane: Option<&HalfSpace<D>>,
        parallelism: Parallelism,
    ) -> Vec<Contour<D>> {
        let (count, label) =
            (self.faces.len(), |(face, side): (usize, usize)| labels(face).map_or(0.0, |own| own[side]));
        let task = |first: usize| {
            let sides =
                (2 * first..2 * count.min(first + TASK)).filter(|own| label((own / 2, own % 2)) != 0.0);
            Vec::from_iter(sides.map(|own| (own, self.links((own / 2, own % 2), labels, plane))))
        };
        let (mut sets, mut is_on_plane) = (Sets::new(2 * count), vec![false; 2 * count]);
        for (own, (others, reaches_plane)) in
            parallelism.map((0..count).step_by(TASK), task).into_iter().flatten()
        {
            others.into_iter().for_each(|other| sets.join(own, other));
            is_on_plane[own] = reaches_plane;
        }
        let (gauss, mut contours) = (Gauss::new(8), Vec::new());
        for shell in sets.members() {
            let members = Vec::from_iter(shell.iter().map(|own| (own / 2, own % 2)));
            if label(members[0]) == 0.0 {
                continue;
            }
            let (ends_on_plane, point) =
                (shell.iter().any(|&own| is_on_plane[own]), self.faces[members[0].0].point);
            let apex = plane.filter(|_| ends_on_plane).map_or(point, |plane| plane.foot(&point));
            let cones = members
                .iter()
                .map(|&(face, side)| self.faces[face].cone(apex, &gauss) * (2.0 * side as f64 - 1.0));
            let (enclosed, gross) =
                cones.fold((0.0, 0.0), |(net, gross), cone| (net + cone, gross + cone.abs()));
            let faces = || Tiling::new(members.iter().map(|&(face, _)| self.faces[face].clone()).collect());
            if enclosed > 1e-12 * gross + self.faces[members[0].0].slack.powi(2) {
                contours.push(Contour {
                    label: label(members[0]),
                    enclosed,
                    ends_on_plane,
                    tiling: faces(),
                    members,
                });
            }
        }
        sort_by_number(&mut contours, &|contour| contour.enclosed);
        contours
    }

    /// The sides that one `side` of a `face` is linked to, each as twice its face and its side, and whether it ends on the `plane`.
    fn links(
        &self,
        (face, side): (usize, usize),
        labels: &Labels,
        plane: Option<&HalfSpace<D>>,
    ) -> (Vec<usize>, bool) {
        let (own, mut others, mut reaches_plane) = (&self.faces[face], Vec::new(), false);
        let is_sheet = labels(face).is_some_and(|[outside, inside]| outside == inside);
        for (rim, _) in own.rims() {
            if plane.is_some_and(|plane| plane.height(&rim.point) <= 2.0 * own.slack) {
                reaches_plane = true;
                continue;
            }
            let next = self.around((face, side), &rim, labels).map(|found| 2 * found[0].face + found[0].side);
            others.extend(next.or(is_sheet.then_some(2 * face + 1 - side)));
        }
        (others, reaches_plane)
    }
}
