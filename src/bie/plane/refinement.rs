//! Chooses panels: first for the curve and the data, and then for the density that they give.
//!
//! A panel is halved when the tail of a function on it exceeds the tolerance. At a corner, or where the data
//! jumps, no tail ever gets that small, but a small panel does little harm. So the tails of panels that are
//! short for their boundary count less: by the root of their length, which is how a defect at the tip of a slit
//! acts on the field, or for a flux by the length itself.

use super::grid::{Grid, Rule, Span, Wall};
use super::polynomial::{Gauss, MAX_ORDER};
use crate::bie::Error;
use crate::bie::model::Value;
use crate::bie::problem::Given;
use crate::bie::setting::Setting;
use crate::kernel::{Pde, Role};
use nalgebra::{Point2, Vector2};

/// No shorter panel is halved: its nodes would be a few roundings apart.
const SHORTEST: f64 = 1e-11;
/// Panels below this share of their boundary's size count as short.
const SHORT: f64 = 1e-2;
/// The data is looked at this densely, so that a narrow inlet between nodes is found.
const PROBE_SPACING: f64 = 1.0 / 1024.0;
/// The most panels that data may add to one boundary. Noise would add them without end.
const DATA_BUDGET: usize = 8192;
/// The fewest nodes that a boundary may be given.
const FEWEST_NODES: usize = 3;

/// The points on a panel. They make the plain rule accurate to a thousandth of the tolerance.
fn panel_order(tolerance: f64) -> usize {
    ((2.9 - tolerance.log10()).ceil() as usize).clamp(6, MAX_ORDER)
}

/// The tolerance, or the rounding error in the position of a point at which the user's data is evaluated.
fn attainable(setting: &Setting<2>, wall: &Wall) -> f64 {
    let remoteness = setting.frame.leave(&Point2::origin()).coords.amax() / setting.frame.length;
    setting.options.tolerance.max(32.0 * f64::EPSILON * (1.0 + remoteness) / wall.size.min(1.0))
}

/// The power of its length by which a short panel's tail counts.
fn shortness_power(is_flux: bool) -> f64 {
    if is_flux { 1.0 } else { 0.5 }
}

/// How much a tail on a panel of `length` does to the field.
fn influence(wall: &Wall, length: f64, is_flux: bool) -> f64 {
    let leverage = if is_flux { wall.size } else { 1.0 };
    leverage * (length / (SHORT * wall.size)).min(1.0).powf(shortness_power(is_flux))
}

/// The stretches on which the curve is one polynomial or a quarter of an ellipse.
fn coarsest(wall: &Wall) -> Vec<Span> {
    let spans_of = |piece: usize| {
        let breaks = wall.curve.piece(piece).breaks();
        (1..breaks.len()).map(move |end| Span { piece, start: breaks[end - 1], end: breaks[end] })
    };
    (0..wall.curve.piece_count()).flat_map(spans_of).collect()
}

/// Halves the spans that are `too_long`, a level at a time, until none is or there are `limit`.
fn bisect(
    wall: &Wall,
    spans: Vec<Span>,
    limit: usize,
    mut too_long: impl FnMut(&Span) -> Result<bool, Error>,
) -> Result<Vec<Span>, Error> {
    let (mut done, mut pending) = (Vec::new(), std::collections::VecDeque::from(spans));
    while let Some(span) = pending.pop_front() {
        if done.len() + pending.len() + 1 < limit && wall.length(&span) > SHORTEST && too_long(&span)? {
            pending.extend(span.halves());
        } else {
            done.push(span);
        }
    }
    done.sort_by(|a, b| a.piece.cmp(&b.piece).then(a.start.total_cmp(&b.start)));
    Ok(done)
}

/// Evenly spaced fractions of `span`, at least `least` of them.
fn probes(wall: &Wall, span: &Span, least: usize) -> impl Iterator<Item = f64> + use<> {
    let count = ((wall.length(span) / PROBE_SPACING) as usize).max(least);
    (0..count).map(move |probe| (probe as f64 + 0.5) / count as f64)
}

fn data_at(
    setting: &Setting<2>,
    boundary: usize,
    wall: &Wall,
    span: &Span,
    fraction: f64,
) -> Result<Vector2<Value>, Error> {
    let spot = wall.spot(span.piece, span.at(fraction));
    setting.data(boundary, &setting.boundaries[boundary].condition, &spot.position, &spot.normal)
}

/// The largest data on `boundary`, in the units of the field.
pub(super) fn peak(setting: &Setting<2>, boundary: usize, wall: &Wall) -> Result<f64, Error> {
    let mut peak = 0.0f64;
    for span in coarsest(wall) {
        for fraction in probes(wall, &span, 4) {
            peak = peak.max(data_at(setting, boundary, wall, &span, fraction)?.norm());
        }
    }
    Ok(peak * influence(wall, wall.size, setting.boundaries[boundary].condition.given == Given::Flux))
}

