//! A surface that others are cut along.

use super::crossing::Plate;
use crate::geometry::Bounds;
use crate::geometry::atlas::chart::Chart;
use crate::geometry::atlas::charted::Charted;
use crate::geometry::atlas::patch::SIDES;
use crate::geometry::mesh::{Body, Faces, Polygon};
use std::borrow::Cow;

enum Form<'a> {
    Mesh(&'a Faces),
    Charted(Cow<'a, Charted>),
}

pub(in crate::geometry) struct Obstacle<'a> {
    form: Form<'a>,
    /// A surface that comes this close meets it.
    pub(super) slack: f64,
}

/// A plate of an obstacle.
pub(super) struct Slab<'a> {
    pub(super) plate: Plate<'a>,
    /// For each side in turn, whether a sheet ends there.
    pub(super) is_rim: [bool; 4],
}

impl<'a> Obstacle<'a> {
    pub(in crate::geometry) fn of_mesh(faces: &'a Faces, slack: f64) -> Self {
        Self { form: Form::Mesh(faces), slack }
    }

    pub(in crate::geometry) fn of_charts(charted: Cow<'a, Charted>, slack: f64) -> Self {
        Self { form: Form::Charted(charted), slack }
    }

    /// Visits those of its slabs that may meet a `region`.
    pub(super) fn each_slab(&self, region: &Bounds<3>, visit: &mut dyn FnMut(&Slab)) {
        let region = region.grown(self.slack);
        match &self.form {
            Form::Mesh(faces) => faces.each_within(&region, &mut |triangle| {
                let [a, b, c] = faces.body.neighbours[triangle].map(|other| other == Body::NONE);
                let polygon = Polygon::from(faces.body.triangle(triangle));
                visit(&Slab { plate: Plate::Flat(&polygon), is_rim: [a, b, c, false] });
            }),
            Form::Charted(charted) => charted.each_within(&region, &mut |patch, tile| {
                let is_rim = |(axis, end): (usize, usize)| patch.is_rim(axis, end, charted.atlas.orientation);
                let Chart::Flat(corners) = patch.chart else {
                    let reaches =
                        |(axis, end): (usize, usize)| [tile.low, tile.high][end][axis] == end as f64;
                    let is_rim = SIDES.map(|side| reaches(side) && is_rim(side));
                    return visit(&Slab { plate: Plate::Curved(&patch.chart, tile), is_rim });
                };
                let polygon = Polygon { corners: corners.into(), normal: patch.chart.normal([0.5; 2]) };
                visit(&Slab {
                    plate: Plate::Flat(&polygon),
                    is_rim: [(1, 0), (0, 1), (1, 1), (0, 0)].map(is_rim),
                });
            }),
        }
    }
}
