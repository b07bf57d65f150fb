//! What one wall's curve and data ask of its panels, and where its density is singular.

use super::gauss_panels::CurvePanel;
use super::order::{CurveDemand, Draft, LOWEST_ORDER, Singularity};
use super::stretches::{SAMPLE_SPACING, junctions};
use super::wall::{SHORTEST, Span, Wall};
use crate::bie::condition::Given;
use crate::bie::error::Error;
use crate::bie::panels::contract::Place;
use crate::bie::panels::isolated::Isolated;
use crate::polynomial::{FINEST_ORDER, Gauss, legendre};
use nalgebra::Vector3;

/// The most panels that its shape or its data may add to one boundary. Noise would add them without end.
const BUDGET: usize = 16_384;
/// Data that would need more than that gets only so many panels, for a quick answer with a warning.
const FOR_NOISE: usize = 256;

/// A smaller jump in curvature, times the wall's width, comes of the rounding in a drawing.
const CURVATURE_NOISE: f64 = 1e-3;

/// The data of one right-hand side on one wall, in the units of the field.
#[derive(Clone, Copy)]
pub(super) struct WallData<'a> {
    pub(super) body: &'a Isolated<2>,
    pub(super) wall: &'a Wall,
    pub(super) given: &'a Given,
    /// What the data is divided by.
    pub(super) scale: f64,
}

impl WallData<'_> {
    fn at(&self, place: Place) -> Result<Vector3<f64>, Error> {
        let (point, stretch) =
            (self.wall.point_at(place), self.wall.stretches.get(self.wall.stretch_at(place)));
        let given = self.given.on(stretch.map_or(0, |stretch| stretch.condition.part));
        let data = self.body.data(given, &point.position, &point.normal)?;
        let lever = if given.kind.has_flux_data() { self.wall.width } else { 1.0 };
        Ok(Vector3::from(data) * (lever / self.scale))
    }

    /// Evenly spaced fractions of `span`, at least `least` of them.
    fn fractions(&self, span: &Span, least: usize) -> impl Iterator<Item = f64> + use<> {
        let count = ((self.wall.length(span) / SAMPLE_SPACING) as usize).max(least);
        (0..count).map(move |index| (index as f64 + 0.5) / count as f64)
    }

    /// The largest data.
    pub(super) fn peak(&self) -> Result<f64, Error> {
        let mut peak = 0.0f64;
        for span in self.wall.coarsest() {
            for fraction in self.fractions(&span, 4) {
                peak = peak.max(self.at(span.at(fraction))?.norm());
            }
        }
        Ok(peak)
    }

    /// The fractions of `span` just inside its ends. A corner is kept at a distance: data may blow up there.
    fn insets(&self, span: &Span) -> [f64; 2] {
        let least = (1e-14 / self.wall.length(span)).max(1e-9);
        let [first, last] =
            self.wall.corners(span).map(|is_corner| if is_corner { least.max(1e-3) } else { least });
        [first, 1.0 - last]
    }

    /// The order that resolves the data on `span` to within `allowed`.
    fn order(&self, span: &Span, gauss: &Gauss, allowed: f64) -> Result<f64, Error> {
        let mut values = Vec::new();
        for &x in &gauss.points {
            values.push(self.at(span.at(x))?);
        }
        let series = LegendreSeries::through(&values, gauss);
        let order = series.order(allowed);
        if order.is_finite() {
            // A jump can hide between the points, or beyond the outermost.
            for fraction in self.insets(span).into_iter().chain(self.fractions(span, 0)) {
                if (self.at(span.at(fraction))? - series.at(fraction)).norm() > 2.0 * allowed {
                    return Ok(f64::INFINITY);
                }
            }
        }
        Ok(order)
    }

    /// The parameter at which the data jumps by more than `least` within the short `span`, if it does.
    fn jump(&self, span: &Span, least: f64) -> Result<Option<f64>, Error> {
        let mut ends = self.insets(span).map(|fraction| span.at(fraction));
        let mut values = [self.at(ends[0])?, self.at(ends[1])?];
        let height = (values[1] - values[0]).norm();
        while height > least && ends[1].parameter - ends[0].parameter > f64::EPSILON {
            let middle = Place { parameter: ends[0].parameter.midpoint(ends[1].parameter), ..ends[0] };
            let value = self.at(middle)?;
            let side = usize::from((value - values[0]).norm() > (value - values[1]).norm());
            (ends[side], values[side]) = (middle, value);
        }
        Ok(((values[1] - values[0]).norm() > least.max(0.5 * height)).then_some(ends[1].parameter))
    }
}

