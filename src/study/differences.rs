//! Derivatives of an objective by finite differences, and the choice of their steps.
//!
//! With values of relative accuracy e, a step of about e^(1/3) times the length over which the objective
//! varies balances noise against truncation. That length is unknown, and a parameter's size says little
//! about it, so the step is found by trial: it is too long if the third and fourth differences stand far
//! above the noise, and too short if the first and second do not.

use nalgebra::DVector;

use super::feasible::Region;

/// How many steps are tried for each parameter, which bounds the cost of one that changes nothing.
const MAX_TRIALS: usize = 10;
/// The most by which a fourth difference magnifies the noise in its values.
const NOISE_GAIN: f64 = 16.0;

/// The objective at many points at once; `None` where it is invalid.
pub(super) type Batch<'a> = dyn FnMut(Vec<DVector<f64>>) -> Vec<Option<f64>> + 'a;

/// The first guess at the length over which each parameter matters.
pub(super) fn guess_scales(point: &DVector<f64>) -> DVector<f64> {
    point.map(|x| if x == 0.0 { 1.0 } else { x.abs() })
}

/// A parameter, and the step of the differences along it.
#[derive(Clone, Copy)]
pub(super) struct Line {
    pub axis: usize,
    pub step: f64,
}

/// What evenly spaced values along one parameter tell, with their spacing for the unit of length.
#[derive(Clone, Copy)]
pub(super) struct Profile {
    pub slope: f64,
    pub curvature: f64,
    /// The largest difference above the second.
    roughness: f64,
    /// The largest value.
    size: f64,
}

impl Profile {
    /// Differentiates Newton's forward polynomial through `values` at the one numbered `centre`.
    fn new(mut values: Vec<f64>, centre: usize) -> Self {
        let largest = |values: &[f64]| values.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
        let size = largest(&values);
        for order in 1..values.len() {
            for k in (order..values.len()).rev() {
                values[k] -= values[k - 1];
            }
        }
        let (mut value, mut slope, mut curvature) = (0.0, 0.0, 0.0);
        for (k, difference) in values.iter().enumerate().rev() {
            let (offset, divisor) = (centre as f64 - k as f64, (k + 1) as f64);
            curvature = (curvature * offset + 2.0 * slope) / divisor;
            slope = (slope * offset + value) / divisor;
            value = value * offset / divisor + difference;
        }
        Self { slope, curvature, roughness: largest(&values[3..]), size }
    }

    fn signal(&self) -> f64 {
        self.slope.abs().max(self.curvature.abs())
    }

    fn distortion(&self) -> f64 {
        self.roughness / self.signal()
    }

    fn is_too_long(&self, tolerance: f64) -> bool {
        let allowed = if self.distortion() > 0.3 { NOISE_GAIN } else { 1000.0 };
        self.roughness > allowed * tolerance * self.size
    }

    fn is_too_short(&self, tolerance: f64) -> bool {
        self.signal() <= 0.01 * tolerance.cbrt() * self.size
    }
}

/// Differences about one point.
pub(super) struct Differences<'a> {
    pub point: &'a DVector<f64>,
    pub value: f64,
    pub region: &'a Region<'a>,
    pub batch: &'a mut Batch<'a>,
}

