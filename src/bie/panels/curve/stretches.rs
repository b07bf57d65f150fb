//! The stretches of a curve on which one condition holds between the same two materials.

use super::order::Singularity;

use super::wall::{Span, Stretch, Wall};
use crate::bie::error::Error;
use crate::bie::panels::contract::Place;
use crate::bie::setting::{Classifier, Setting, Sides};
use crate::geometry::{SHORTEST_SPAN, Seam, amid};
use crate::polynomial::bisect;
use std::f64::consts::PI;

/// Data and parts are sampled this densely, so that a narrow inlet between nodes is found.
pub(super) const SAMPLE_SPACING: f64 = 1.0 / 1024.0;

/// About the least power of the distance in a field where materials meet, and where two kinds of condition do at a
/// right angle.
const AT_A_JUNCTION: f64 = 0.6;

/// That where joined walls make a convex corner of the domain.
const IN_A_CORNER: f64 = 1.5;

/// The stretches of `body`, which is on `wall`, in order. A plain wall has none. A mover has a wall `at_rest` too.
pub(super) fn stretches(
    setting: &Setting<2>,
    body: usize,
    (wall, at_rest): (&Wall, Option<&Wall>),
) -> Result<Vec<Stretch>, Error> {
    let Setting { regions, conditions, .. } = setting;
    let boundary = regions.boundary_of(body);
    if !conditions.has_local_conditions(boundary) {
        return Ok(Vec::new());
    }
    let (classifier, mut found) = (setting.classifier(boundary)?, Vec::<Stretch>::new());
    let classified = at_rest.unwrap_or(wall);
    for (face, whole, sides) in faces(setting, body, wall) {
        let Span { piece, start, end } = whole;
        let least = SHORTEST_SPAN / wall.point_at(Place::on_curve(piece, 0.5)).weight;
        let mut ends = part_edges(classified, piece, &classifier);
        ends.retain(|&at| start + least < at && at < end - least);
        ends.extend([start, end]);
        ends.sort_by(f64::total_cmp);
        ends.dedup_by(|later, earlier| *later < end && *later - *earlier < least);
        let seams = face.map_or([None; 2], |face| {
            let rims = regions.face(face).rims();
            [0, 1].map(|end| conditions.seam(face, &rims[end].0).filter(|&seam| seam > Seam::Flat))
        });
        for span in ends.windows(2).map(|ends| Span { piece, start: ends[0], end: ends[1] }) {
            let tried = classified.point_at(Place::on_curve(piece, amid(span.start, span.end)));
            let condition =
                conditions.local_condition((body, classifier.part(tried.position, tried.normal, 0)), &sides);
            let seams = [seams[0].filter(|_| span.start == start), seams[1].filter(|_| span.end == end)];
            let goes_on = |last: &&mut Stretch| {
                (last.span.piece, last.span.end, last.condition, last.seams[1])
                    == (piece, span.start, condition, None)
            };
            match found.last_mut().filter(goes_on) {
                Some(last) => (last.span.end, last.seams[1]) = (span.end, seams[1]),
                None => found.push(Stretch { span, condition, seams }),
            }
        }
    }
    Ok(found)
}

/// The spans of `body` that face the domain, each with its sides, and with its face if the body is cut.
fn faces(
    Setting { regions, .. }: &Setting<2>,
    body: usize,
    wall: &Wall,
) -> Vec<(Option<usize>, Span, Sides)> {
    if !regions.is_cut(body) {
        let sides = regions.sides_of_whole(body);
        return (0..wall.curve.piece_count())
            .map(|piece| (None, Span { piece, start: 0.0, end: 1.0 }, sides))
            .collect();
    }
    let of_face = |face: usize| {
        let (piece, [start, end]) = regions.face(face).span()?;
        Some((Some(face), Span { piece, start, end }, regions.sides(face)?))
    };
    regions.faces(body).filter_map(of_face).collect()
}

/// The parameters on a `piece` at which one part gives way to another.
fn part_edges(wall: &Wall, piece: usize, classifier: &Classifier<2>) -> Vec<f64> {
    if !classifier.has_groups() && !classifier.has_tests() {
        return Vec::new();
    }
    let part = |parameter: f64| {
        let point = wall.point_at(Place::on_curve(piece, parameter));
        classifier.part(point.position, point.normal, 0)
    };
    let length: f64 = (0..8)
        .map(|eighth| wall.point_at(Place::on_curve(piece, f64::from(eighth) / 8.0)).weight / 8.0)
        .sum();
    let (count, inset) = ((length / SAMPLE_SPACING).max(4.0) as usize, (SHORTEST_SPAN / length).min(0.01));

    let (mut edges, mut low, mut last) = (Vec::new(), inset, part(inset));
    for index in 0..=count {
        let sample =
            if index < count { amid(index as f64, index as f64 + 1.0) / count as f64 } else { 1.0 - inset };
        let wanted = part(sample);
        while last != wanted {
            low = bisect([low, sample], classifier.resolution, |parameter| part(parameter) == last)[1];
            last = part(low);
            edges.push(low);
        }
        low = sample;
    }
    edges
}

/// The singularities where the kind of condition or a material changes along `wall`, and where it meets another curve.
pub(super) fn junctions(wall: &Wall) -> Vec<Singularity> {
    let (pieces, count, mut found) = (wall.curve.piece_count(), wall.stretches.len(), Vec::new());
    let at = |place, exponent| Singularity {
        position: wall.point_at(place).position,
        exponent,
        strength: 1.0,
        width: wall.width,
    };
    let exponent = |seam| if seam == Some(Seam::Concave) { IN_A_CORNER } else { AT_A_JUNCTION };
    for (index, own) in wall.stretches.iter().enumerate() {
        let (next, end) = (&wall.stretches[(index + 1) % count], own.span.at(1.0));
        let is_at_joint = own.span.end == 1.0;
        let onward =
            if is_at_joint { ((own.span.piece + 1) % pieces, 0.0) } else { (own.span.piece, own.span.end) };
        if onward != (next.span.piece, next.span.start) {
            found.extend([at(end, exponent(own.seams[1])), at(next.span.at(0.0), exponent(next.seams[0]))]);
        } else if own.condition.robin != next.condition.robin {
            // Between a Dirichlet and a Neumann condition the exponent is half that of the corner.
            let turn = if is_at_joint { wall.curve.piece(own.span.piece).turn_at_end() } else { 0.0 };
            found
                .push(at(end, AT_A_JUNCTION.min(0.5 * PI / (PI + if wall.is_outer { -turn } else { turn }))));
        } else if own.seams[1].is_some()
            || (own.condition.media, own.condition.subdomains)
                != (next.condition.media, next.condition.subdomains)
        {
            found.push(at(end, exponent(own.seams[1])));
        }
    }
    found
}