/// Panels that resolve the curve, the wavelength and the data, in a field of about the size `scale`.
pub(super) fn first_panels(
    setting: &Setting<2>,
    boundary: usize,
    wall: &Wall,
    scale: f64,
) -> Result<Rule, Error> {
    let gauss = Gauss::new(panel_order(setting.options.tolerance));
    let tolerance = attainable(setting, wall);
    let is_flux = setting.boundaries[boundary].condition.given == Given::Flux;
    let longest = match setting.pde {
        Pde::Helmholtz(wavenumber) => (0.3 * gauss.order() as f64 / wavenumber).min(0.5 * wall.size),
        _ => 0.5 * wall.size,
    };
    let is_bent = |span: &Span| {
        let spots: Vec<_> = gauss.points().iter().map(|&x| wall.spot(span.piece, span.at(x))).collect();
        let tail = gauss.tail(|point| Value::new(spots[point].normal.x, spots[point].normal.y));
        tail * influence(wall, wall.length(span), false) > tolerance
    };
    let misses_data = |span: &Span| {
        let at = |fraction| data_at(setting, boundary, wall, span, fraction);
        let values = gauss.points().iter().map(|&x| at(x)).collect::<Result<Vec<_>, _>>()?;
        let length = wall.length(span);
        let allowed = tolerance * scale / influence(wall, length, is_flux);
        // A jump can hide beyond the outermost points. A corner is kept at a distance: data may blow up there.
        let insets =
            wall.corners(span).map(|is_corner| if is_corner { 1e-3 } else { (1e-14 / length).max(1e-9) });
        for fraction in [insets[0], 1.0 - insets[1]].into_iter().chain(probes(wall, span, 1)) {
            let terms = values.iter().zip(gauss.interpolation.basis(fraction));
            let interpolant: Vector2<Value> = terms.map(|(value, share)| value.map(|z| z * share)).sum();
            if (at(fraction)? - interpolant).norm() > allowed {
                return Ok(true);
            }
        }
        Ok(false)
    };

    let spans = coarsest(wall);
    let limit = 64 * spans.len() + DATA_BUDGET;
    let spans = bisect(wall, spans, limit, |span| Ok(wall.length(span) > longest || is_bent(span)))?;
    let limit = spans.len() + DATA_BUDGET;
    Ok(Rule::Panels { spans: bisect(wall, spans, limit, misses_data)?, order: gauss.order() })
}

/// The rule with about `nodes` nodes: the trapezoid rule where it converges, and otherwise graded panels.
pub(super) fn given_rule(
    setting: &Setting<2>,
    boundary: usize,
    wall: &Wall,
    nodes: usize,
) -> Result<Rule, Error> {
    if nodes < FEWEST_NODES {
        let reason = format!("needs at least {FEWEST_NODES} nodes, but has {nodes}");
        return Err(Error::boundary(&setting.boundaries[boundary].name, reason));
    }
    let pieces = wall.curve.piece_count();
    if !(wall.curve.piece(0).is_straight() || matches!(setting.pde, Pde::Helmholtz(_))) {
        return Ok(Rule::Trapezoid { per_piece: ((nodes + pieces / 2) / pieces).max(1) });
    }
    let mut spans = coarsest(wall);
    let order = panel_order(setting.options.tolerance).min(nodes / (2 * spans.len())).max(FEWEST_NODES);
    let count = (nodes + order / 2) / order;
    // A panel at a corner is halved as if it were far longer, which grades towards the corner.
    let urgency = |span: &Span| {
        let share = wall.length(span) / wall.size;
        if wall.corners(span).contains(&true) { 0.5 * share.powf(0.25).max(share) } else { share }
    };
    let mut threshold = 1.0;
    while spans.len() < count && threshold > SHORTEST {
        spans = bisect(wall, spans, count, |span| Ok(urgency(span) > threshold))?;
        threshold *= 0.8;
    }
    Ok(Rule::Panels { spans, order })
}

/// The panels of `grid`, split where they do not resolve the density in `vector` to within `noise` or the
/// tolerance, both relative to `scale`. `round` counts the earlier refinements.
pub(super) fn finer_panels(
    setting: &Setting<2>,
    grid: &Grid,
    vector: &[Value],
    scale: f64,
    noise: f64,
    round: usize,
) -> Rule {
    let (wall, is_flux) = (&grid.wall, grid.role() == Role::Flux);
    let allowed = attainable(setting, wall).max(noise) * scale;
    // The rate at which halving a corner's panel helps. One that is still there has shown that its rate is low.
    let rate = shortness_power(is_flux) + if is_flux { 0.0 } else { 0.5f64.powi(round as i32) };
    let mut spans = Vec::with_capacity(grid.spans().len());
    for (element, &span) in grid.spans().iter().enumerate() {
        let (length, tail) = (grid.length_of(element), grid.density_tail(vector, element));
        let excess = tail * influence(wall, length, is_flux) / allowed;
        // Rounded positions spoil the kernel between close nodes, and so the density.
        let density = grid.density(vector, grid.points_of(element).start).map(|value| value.l1_norm());
        let rounding = 16.0 * f64::EPSILON * (density[0] + density[1]) * (1.0 + 1.0 / length);
        if excess <= 1.0 || tail <= rounding || length <= SHORTEST {
            spans.push(span);
            continue;
        }
        let levels = (excess.log2() / rate).min((length / SHORTEST).log2()).ceil() as usize;
        let ([at_start, at_end], [mut first, mut last]) = (wall.corners(&span), span.halves());
        let from = spans.len();
        for _ in 1..if at_start { levels } else { 0 } {
            spans.insert(from, first.halves()[1]);
            first = first.halves()[0];
        }
        spans.insert(from, first);
        for _ in 1..if at_end { levels } else { 0 } {
            spans.push(last.halves()[0]);
            last = last.halves()[1];
        }
        spans.push(last);
    }
    Rule::Panels { spans, order: grid.gauss.order() }
}
