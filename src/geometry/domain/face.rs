//! The parts of a body between the seams in which others meet it.

use super::Component;
use super::fit::COINCIDENT;
use super::wall::Form;
use crate::geometry::atlas::{Obstacle, cut_triangle};
use crate::geometry::curve::Arcs;
use crate::geometry::{Atlas, Body, Bounds, Charted, Patch, PatchSide, Polygon, SIDES, View, recast};
use crate::parallel::Parallelism;
use crate::polynomial::Gauss;
use nalgebra::{Point, SVector, Vector2};
use std::borrow::Cow;
use std::sync::Arc;

/// A shorter span of a curve is left to its neighbour.
pub(crate) const SHORTEST_SPAN: f64 = 1e-9;

/// Triangles that one task cuts.
const TASK: usize = 512;

/// A body that meets another, and the slack between the two.
pub(crate) type Met<const D: usize> = (Component<D>, f64);

/// How a surface is to be cut.
#[derive(Clone, Copy)]
pub(crate) struct Fineness {
    /// The most patches before and after. With more, its triangles are cut instead.
    pub(crate) most_patches: [usize; 2],
    /// See [`Atlas::of_faces`].
    pub(crate) flatness: f64,
    pub(crate) is_labelled: bool,
    /// The triangles that a curved surface then stands as.
    pub(crate) triangles: usize,
}

enum Extent<const D: usize> {
    /// A body that meets no other.
    Whole(Component<D>),
    /// A range of the parameter on one piece of a curve.
    Span(Arcs, usize, [f64; 2]),
    /// An atlas of one patch.
    Patch(Charted),
    /// With the label of its triangle.
    Facet(Polygon, u32),
}

/// Each of its two sides faces one region of space.
#[derive(Clone)]
pub(crate) struct Face<const D: usize> {
    pub(crate) body: usize,
    /// A point well within it, and the normal there, out of its body.
    pub(crate) point: Point<f64, D>,
    pub(crate) normal: SVector<f64, D>,
    /// How far it may be from the faces that it meets.
    pub(crate) slack: f64,
    extent: Arc<Extent<D>>,
}

/// A point on the edge of a face.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rim<const D: usize> {
    pub(crate) point: Point<f64, D>,
    /// Out of the body.
    pub(crate) normal: SVector<f64, D>,
    /// The unit tangent into the face, at a right angle to the edge.
    pub(crate) inward: SVector<f64, D>,
}

impl<const D: usize> From<PatchSide> for Rim<D> {
    fn from(PatchSide { point, normal, leaving }: PatchSide) -> Self {
        Self { point: recast(point), normal: vector(normal), inward: vector(-leaving) }
    }
}

/// The same vector, where the two dimensions are equal but the compiler cannot know it.
fn vector<const FROM: usize, const TO: usize>(own: SVector<f64, FROM>) -> SVector<f64, TO> {
    recast::<FROM, TO>(own.into()).coords
}

/// A parameter between two others. The share is irrational, since curves often touch at their midpoints.
pub(crate) fn amid(from: f64, to: f64) -> f64 {
    from + std::f64::consts::LOG10_E * (to - from)
}

impl<const D: usize> Component<D> {
    /// Its faces, as the `body` with this index, where these `others` meet it.
    pub(crate) fn faces(
        &self,
        body: usize,
        others: &[Met<D>],
        (fineness, parallelism): (Fineness, Parallelism),
    ) -> Vec<Face<D>> {
        let mut slack = others.iter().fold(0.0, |most, other| other.1.max(most));
        let extents = match self.shape().view_of(self.body) {
            _ if others.is_empty() => vec![Extent::Whole(self.clone())],
            View::Curve(curve) => {
                let span = |(piece, range)| {
                    Some(Extent::Span(Arcs::of_span(&curve, piece, range).ok()?, piece, range))
                };
                self.spans(&curve, others).into_iter().filter_map(span).collect()
            }
            View::Surface(surface) => match self.cut_atlas(&surface, others, fineness) {
                Some(Atlas { patches, orientation }) => {
                    let alone = |patch: Patch| {
                        Extent::Patch(Charted::new(Atlas { patches: vec![patch], orientation }))
                    };
                    patches.into_iter().map(alone).collect()
                }
                None => {
                    let (triangles, mut extents) = (surface.body(self.body, fineness.triangles), Vec::new());
                    let pieces = self.cut_triangles(&triangles, others, (fineness.triangles, parallelism));
                    for (index, pieces) in pieces.into_iter().enumerate() {
                        let pieces = pieces.unwrap_or_else(|| vec![triangles.triangle(index).into()]);
                        let label = triangles.labels.get(index).copied().unwrap_or(0);
                        extents.extend(
                            pieces
                                .into_iter()
                                .filter(|own| own.area() > 0.0)
                                .map(|own| Extent::Facet(own, label)),
                        );
                    }
                    slack = slack.max(4.0 * sag(self.bounds().size(), fineness.triangles));
                    extents
                }
            },
        };
        let face = |extent: Extent<D>| {
            let (point, normal) = self.sample(&extent)?;
            Some(Face { body, point, normal, slack, extent: Arc::new(extent) })
        };
        extents.into_iter().filter_map(face).collect()
    }

