//! Fits polynomials to a curve that is known only as a function, so that it can be differentiated.
//!
//! An interval is halved until its Chebyshev series has decayed to the function's own rounding noise. Around a
//! jump or a corner it never does, unless that falls between two intervals, whose ends or tangents then disagree.

use super::path::{Kind, Path, area_and_centroid};
use super::span::Span;
use crate::geometry::point::is_finite;
use crate::geometry::{Bounds, ShapeError};
use nalgebra::{Point2, Vector2};
use std::f64::consts::{PI, TAU};

/// Samples in an interval. The coefficients past `DEGREE` must all be noise.
const SAMPLES: usize = 24;
const DEGREE: usize = 15;
/// The widest and narrowest intervals, as fractions of the period.
const WIDEST: f64 = 1.0 / 8.0;
const NARROWEST: f64 = 1.0 / (1u64 << 24) as f64;
const MOST_SPANS: usize = 1 << 16;

type Function<'a> = &'a dyn Fn(f64) -> Point2<f64>;

pub(super) fn fit(position: Function) -> Result<Path, ShapeError> {
    // The irrational offset keeps the survey off the zeros of a regular ripple.
    let survey = (0..64).map(|i| sample(position, (f64::from(i) + (f64::from(i) / PI).fract()) / 64.0));
    let bounds = Bounds::around(survey.collect::<Result<Vec<_>, _>>()?);
    if bounds.sides().min() == 0.0 {
        return Err(ShapeError::Flat);
    }
    bounds.check_size()?;
    let noise = f64::EPSILON * bounds.min.coords.amax().max(bounds.max.coords.amax());
    let gap = (sample(position, 1.0)? - sample(position, 0.0)?).norm();
    if gap > 1e-12 * bounds.size() + 16.0 * noise {
        return Err(ShapeError::NotClosed { gap });
    }

    let fitter =
        Fitter { position, origin: bounds.local_origin(), noise, widest: WIDEST, is_reversed: false };
    let (mut breaks, mut spans) = fitter.spans()?;
    if area_and_centroid(&spans).0 < 0.0 {
        (breaks, spans) = Fitter { is_reversed: true, ..fitter }.spans()?;
    }
    Ok(Path::new(fitter.origin, Kind::Periodic { breaks }, spans))
}

/// The polynomials of a smooth curve that `position` traces as its argument goes from 0 to 1.
pub(super) fn fit_open(position: Function) -> Option<Vec<Span>> {
    let size = [0.0, 0.5, 1.0].map(|t| position(t).coords.amax()).into_iter().fold(0.0, f64::max);
    let (position, noise) = (&|t| position(t / TAU), 4.0 * f64::EPSILON * size);
    let fitter = Fitter { position, origin: Vector2::zeros(), noise, widest: 1.0, is_reversed: false };
    fitter.cover().ok().map(|(_, spans)| spans)
}

fn sample(position: Function, fraction: f64) -> Result<Point2<f64>, ShapeError> {
    let t = TAU * fraction;
    Some(position(t))
        .filter(is_finite)
        .ok_or_else(|| ShapeError::NotFinite(format!("the point at t = {t:.6}")))
}

#[derive(Clone, Copy)]
struct Fitter<'a> {
    position: Function<'a>,
    origin: Vector2<f64>,
    /// One rounding error in a coordinate.
    noise: f64,
    widest: f64,
    is_reversed: bool,
}

impl Fitter<'_> {
    /// The breaks, and the spans between them.
    fn cover(&self) -> Result<(Vec<f64>, Vec<Span>), ShapeError> {
        let (mut breaks, mut spans) = (vec![0.0], Vec::new());
        let mut pending = vec![(0.0, 1.0)];
        while let Some((start, width)) = pending.pop() {
            if let Some(span) = self.span(start, width)? {
                spans.push(span);
                breaks.push(start + width);
            } else if width > NARROWEST && spans.len() < MOST_SPANS {
                pending.extend([(start + width / 2.0, width / 2.0), (start, width / 2.0)]);
            } else {
                return Err(self.not_smooth(start));
            }
        }
        Ok((breaks, spans))
    }

    /// The same, if they join into a smooth loop.
    fn spans(&self) -> Result<(Vec<f64>, Vec<Span>), ShapeError> {
        let (breaks, spans) = self.cover()?;
        for (i, span) in spans.iter().enumerate() {
            let (before, after) = (span.at(1.0), spans[(i + 1) % spans.len()].at(0.0));
            let speed = before.velocity.norm().min(after.velocity.norm());
            let bend = (before.velocity.normalize() - after.velocity.normalize()).norm();
            let is_joined = (after.position - before.position).norm() <= 1e-9 * speed + 1e4 * self.noise;
            if !(is_joined && bend <= (1e-7 + 1e7 * self.noise / speed).min(1e-2)) {
                return Err(self.not_smooth(breaks[i + 1]));
            }
        }
        Ok((breaks, spans))
    }

    /// The polynomial on one interval, if one is good to the noise.
    fn span(&self, start: f64, width: f64) -> Result<Option<Span>, ShapeError> {
        if width > self.widest {
            return Ok(None);
        }
        let mut values = [Vector2::zeros(); SAMPLES];
        for (j, value) in values.iter_mut().enumerate() {
            let fraction = start + width * (1.0 + chebyshev(1, j)) / 2.0;
            *value = sample(self.position, self.forward(fraction))?.coords - self.origin;
        }
        let middle = values[SAMPLES / 2];
        let mut series: [Vector2<f64>; SAMPLES] = std::array::from_fn(|k| {
            let sum: Vector2<f64> = (0..SAMPLES).map(|j| (values[j] - middle) * chebyshev(k, j)).sum();
            sum * if k == 0 { 1.0 } else { 2.0 } / SAMPLES as f64
        });
        series[0] += middle;

        // Rounding the parameter moves a point too, by more where the curve is fast. Narrow intervals get some
        // grace, for formulas that lose a few digits to cancellation.
        let speed = 2.0 * series[1].norm() / width;
        let grace = (1.0 / (256.0 * width)).clamp(1.0, 64.0);
        let noise = grace * (self.noise + f64::EPSILON * speed / 2.0);
        let degree = series.iter().rposition(|coefficient| coefficient.amax() > noise).unwrap_or(0);
        Ok((degree < DEGREE).then(|| in_powers(&series[..=degree + 1])))
    }

    fn forward(&self, fraction: f64) -> f64 {
        if self.is_reversed { 1.0 - fraction } else { fraction }
    }

    fn not_smooth(&self, fraction: f64) -> ShapeError {
        ShapeError::NotSmooth { parameter: TAU * self.forward(fraction) }
    }
}

/// The Chebyshev polynomial of degree `k` at node `j`.
fn chebyshev(k: usize, j: usize) -> f64 {
    (PI * (k * (2 * j + 1) % (4 * SAMPLES)) as f64 / (2 * SAMPLES) as f64).cos()
}

/// Rewrites a series in `T_k(2s - 1)` in powers of `s`, which is stable because it decays fast.
fn in_powers(series: &[Vector2<f64>]) -> Span {
    let mut powers = vec![Vector2::zeros(); series.len()];
    for (k, coefficient) in series.iter().enumerate() {
        let mut factor = if k % 2 == 0 { 1.0 } else { -1.0 };
        for (m, power) in powers.iter_mut().enumerate().take(k + 1) {
            *power += coefficient * factor;
            factor = factor * -2.0 * (k * k - m * m) as f64 / ((2 * m + 1) * (m + 1)) as f64;
        }
    }
    Span { start: powers.remove(0).into(), terms: powers }
}
