//! A flat face or a curved patch, in plane coordinates that roughly keep lengths.

use super::arc::{PlaneArc, Role, jet};
use super::blocks;
use super::crossing::{Crossing, Plate, ranges_within};
use super::obstacle::{Obstacle, Slab};
use super::strips::Ruled;
use crate::geometry::Bounds;
use crate::geometry::atlas::chart::{Cell, Chart};
use crate::geometry::atlas::patch::{Patch, PatchSide, SIDES};
use crate::geometry::atlas::skew::{self, Corner};
use crate::geometry::atlas::tile::Tile;
use crate::geometry::mesh::Polygon;
use crate::geometry::segment::Segment;
use nalgebra::{Point3, Vector2, Vector3};

/// Orthonormal coordinates in a plane.
#[derive(Clone, Copy)]
pub(in crate::geometry::atlas) struct Axes {
    pub(in crate::geometry::atlas) origin: Point3<f64>,
    pub(in crate::geometry::atlas) right: Vector3<f64>,
    pub(in crate::geometry::atlas) up: Vector3<f64>,
}

impl Axes {
    pub(super) fn along(side: [Point3<f64>; 2], normal: Vector3<f64>) -> Self {
        let up = normal.cross(&(side[1] - side[0])).normalize();
        Self { origin: side[0], right: up.cross(&normal), up }
    }

    pub(in crate::geometry::atlas) fn coordinates(&self, point: Point3<f64>) -> Vector2<f64> {
        Vector2::new((point - self.origin).dot(&self.right), (point - self.origin).dot(&self.up))
    }

    pub(super) fn point(&self, at: Vector2<f64>) -> Point3<f64> {
        self.origin + self.right * at.x + self.up * at.y
    }

    fn rectangle(&self, Bounds { min, max }: Bounds<2>) -> [Point3<f64>; 4] {
        [[min.x, min.y], [max.x, min.y], [max.x, max.y], [min.x, max.y]]
            .map(|corner| self.point(corner.into()))
    }
}

enum Form<'a> {
    Flat(Axes),
    /// The coordinates are the parameters times these lengths.
    Curved(&'a Patch, Vector2<f64>),
}

pub(in crate::geometry::atlas) struct Unfolded<'a> {
    form: Form<'a>,
    outline: Vec<PlaneArc>,
    seams: Vec<PlaneArc>,
    /// Shorter lengths do not count.
    slack: f64,
}

impl<'a> Unfolded<'a> {
    pub(in crate::geometry::atlas) fn flat(axes: Axes, outline: Vec<PlaneArc>, slack: f64) -> Self {
        Self { form: Form::Flat(axes), outline, seams: Vec::new(), slack }
    }

    /// The face that some flat `patches` in one plane make. Their charts have this `orientation`.
    pub(super) fn of_face(patches: &[&Patch], orientation: f64, slack: f64) -> Self {
        let mut sides = Vec::new();
        for (patch, (axis, end)) in patches.iter().flat_map(|patch| SIDES.map(|side| (*patch, side))) {
            if patch.beyond[axis][end].is_some() && patch.has_side(axis, end) {
                sides.push((patch, axis, end, [0.0, 0.5, 1.0].map(|t| patch.along_side(axis, end, t))));
            }
        }
        // The axes follow the longest straight side.
        let merit = |[from, middle, to]: &[Point3<f64>; 3]| {
            let is_straight = (Segment { from: *from, to: *to }).distance(*middle) <= slack;
            (to - from).norm() * if is_straight { 1.0 } else { 1e-9 }
        };
        let longest = sides
            .iter()
            .map(|side| side.3)
            .reduce(|best, own| if merit(&own) > 1.001 * merit(&best) { own } else { best });
        let [from, _, to] = longest.unwrap_or([0.0, 0.5, 1.0].map(|t| patches[0].chart.point([t, 0.5])));
        // The normal of a sliver is uncertain, so each counts by its size.
        let areas = patches.iter().map(|patch| patch.chart.frames([0.5.into(); 2]).area().lane(0));
        let (axes, mut outline) =
            (Axes::along([from, to], areas.sum::<Vector3<f64>>().normalize()), Vec::new());
        for (patch, axis, end, _) in sides {
            let role = Role::Outline(dihedral(patch, (axis, end), orientation));
            PlaneArc::follow(
                &|t| axes.coordinates(patch.along_side(axis, end, t)),
                (slack, role),
                &mut outline,
            );
        }
        Self::flat(axes, outline, slack)
    }

