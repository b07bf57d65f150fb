//! One chart of an atlas, with its sides.

use super::chart::Chart;
use nalgebra::{Point3, Vector3};

/// The four sides of a rectangle, each as the parameter that is constant on it and the end of that parameter's range.
pub(crate) const SIDES: [(usize, usize); 4] = [(0, 0), (0, 1), (1, 0), (1, 1)];

/// How a field behaves where another surface meets a side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Seam {
    /// As if the surface just went on.
    Flat,
    /// As in a concave crease, where the flux stays bounded.
    Concave,
    Singular,
}

/// A chart, and how it meets its neighbours.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Patch {
    pub(crate) chart: Chart,
    /// For each parameter and each end of its range, the outward normal beyond the middle of that side, if the
    /// surface has a crease there. At the rim of a sheet that is the patch's own back.
    pub(crate) beyond: [[Option<Vector3<f64>>; 2]; 2],
    /// Likewise for any seam along that side.
    pub(crate) seams: [[Option<Seam>; 2]; 2],
    /// Its place among the groups of its mesh.
    pub(crate) label: u32,
    /// Flat patches with the same number make one face, whose outline is their creases.
    pub(super) face: u32,
    /// Names of the corners, counterclockwise from the origin of the parameters. Patches that meet corner to corner
    /// share them, and a side that is a point has one name at both ends.
    pub(super) corners: [u32; 4],
}

/// The middle of one side of a patch.
pub(crate) struct PatchSide {
    pub(crate) point: Point3<f64>,
    /// Out of the body.
    pub(crate) normal: Vector3<f64>,
    /// The unit tangent that leaves the patch at a right angle to the side.
    pub(crate) leaving: Vector3<f64>,
}

impl Patch {
    /// With no creases, in an atlas whose patches need not meet corner to corner.
    pub(super) fn bare(chart: Chart) -> Self {
        Self {
            chart,
            beyond: Default::default(),
            seams: Default::default(),
            label: 0,
            face: 0,
            corners: [0; 4],
        }
    }

    /// The point at this `share` of one side.
    pub(super) fn along_side(&self, axis: usize, end: usize, share: f64) -> Point3<f64> {
        self.chart.point(if axis == 0 { [end as f64, share] } else { [share, end as f64] })
    }

    /// That of its chord.
    pub(crate) fn side_length(&self, axis: usize, end: usize) -> f64 {
        (self.along_side(axis, end, 1.0) - self.along_side(axis, end, 0.0)).norm()
    }

    /// Whether that side is more than a point.
    pub(crate) fn has_side(&self, axis: usize, end: usize) -> bool {
        let length = |end: usize| self.side_length(axis, end);
        if axis == 1 { !self.chart.has_corner_at(end) } else { length(end) > 1e-7 * length(1 - end) }
    }

    /// In an atlas of this `orientation`.
    pub(crate) fn side(&self, axis: usize, end: usize, orientation: f64) -> PatchSide {
        let mut middle = [0.5; 2];
        middle[axis] = end as f64;
        let frames = self.chart.frames(middle.map(Into::into));
        let [along, across] = [1 - axis, axis].map(|axis| frames.tangents[axis].lane(0));
        let leaving =
            (across - along * (across.dot(&along) / along.norm_squared())) * (2.0 * end as f64 - 1.0);
        PatchSide {
            point: frames.position.lane(0).into(),
            normal: self.chart.normal(middle) * orientation,
            leaving: leaving.normalize(),
        }
    }

    /// Whether a sheet ends at that side.
    pub(super) fn is_rim(&self, axis: usize, end: usize, orientation: f64) -> bool {
        self.beyond[axis][end].is_some_and(|beyond| {
            self.has_side(axis, end) && (beyond + self.side(axis, end, orientation).normal).norm() < 1e-6
        })
    }
}