    fn sample(&self, extent: &Extent<D>) -> Option<(Point<f64, D>, SVector<f64, D>)> {
        Some(match extent {
            Extent::Whole(own) => own.any_foot()?,
            Extent::Span(arcs, piece, [from, to]) => {
                let foot = arcs.foot(*piece, amid(*from, *to)).recast();
                (foot.point, foot.normal)
            }
            Extent::Patch(Charted { atlas, .. }) => {
                let (chart, at) = (&atlas.patches[0].chart, [amid(0.0, 1.0), amid(0.1, 1.0)]);
                (recast(chart.point(at)), vector(chart.normal(at) * atlas.orientation))
            }
            Extent::Facet(polygon, _) => (recast(polygon.middle()), vector(polygon.normal)),
        })
    }

    /// The piece and the range of each span of its `curve` between the places where `others` meet it.
    fn spans(&self, curve: &crate::geometry::Curve, others: &[Met<D>]) -> Vec<(usize, [f64; 2])> {
        let (mut cuts, mut spans) = (Vec::new(), Vec::new());
        for (other, slack) in others {
            if let (Form::Arcs(own), Form::Arcs(theirs)) = (&self.wall().form, &other.wall().form) {
                let feet = own.junctions(theirs, [COINCIDENT, *slack]).into_iter();
                cuts.extend(feet.map(|foot| (foot.element, foot.parameter)));
            }
        }
        cuts.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let mut cuts = cuts.into_iter().peekable();
        for (index, piece) in curve.pieces().enumerate() {
            let (least, mut from) = (SHORTEST_SPAN / piece.at(0.5).velocity.norm(), 0.0);
            while let Some((_, to)) = cuts.next_if(|cut| cut.0 == index) {
                if from + least <= to && to + least < 1.0 {
                    spans.push((index, [std::mem::replace(&mut from, to), to]));
                }
            }
            spans.push((index, [from, 1.0]));
        }
        spans
    }

    /// The patches of its `surface` that none of the `others` passes through, unless they would be too many.
    fn cut_atlas(
        &self,
        surface: &crate::geometry::Surface,
        others: &[Met<D>],
        fineness: Fineness,
    ) -> Option<Atlas> {
        let Fineness { most_patches: [before, after], flatness, is_labelled, .. } = fineness;
        let whole = match &self.wall().form {
            // A plane or another ball then cuts it along a circle of latitude.
            Form::Ellipsoid(ellipsoid) => {
                ellipsoid.atlas_facing(vector(others[0].0.foot(self.centroid(), f64::INFINITY)?.1))
            }
            _ => surface
                .atlas(self.body)
                .or_else(|| surface.faces(self.body, flatness, is_labelled, before))?,
        };
        (whole.patches.len() <= before).then(|| whole.cut(&obstacles(others), least_slack(others), after))?
    }

    /// For each of its `triangles`, which are about `count` if it is curved, the pieces that the `others` cut it into, if any.
    pub(crate) fn cut_triangles(
        &self,
        triangles: &Body,
        others: &[Met<D>],
        (count, parallelism): (usize, Parallelism),
    ) -> Vec<Option<Vec<Polygon>>> {
        let smallest =
            others.iter().fold(self.bounds().size(), |least, other| least.min(other.0.bounds().size()));
        let (obstacles, lengths) = (obstacles(others), [least_slack(others), sag(smallest, count)]);
        let task = |first: usize| {
            let indices = first..triangles.triangles.len().min(first + TASK);
            Vec::from_iter(indices.map(|index| cut_triangle(triangles.triangle(index), &obstacles, lengths)))
        };
        parallelism.map((0..triangles.triangles.len()).step_by(TASK), task).concat()
    }
}

/// About how far a ball of this `size` is from a polyhedron of so many `triangles`.
fn sag(size: f64, triangles: usize) -> f64 {
    size / triangles as f64
}

fn least_slack<const D: usize>(others: &[Met<D>]) -> f64 {
    others.iter().fold(f64::INFINITY, |least, other| other.1.min(least))
}

fn obstacles<const D: usize>(others: &[Met<D>]) -> Vec<Obstacle<'_>> {
    let mut all = Vec::new();
    for (other, slack) in others {
        all.push(match &other.wall().form {
            Form::Faces(faces) => Obstacle::of_mesh(faces, *slack),
            Form::Charted(charted) => Obstacle::of_charts(Cow::Borrowed(charted), *slack),
            Form::Ellipsoid(ellipsoid) => {
                Obstacle::of_charts(Cow::Owned(Charted::new(ellipsoid.atlas())), *slack)
            }
            Form::Arcs(_) => continue,
        });
    }
    all
}

impl<const D: usize> Face<D> {
    /// The same, with another `point` to stand for it.
    pub(crate) fn at(&self, point: Point<f64, D>) -> Self {
        Self { point, ..self.clone() }
    }