    pub(super) fn of_patch(patch: &'a Patch, orientation: f64, slack: f64) -> Self {
        let length = |axis: usize| {
            let point = |t: f64| patch.chart.point(if axis == 0 { [t, 0.5] } else { [0.5, t] });
            (point(0.5) - point(0.0)).norm() + (point(1.0) - point(0.5)).norm()
        };
        let lengths = Vector2::new(length(0), length(1));
        let side = |(axis, end): (usize, usize)| {
            let mut ends = [Vector2::zeros(), lengths];
            ends.iter_mut().for_each(|own| own[axis] = end as f64 * lengths[axis]);
            PlaneArc::line(ends, Role::Outline(dihedral(patch, (axis, end), orientation)))
        };
        Self { form: Form::Curved(patch, lengths), outline: SIDES.map(side).into(), seams: Vec::new(), slack }
    }

    fn bounds(&self) -> Bounds<2> {
        self.outline.iter().fold(Bounds::empty(), |all, arc| all.union(&arc.bounds()))
    }

    /// Finds the seams in which these `obstacles` meet it, and says whether there are any.
    pub(super) fn meet(&mut self, obstacles: &[Obstacle]) -> bool {
        let (mut seams, mut slack) = (Vec::new(), self.slack);
        let tiles = match self.form {
            Form::Flat(_) => Vec::new(),
            Form::Curved(patch, _) => Tile::covering(&patch.chart, 0),
        };
        for obstacle in obstacles {
            let count = seams.len();
            match self.form {
                Form::Flat(axes) => {
                    let corners = axes.rectangle(self.bounds()).into();
                    let own = Polygon { corners, normal: axes.right.cross(&axes.up) };
                    obstacle.each_slab(&own.bounds(), &mut |slab| {
                        flat_seams((&own, &axes), slab, obstacle.slack, &mut seams);
                    });
                }
                Form::Curved(patch, lengths) => tiles.iter().for_each(|tile| {
                    obstacle.each_slab(&tile.bounds(), &mut |slab| {
                        curved_seams((&patch.chart, tile, lengths), slab, obstacle.slack, &mut seams);
                    });
                }),
            }
            slack = if seams.len() > count { slack.max(obstacle.slack) } else { slack };
        }
        seams.retain(|arc| arc.bounds().size() > slack);
        PlaneArc::close_gaps(&mut seams, slack);
        (self.seams, self.slack) = (seams, slack);
        !self.seams.is_empty()
    }

    /// Replaces its curved seams by chords that stay within `sag` of them.
    pub(super) fn straighten(&mut self, sag: f64) {
        std::mem::take(&mut self.seams).iter().for_each(|arc| arc.append_chords(sag, &mut self.seams));
    }

    pub(super) fn cells(&self, most: usize) -> Option<Vec<Ruled>> {
        // A curved outline may be a loop, which needs room around it.
        let margin = if self.outline.iter().all(PlaneArc::is_straight) { 0.0 } else { 0.25 };
        let (Bounds { min, max }, arcs) = (self.bounds(), [&self.outline[..], &self.seams].concat());
        let root = Bounds { min: min - (max - min) * margin, max: max + (max - min) * margin };
        blocks::cells(arcs, root, self.slack, most)
    }

    /// Its cells as patches with this `label` and this `orientation`, unless there are more than `most`.
    pub(in crate::geometry::atlas) fn patches(
        &self,
        (label, orientation): (u32, f64),
        most: usize,
    ) -> Option<Vec<Patch>> {
        let (cells, mut patches) = (self.cells(most)?, Vec::new());
        if let (Form::Curved(patch, _), [_]) = (&self.form, &cells[..]) {
            return Some(vec![(*patch).clone()]);
        }
        for flanks in cells {
            let is_polygon =
                matches!(self.form, Form::Flat(_)) && flanks.iter().all(|flank| flank.len() == 2);
            let patch = self.patch(flanks, orientation);
            patches.extend(if is_polygon { polygon_patches(&patch) } else { vec![patch] });
        }
        Some(patches.into_iter().map(|patch| Patch { label, ..patch }).collect())
    }

    fn patch(&self, flanks: Ruled, orientation: f64) -> Patch {
        let (whole, lengths) = match self.form {
            Form::Flat(axes) => (
                Chart::Flat(axes.rectangle(Bounds { min: [0.0; 2].into(), max: [1.0; 2].into() })),
                Vector2::repeat(1.0),
            ),
            Form::Curved(patch, lengths) => (patch.chart.clone(), lengths),
        };
        let flanks =
            flanks.map(|flank| Vec::from_iter(flank.iter().map(|term| term.component_div(&lengths))));
        // Only a side at an end of `v` may be a point.
        let length = |flank: &[Vector2<f64>]| {
            let [from, middle] = [0.0, 0.5].map(|t| whole.point(jet(flank, t)[0].into()));
            (middle - from).norm()
        };
        let [first, second] = [length(&flanks[0]), length(&flanks[1])];
        let cell = Cell::new(usize::from(first.min(second) > 1e-7 * first.max(second)), flanks);
        let middles = SIDES.map(|(axis, end)| {
            let mut middle = [0.5; 2];
            middle[axis] = end as f64;
            cell.parameters(middle).component_mul(&lengths)
        });
        let mut patch = Patch::bare(Chart::Trimmed(whole.into(), cell));
        for ((axis, end), middle) in SIDES.into_iter().zip(middles) {
            let is_on = |arc: &&PlaneArc| {
                arc.bounds().squared_distance(middle.into()).sqrt() <= 4.0 * self.slack
                    && arc.distance(middle) <= 4.0 * self.slack
            };
            if let Some(Role::Outline(Some([along, across]))) =
                self.outline.iter().find(is_on).map(|arc| arc.role)
                && patch.has_side(axis, end)
            {
                let PatchSide { normal, leaving, .. } = patch.side(axis, end, orientation);
                patch.beyond[axis][end] = Some(normal * along + leaving * across);
            }
        }
        patch
    }
}