/// A vector function on a span, by its Legendre coefficients.
struct LegendreSeries([Vector3<f64>; FINEST_ORDER]);

impl LegendreSeries {
    fn through(values: &[Vector3<f64>], gauss: &Gauss) -> Self {
        Self(std::array::from_fn(|degree| {
            Vector3::from_fn(|axis, _| gauss.coefficient(degree, |point| values[point][axis]))
        }))
    }

    fn at(&self, fraction: f64) -> Vector3<f64> {
        self.0
            .iter()
            .zip(legendre(2.0 * fraction - 1.0))
            .map(|(coefficient, value)| coefficient * value)
            .sum()
    }

    /// The number of terms that leave out no coefficient above `allowed`. It is infinite if too few are left to tell.
    fn order(&self, allowed: f64) -> f64 {
        let order =
            self.0.iter().rposition(|coefficient| coefficient.norm() > allowed).map_or(0, |last| last + 1);
        if order + 2 < FINEST_ORDER { order as f64 } else { f64::INFINITY }
    }
}

/// Panels that resolve a wall's curve and data, and the singularities that these give its density.
pub(super) struct WallProfile {
    pub(super) drafts: Vec<Draft>,
    pub(super) singularities: Vec<Singularity>,
    /// Whether the data varies faster than any panels could follow.
    pub(super) is_unresolvable: bool,
}

impl WallProfile {
    /// `data` are the wall's data in each right-hand side, and `gauss` is the finest rule.
    pub(super) fn new(demand: CurveDemand, data: &[WallData], gauss: &Gauss) -> Result<Self, Error> {
        let (wall, pde) = (demand.wall, demand.body.pde);
        let for_shape = |draft: &mut Draft| Ok(shape_order(demand, draft, pde.wavenumber, gauss));
        let for_data = |draft: &mut Draft| {
            let (allowed, mut order) = (0.25 * demand.allowed(draft), 0.0);
            for own in data {
                order = own.order(&draft.panel.span, gauss, allowed)?.max(order);
            }
            Ok(order)
        };
        let resolve = |spans: &[Span]| {
            let draft =
                |&span| Draft::new(wall, CurvePanel { span, order: LOWEST_ORDER, is_singular: [false; 2] });
            let drafts =
                demand.meet(spans.iter().map(draft).collect(), 64 * spans.len() + BUDGET, &for_shape)?;
            let within = |budget: usize| demand.meet(drafts.clone(), drafts.len() + budget, &for_data);
            let resolved = within(BUDGET)?;
            let is_unresolvable = resolved.len() >= drafts.len() + BUDGET;
            Ok::<_, Error>((if is_unresolvable { within(FOR_NOISE)? } else { resolved }, is_unresolvable))
        };
        let mut spans = wall.coarsest();
        let (mut drafts, mut is_unresolvable) = resolve(&spans)?;
        let features = if is_unresolvable { Vec::new() } else { features(demand, data, &drafts)? };
        let mut singularities = joints(wall, pde.corner_exponent);
        for &Feature { place, is_jump } in &features {
            let (position, strength) = (wall.point_at(place).position, 1.0 / demand.gain);
            singularities.push(Singularity { position, exponent: 1.0, strength, width: wall.width });
            // Panels that end at a jump need not be graded until they resolve it.
            if is_jump {
                cut(&mut spans, place, wall);
            }
        }
        if features.iter().any(|feature| feature.is_jump) {
            (drafts, is_unresolvable) = resolve(&spans)?;
        }
        Ok(Self { drafts, singularities, is_unresolvable })
    }
}

/// The order that resolves the waves, the speed, and the square of the normal, which a uniform stress has.
fn shape_order(demand: CurveDemand, draft: &Draft, wavenumber: f64, gauss: &Gauss) -> f64 {
    let allowed = demand.allowed(draft) / demand.gain;
    // A wave's coefficient of degree p is about (k L / 4)^p / p!, and kernels oscillate as fast again.
    let coefficients = (1..).scan(4.0, |size: &mut f64, degree| {
        *size *= 0.25 * wavenumber * draft.length / f64::from(degree);
        Some(*size)
    });
    let waves = coefficients.take(2 * FINEST_ORDER).take_while(|&size| size > allowed).count() as f64 + 1.0;
    let waves = waves.max(2.5 * wavenumber * draft.length);
    let span = &draft.panel.span;
    if demand.wall.curve.piece(span.piece).is_straight() {
        return waves;
    }
    let values = Vec::from_iter(gauss.points.iter().map(|&x| {
        let point = demand.wall.point_at(span.at(x));
        let (x, y) = (point.normal.x, point.normal.y);
        Vector3::new(x * x - y * y, 2.0 * x * y, point.weight * span.width() / draft.length)
    }));
    waves.max(LegendreSeries::through(&values, gauss).order(allowed.max(64.0 * f64::EPSILON)))
}