    /// Its place among the groups of its mesh.
    pub(crate) fn label(&self) -> u32 {
        match &*self.extent {
            Extent::Patch(charted) => charted.atlas.patches[0].label,
            &Extent::Facet(_, label) => label,
            Extent::Whole(_) | Extent::Span(..) => 0,
        }
    }

    /// Its piece of a curve, and the range of the parameter there.
    pub(crate) fn span(&self) -> Option<(usize, [f64; 2])> {
        if let Extent::Span(_, piece, range) = *self.extent { Some((piece, range)) } else { None }
    }

    /// Its patch, as an atlas.
    pub(crate) fn atlas(&self) -> Option<&Atlas> {
        if let Extent::Patch(charted) = &*self.extent { Some(&charted.atlas) } else { None }
    }

    pub(crate) fn bounds(&self) -> Bounds<D> {
        match &*self.extent {
            Extent::Whole(own) => own.bounds(),
            Extent::Span(arcs, ..) => arcs.bounds().recast(),
            Extent::Patch(charted) => charted.bounds().recast(),
            Extent::Facet(polygon, _) => polygon.bounds().recast(),
        }
    }

    /// Its closest point and the normal there, if that is within about `at_most`.
    pub(crate) fn foot(
        &self,
        point: Point<f64, D>,
        at_most: f64,
    ) -> Option<(Point<f64, D>, SVector<f64, D>)> {
        let foot = match &*self.extent {
            Extent::Whole(own) => return own.foot(point, at_most),
            Extent::Span(arcs, ..) => arcs.closest(recast(point), at_most)?.recast(),
            Extent::Patch(charted) => {
                crate::geometry::foot::Foot::from(charted.closest(recast(point), at_most)?).recast()
            }
            Extent::Facet(polygon, _) => {
                let foot = recast(polygon.closest(recast(point)));
                return ((foot - point).norm() <= at_most).then_some((foot, self.normal));
            }
        };
        Some((foot.point, foot.normal))
    }

    /// If it is a whole body, whether that holds `point`.
    pub(super) fn encloses(&self, point: Point<f64, D>) -> Option<bool> {
        if let Extent::Whole(own) = &*self.extent { Some(own.encloses(point)) } else { None }
    }

    /// The middle of each of its edges, with about the length of that, which for a curve's end is zero.
    pub(crate) fn rims(&self) -> Vec<(Rim<D>, f64)> {
        match &*self.extent {
            Extent::Whole(_) => Vec::new(),
            Extent::Span(arcs, piece, range) => {
                let rim = |end: usize| {
                    let foot = arcs.foot(*piece, range[end]);
                    let inward = Vector2::new(-foot.normal.y, foot.normal.x) * (1.0 - 2.0 * end as f64);
                    (
                        Rim {
                            point: recast(foot.point),
                            normal: vector(foot.normal),
                            inward: vector(inward),
                        },
                        0.0,
                    )
                };
                vec![rim(0), rim(1)]
            }
            Extent::Patch(Charted { atlas: Atlas { patches, orientation }, .. }) => {
                let sides = SIDES.into_iter().filter(|&(axis, end)| patches[0].has_side(axis, end));
                let rim = |(axis, end): (usize, usize)| {
                    (patches[0].side(axis, end, *orientation).into(), patches[0].side_length(axis, end))
                };
                sides.map(rim).collect()
            }
            Extent::Facet(polygon, _) => {
                let rim = |side: crate::geometry::segment::Segment<3>| {
                    let inward = vector(polygon.normal.cross(&side.vector()).try_normalize(0.0)?);
                    Some((
                        Rim { point: recast(side.at(0.5)), normal: self.normal, inward },
                        side.vector().norm(),
                    ))
                };
                polygon.sides().filter_map(rim).collect()
            }
        }
    }

    /// The signed area or volume of the cone from `apex` to it.
    pub(super) fn cone(&self, apex: Point<f64, D>, gauss: &Gauss) -> f64 {
        match &*self.extent {
            Extent::Whole(own) => own.wall().enclosed,
            Extent::Span(arcs, piece, [from, to]) => {
                let (piece, mut area) = (arcs.curve().piece(*piece), 0.0);
                let breaks = Vec::from_iter(piece.breaks().into_iter().map(|at| at.clamp(*from, *to)));
                for ends in breaks.windows(2) {
                    for (x, weight) in gauss.points.iter().zip(&gauss.weights) {
                        let jet = piece.at(ends[0] + x * (ends[1] - ends[0]));
                        area += 0.5
                            * weight
                            * (ends[1] - ends[0])
                            * (jet.position - recast::<D, 2>(apex)).perp(&jet.velocity);
                    }
                }
                area
            }
            Extent::Patch(charted) => charted.atlas.cone(recast(apex)),
            Extent::Facet(polygon, _) => -polygon.height(recast(apex)) * polygon.area() / 3.0,
        }
    }
}