/// See [`Role::Outline`].
fn dihedral(patch: &Patch, (axis, end): (usize, usize), orientation: f64) -> Option<[f64; 2]> {
    let beyond = patch.beyond[axis][end].filter(|_| patch.has_side(axis, end))?;
    let PatchSide { normal, leaving, .. } = patch.side(axis, end, orientation);
    Some([beyond.dot(&normal), beyond.dot(&leaving)])
}

/// Bilinear patches in place of a flat `patch` with straight sides.
fn polygon_patches(patch: &Patch) -> Vec<Patch> {
    let sides = [((1, 0), [0.0, 0.0]), ((0, 1), [1.0, 0.0]), ((1, 1), [1.0, 1.0]), ((0, 0), [0.0, 1.0])];
    let corners = sides.into_iter().filter(|&((axis, end), _)| patch.has_side(axis, end));
    skew::patches(
        corners
            .map(|((axis, end), start)| Corner {
                point: patch.chart.point(start),
                beyond: patch.beyond[axis][end],
            })
            .collect(),
    )
}

/// Appends the `seams` in which a `slab` meets the polygon `own`, in the coordinates of these `axes`.
fn flat_seams((own, axes): (&Polygon, &Axes), slab: &Slab, slack: f64, seams: &mut Vec<PlaneArc>) {
    let (chart, tile) = match slab.plate {
        Plate::Flat(other) => {
            let lines = own.meeting(other, slab.is_rim, slack).into_iter();
            return seams.extend(lines.map(|line| {
                PlaneArc::line([line.from, line.to].map(|end| axes.coordinates(end)), Role::Seam)
            }));
        }
        Plate::Curved(chart, tile) => (chart, tile),
    };
    let mut follow = |position: &dyn Fn(f64) -> Point3<f64>| {
        PlaneArc::follow(&|t| axes.coordinates(position(t)), (slack, Role::Seam), seams);
    };
    Crossing { chart, plate: Plate::Flat(own), slack }
        .each_curve(tile, &mut |curve| follow(&|t| chart.point(curve(t))));
    each_rim_on(Plate::Flat(own), slab, slack, &mut follow);
}

/// Likewise for a `tile` of a `chart`, whose parameters stand for these `lengths`.
fn curved_seams(
    (chart, tile, lengths): (&Chart, &Tile, Vector2<f64>),
    slab: &Slab,
    slack: f64,
    seams: &mut Vec<PlaneArc>,
) {
    let mut follow = |curve: &dyn Fn(f64) -> [f64; 2]| {
        // Along a side that is a point, a curve has no length.
        if (chart.point(curve(0.9)) - chart.point(curve(0.1))).norm() > 4.0 * slack {
            PlaneArc::follow(
                &|t| lengths.component_mul(&Vector2::from(curve(t))),
                (slack, Role::Seam),
                seams,
            );
        }
    };
    Crossing { chart, plate: slab.plate, slack }.each_curve(tile, &mut follow);
    each_rim_on(Plate::Curved(chart, tile), slab, slack, &mut |rim| {
        follow(&|t| tile.closest(chart, rim(t)).0)
    });
}

/// Takes a curve in space, as its point at each argument from 0 to 1.
type VisitRim<'a> = dyn FnMut(&dyn Fn(f64) -> Point3<f64>) + 'a;

/// Visits the parts of the rim of a curved `slab` that lie on a `plate`. A sheet that lies in a surface crosses it nowhere.
fn each_rim_on(plate: Plate, slab: &Slab, slack: f64, visit: &mut VisitRim) {
    let Plate::Curved(chart, tile) = slab.plate else { return };
    for ((axis, end), _) in SIDES.into_iter().zip(slab.is_rim).filter(|&(_, is_rim)| is_rim) {
        let point = |t: f64| {
            let mut at = tile.low.lerp(&tile.high, t);
            at[axis] = end as f64;
            chart.point(at.into())
        };
        for [from, to] in
            ranges_within(&|t| plate.distance(point(t)), (point(1.0) - point(0.0)).norm(), slack)
        {
            visit(&|t| point(from + t * (to - from)));
        }
    }
}