impl Differences<'_> {
    /// The points of a stencil of `order + 1` but the one numbered `centre`, which is `self.point`.
    fn stencil(&self, Line { axis, step }: Line, order: usize, centre: usize) -> Vec<DVector<f64>> {
        let moved = |k: usize| {
            let mut point = self.point.clone();
            point[axis] += (k as f64 - centre as f64) * step;
            point
        };
        (0..=order).filter(|&k| k != centre).map(moved).collect()
    }

    /// The centres to try, last first: centred before one-sided, and within the constraints before
    /// beyond them, where a curved constraint may leave no other choice.
    fn centres(&self, line: Line, order: usize) -> Vec<usize> {
        let mut centres = vec![order, 0, order / 2];
        centres.sort_by_cached_key(|&centre| {
            self.stencil(line, order, centre).iter().all(|point| self.region.violated(point).is_none())
        });
        centres
    }

    /// The profile along each line, to an even `order`. All their points are
    /// solved in one batch, and a line that meets an invalid point is tried again on one side.
    pub fn profiles(&mut self, lines: &[Line], order: usize) -> Vec<Option<Profile>> {
        let mut centres: Vec<_> = lines.iter().map(|&line| self.centres(line, order)).collect();
        let mut profiles = vec![None; lines.len()];
        loop {
            let open = (0..lines.len()).filter(|&i| profiles[i].is_none());
            let trials: Vec<_> = open.filter_map(|i| Some((i, centres[i].pop()?))).collect();
            if trials.is_empty() {
                return profiles;
            }
            let points =
                trials.iter().flat_map(|&(i, centre)| self.stencil(lines[i], order, centre)).collect();
            for (&(i, centre), values) in trials.iter().zip((self.batch)(points).chunks(order)) {
                profiles[i] = values.iter().copied().collect::<Option<Vec<_>>>().map(|mut values| {
                    values.insert(centre, self.value);
                    Profile::new(values, centre)
                });
            }
        }
    }

    /// Adjusts the step of each of `lines` to the objective.
    pub fn calibrate(&mut self, lines: &mut [Line], tolerance: f64) {
        let profiles = self.profiles(lines, 4);
        for (line, profile) in lines.iter_mut().zip(profiles) {
            let better = match profile {
                Some(first) if !first.is_too_long(tolerance) => self.lengthen(*line, first, tolerance),
                first => self.shorten(*line, first, tolerance),
            };
            line.step = better.unwrap_or(line.step);
        }
    }

    /// A step that is not too long, or else the least distorted that was found.
    fn shorten(
        &mut self,
        Line { axis, mut step }: Line,
        mut last: Option<Profile>,
        tolerance: f64,
    ) -> Option<f64> {
        let mut best = last.map(|profile| (step, profile));
        for _ in 0..MAX_TRIALS {
            step /= if last.is_some() { 10.0 } else { 30.0 };
            last = self.profiles(&[Line { axis, step }], 4)[0];
            let Some(profile) = last else { continue };
            if !profile.is_too_long(tolerance) {
                return Some(step);
            }
            match best.map(|(_, best)| best.distortion()) {
                // A smooth profile that roughens as the step shrinks has met more noise than was declared.
                Some(least) if least < profile.distortion() && least < 0.1 => break,
                Some(least) if least < profile.distortion() => {}
                _ => best = Some((step, profile)),
            }
        }
        best.map(|(step, _)| step)
    }

    /// A longer step that stands above the noise, if the present one is too short.
    fn lengthen(&mut self, Line { axis, mut step }: Line, mut last: Profile, tolerance: f64) -> Option<f64> {
        let is_noise = |profile: &Profile| profile.signal() <= tolerance * profile.size;
        let mut best = None;
        for _ in 0..MAX_TRIALS {
            if !last.is_too_short(tolerance) {
                break;
            }
            step *= if is_noise(&last) { 30.0 } else { 10.0 };
            let Some(profile) = self.profiles(&[Line { axis, step }], 4)[0] else { break };
            if profile.is_too_long(tolerance) {
                break;
            }
            last = profile;
            if !is_noise(&last) {
                best = Some(step);
            }
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn five_points_differentiate_a_quartic_exactly_from_any_side() {
        for centre in 0..5 {
            let profile = Profile::new((0..5).map(|k| f64::from(k + 1).powi(4)).collect(), centre);
            let x = (centre + 1) as f64;
            assert_relative_eq!(profile.slope, 4.0 * x.powi(3), max_relative = 1e-14);
            assert_relative_eq!(profile.curvature, 12.0 * x * x, max_relative = 1e-14);
        }
    }
}
