//! Spheres, cylinders and tori, as quarter turns of their meridians.

use super::chart::{Chart, Meridian};
use super::{Atlas, Patch};
use crate::geometry::Affine;
use nalgebra::Vector2;
use std::f64::consts::FRAC_PI_2;

const QUARTERS: usize = 4;

impl Atlas {
    /// With its poles on the z axis.
    pub(in crate::geometry) fn unit_sphere() -> Self {
        Self::revolved(&[-1, 0].map(|quarter| quarter_arc(0.0, 1.0, quarter)), false)
    }

    /// About the z axis, from the height -1 to 1.
    pub(in crate::geometry) fn unit_cylinder() -> Self {
        let corners = [[0.0, -1.0], [1.0, -1.0], [1.0, 1.0], [0.0, 1.0]].map(Vector2::from);
        let mut atlas =
            Self::revolved(&[0, 1, 2].map(|side| Meridian::Line([corners[side], corners[side + 1]])), false);
        for below in 0..2 * QUARTERS {
            let (above, patches) = (below + QUARTERS, &mut atlas.patches);
            patches[below].beyond[1][1] = Some(patches[above].chart.normal([0.5, 0.0]));
            patches[above].beyond[1][0] = Some(patches[below].chart.normal([0.5, 1.0]));
        }
        atlas
    }

    /// About the z axis, with a ring of radius 1.
    pub(in crate::geometry) fn unit_torus(tube: f64) -> Self {
        Self::revolved(&[0, 1, 2, 3].map(|quarter| quarter_arc(1.0, tube, quarter)), true)
    }

    /// `meridians` run counterclockwise, and from pole to pole unless they form a ring.
    fn revolved(meridians: &[Meridian], is_ring: bool) -> Self {
        Self::grid([QUARTERS, meridians.len()], is_ring, |quarter, row| Chart::Revolved {
            meridian: meridians[row],
            longitudes: [quarter, quarter + 1].map(|end| end as f64 * FRAC_PI_2),
            map: Affine::identity(),
        })
    }

    /// So many columns and rows of charts. The rows are closed, and the columns are if the surface `is_ring`.
    pub(super) fn grid(
        [columns, rows]: [usize; 2],
        is_ring: bool,
        mut chart: impl FnMut(usize, usize) -> Chart,
    ) -> Self {
        let name = |(column, row): (usize, usize)| match row {
            _ if is_ring => row % rows * columns + column % columns,
            _ if row.is_multiple_of(rows) => row * columns,
            _ => row * columns + column % columns,
        } as u32;
        let patch = |index: usize| {
            let (column, row) = (index % columns, index / columns);
            let corners =
                [(column, row), (column + 1, row), (column + 1, row + 1), (column, row + 1)].map(name);
            Patch { face: row as u32, corners, ..Patch::bare(chart(column, row)) }
        };
        Self { patches: (0..columns * rows).map(patch).collect(), orientation: 1.0 }
    }
}

fn quarter_arc(ring: f64, radius: f64, quarter: i32) -> Meridian {
    Meridian::Arc { ring, radius, latitudes: [quarter, quarter + 1].map(|end| f64::from(end) * FRAC_PI_2) }
}