/// A place at which the data is not smooth.
struct Feature {
    place: Place,
    is_jump: bool,
}

/// The places towards which the data has graded `drafts`, and those between two of them at which it jumps.
fn features(demand: CurveDemand, data: &[WallData], drafts: &[Draft]) -> Result<Vec<Feature>, Error> {
    let (wall, least, count, mut found) = (demand.wall, 4.0 * demand.tolerance, drafts.len(), Vec::new());
    for (index, draft) in drafts.iter().enumerate() {
        let (span, next) = (draft.panel.span, &drafts[(index + 1) % count]);
        let is_shortest = draft.length <= 1.01 * next.length.min(drafts[(index + count - 1) % count].length);
        let is_graded = is_shortest && wall.shortness(draft.length) < 1.0 && span.width() < 1e-2;
        let corners = wall.corners(&span);
        if is_graded && !corners.contains(&true) {
            let mut jump = None;
            for own in data {
                if jump.is_none() {
                    jump = own.jump(&span, least)?;
                }
            }
            let place = Place { parameter: jump.unwrap_or(span.at(0.5).parameter), ..span.at(0.5) };
            found.push(Feature { place, is_jump: jump.is_some() });
        }
        for own in data.iter().filter(|_| !corners[1]) {
            let sides = [span.at(own.insets(&span)[1]), next.panel.span.at(own.insets(&next.panel.span)[0])];
            if (own.at(sides[0])? - own.at(sides[1])?).norm() > least.max(1e-3) {
                found.push(Feature { place: span.at(1.0), is_jump: false });
                break;
            }
        }
    }
    Ok(found)
}

/// Cuts the one of `spans` that holds `place`, unless that is at its end already.
fn cut(spans: &mut Vec<Span>, place: Place, wall: &Wall) {
    let (index, parameter) = (spans.partition_point(|span| span.is_before(place)), place.parameter);
    let parts = [Span { end: parameter, ..spans[index] }, Span { start: parameter, ..spans[index] }];
    if parts.iter().all(|part| wall.length(part) > 0.1 * SHORTEST) {
        spans[index] = parts[0];
        spans.insert(index + 1, parts[1]);
    }
}

/// The singularities where the curve's pieces meet: its corners, the ends of its arcs, or a spline's knots. Then come its [`junctions`].
///
/// The density at a corner has the exponent of its wider side, whether or not the domain lies there. At the end of an arc the
/// curvature jumps, which from beyond its radius looks like a corner. At a knot the slope of the curvature jumps.
pub(super) fn joints(wall: &Wall, corner_exponent: fn(f64) -> f64) -> Vec<Singularity> {
    let (count, width, mut found) = (wall.curve.piece_count(), wall.width, Vec::new());
    let slope = |piece: usize, parameter: f64, step: f64| {
        let at = |parameter| wall.point_at(Place::on_curve(piece, parameter));
        let near = at(parameter);
        (at(parameter + step).curvature - near.curvature) / (step * near.weight)
    };
    for index in (0..if wall.curve.piece(0).is_periodic() { 0 } else { count })
        .filter(|&index| wall.shows_joint(index))
    {
        let (piece, before) = (wall.curve.piece(index), (index + count - 1) % count);
        let mut add = |exponent, strength: f64, width| {
            found.extend((strength > 0.0).then(|| Singularity {
                position: piece.start(),
                exponent,
                strength,
                width,
            }));
        };
        let turn = piece.turn_at_start().abs();
        add(corner_exponent(std::f64::consts::PI + turn), turn.min(1.0), width);
        if turn >= 1.0 || (piece.is_straight() && wall.curve.piece(before).is_straight()) {
            continue;
        }
        let curvature = |piece, parameter| wall.point_at(Place::on_curve(piece, parameter)).curvature;
        let jump = (curvature(index, 0.0) - curvature(before, 1.0)).abs() * width;
        if jump > CURVATURE_NOISE && !wall.curve.is_smooth() {
            add(2.0, jump.min(jump.sqrt().recip()), width / jump.max(1.0));
        } else {
            add(3.0, (slope(index, 0.0, 1e-3) - slope(before, 1.0, -1e-3)).abs() * width * width, width);
        }
    }
    if wall.curve.is_sheet() && wall.shows_joint(count) {
        found.push(Singularity {
            position: wall.curve.piece(count - 1).end(),
            exponent: 0.5,
            strength: 1.0,
            width,
        });
    }
    found.append(&mut junctions(wall));
    found
}
