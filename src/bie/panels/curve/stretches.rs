//! The stretches of a curve on which one condition holds between the same two materials.

use super::order::Singularity;

use super::wall::{Span, Stretch, Wall};
use crate::bie::error::Error;
use crate::bie::panels::contract::Place;
use crate::bie::setting::{Classifier, SHORTEST_STRETCH, Setting, amid};
use crate::geometry::bisect;
use std::f64::consts::PI;

/// Data and parts are sampled this densely, so that a narrow inlet between nodes is found.
pub(super) const SAMPLE_SPACING: f64 = 1.0 / 1024.0;

/// About the least power of the distance in a field where materials meet, and where two kinds of condition do at a
/// right angle.
const AT_A_JUNCTION: f64 = 0.6;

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
    let cuts = regions.media.cuts(&regions.domain.components()[body], &regions.domain);
    for piece in 0..wall.curve.piece_count() {
        let mut ends = part_edges(classified, piece, &classifier);
        for cut in
            &cuts[cuts.partition_point(|cut| cut.0 < piece)..cuts.partition_point(|cut| cut.0 <= piece)]
        {
            ends.push(cut.1);
        }
        let least = SHORTEST_STRETCH / wall.point_at(Place::on_curve(piece, 0.5)).weight;
        ends.retain(|&end| least < end && end < 1.0 - least);
        ends.extend([0.0, 1.0]);
        ends.sort_by(f64::total_cmp);
        ends.dedup_by(|later, earlier| *later < 1.0 && *later - *earlier < least);
        for span in ends.windows(2).map(|ends| Span { piece, start: ends[0], end: ends[1] }) {
            let [point, tried] = [wall, classified]
                .map(|wall| wall.point_at(Place::on_curve(piece, amid(span.start, span.end))));
            let part = classifier.part(tried.position, tried.normal, 0);
            let Some(condition) = conditions.local_condition((body, part), point.position, point.normal)
            else {
                continue;
            };
            let goes_on = |last: &&mut Stretch| {
                (last.span.piece, last.span.end, last.condition) == (piece, span.start, condition)
            };
            match found.last_mut().filter(goes_on) {
                Some(last) => last.span.end = span.end,
                None => found.push(Stretch { span, condition }),
            }
        }
    }
    Ok(found)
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
    let (count, inset) = ((length / SAMPLE_SPACING).max(4.0) as usize, (SHORTEST_STRETCH / length).min(0.01));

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

/// The singularities where the kind of condition or a material changes along `wall`, and where an interface ends.
pub(super) fn junctions(wall: &Wall) -> Vec<Singularity> {
    let (pieces, count, mut found) = (wall.curve.piece_count(), wall.stretches.len(), Vec::new());
    let at = |place, exponent| Singularity {
        position: wall.point_at(place).position,
        exponent,
        strength: 1.0,
        width: wall.width,
    };
    for (index, own) in wall.stretches.iter().enumerate() {
        let (next, end) = (&wall.stretches[(index + 1) % count], own.span.at(1.0));
        let is_at_joint = own.span.end == 1.0;
        let onward =
            if is_at_joint { ((own.span.piece + 1) % pieces, 0.0) } else { (own.span.piece, own.span.end) };
        if onward != (next.span.piece, next.span.start) {
            found.extend([end, next.span.at(0.0)].map(|place| at(place, AT_A_JUNCTION)));
        } else if own.condition.robin != next.condition.robin {
            // Between a Dirichlet and a Neumann condition the exponent is half that of the corner.
            let turn = if is_at_joint { wall.curve.piece(own.span.piece).turn_at_end() } else { 0.0 };
            found
                .push(at(end, AT_A_JUNCTION.min(0.5 * PI / (PI + if wall.is_outer { -turn } else { turn }))));
        } else if (own.condition.media, own.condition.subdomains)
            != (next.condition.media, next.condition.subdomains)
        {
            found.push(at(end, AT_A_JUNCTION));
        }
    }
    found
}
