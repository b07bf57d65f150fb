//! The choice of the values at which a family of problems is sampled.
//!
//! A parameter's size says little about its effect, and nothing at zero. So steps are set by how much the problem is
//! measured to change.

use super::base::Base;
use super::perturbation::Perturbation;
use crate::bie::dimension::Dimension;
use crate::bie::error::Error;
use crate::bie::problem::Problem;
use crate::bie::solver::rounds::Outcome;

/// How many times a step is shortened, and by what factor at most.
const MAX_TRIALS: usize = 12;
const SHRINK: f64 = 1e-3;
/// A shorter step than this share of the parameter would be lost in the rounding of what is computed from it.
const SHORTEST: f64 = 1e-11;
/// A change may be this many times what was aimed at.
const LEEWAY: f64 = 8.0;

/// The problem at any value of the parameter.
pub(super) type ProblemFamily<'a, const D: usize> = dyn Fn(f64) -> Result<Problem<D>, Error> + 'a;

/// Values of the parameter, with their solutions.
pub(super) type Sides<const D: usize> = Vec<(f64, Outcome<D>)>;

/// A family of problems through the solved `base`, which is the one at `value`.
pub(super) struct ParameterLine<'a, M: Dimension<D>, const D: usize> {
    pub(super) base: Base<'a, M, D>,
    pub(super) value: f64,
    pub(super) family: &'a ProblemFamily<'a, D>,
}

/// Why there is no perturbed problem at a value.
enum Miss {
    Invalid(Error),
    /// Boundaries or their kinds of condition differ there.
    Unlike,
}

impl<M: Dimension<D>, const D: usize> ParameterLine<'_, M, D> {
    /// An invalid problem is a miss, but a lack of memory or a cancellation is an error.
    fn side(&self, offset: f64) -> Result<Result<Perturbation<M, D>, Miss>, Error> {
        let value = self.value + offset;
        match (self.family)(value).and_then(|problem| Perturbation::new(self.base, value, &problem)) {
            Ok(side) => Ok(side.ok_or(Miss::Unlike)),
            Err(error) if error.is_bad_input() && !matches!(error, Error::Memory { .. }) => {
                Ok(Err(Miss::Invalid(error)))
            }
            Err(error) => Err(error),
        }
    }

    /// The [drift](Perturbation::drift) that balances rounding against truncation in a difference of positions and
    /// data, and whether a one-sided difference is then enough.
    pub(super) fn least_drift(&self) -> (f64, bool) {
        let (rounding, tolerance) = (self.base.rounding(), self.base.tolerance());
        match rounding.sqrt() <= 5.0 * tolerance {
            true => (rounding.sqrt().max(0.01 * tolerance), true),
            false => (rounding.cbrt(), false),
        }
    }

    /// A side at about the least drift, and the change of the parameter that would strain the problem by 1.
    pub(super) fn probe(&self) -> Result<(Perturbation<M, D>, f64), Error> {
        let (guess, (drift, _)) = (self.value.abs().max(1.0), self.least_drift());
        let probe = self.within(drift, drift * guess, |side| side.drift)?;
        let scale = probe.offset(self.value).abs() / probe.strain;
        if scale <= LEEWAY * guess {
            return Ok((probe, scale));
        }
        // A slight effect may mean large units, or only a turning point, as a cosine has at zero.
        let (strain, is_measured) =
            (self.base.tolerance().sqrt().max(1e-4), probe.strain > 0.1 * f64::EPSILON);
        let is_linear = |side: Perturbation<M, D>| (side.strain / strain - 1.0).abs() < 0.1;
        if is_measured && self.side(strain * scale)?.is_ok_and(is_linear) {
            return Ok((self.within(drift, drift * scale, |side| side.drift)?, scale));
        }
        Ok((probe, guess))
    }

    /// A side no farther than `step`, whose `change` is not far above `wanted`.
    fn within(
        &self,
        wanted: f64,
        mut step: f64,
        change: fn(&Perturbation<M, D>) -> f64,
    ) -> Result<Perturbation<M, D>, Error> {
        let (shortest, mut earlier, mut cause) = (SHORTEST * self.value.abs(), None, None);
        for _ in 0..MAX_TRIALS {
            step = step.max(shortest);
            let side = match self.side(step)? {
                Err(Miss::Invalid(error)) => self.side(-step)?.map_err(|_| Miss::Invalid(error)),
                ahead => ahead,
            };
            let is_last = step == shortest;
            match side {
                // Data that passes through zero changes by many times its size, but still by less in a shorter step.
                Ok(side) if change(&side) <= LEEWAY * wanted => return Ok(side),
                Ok(side) if is_last && earlier.is_some_and(|earlier| change(&side) < 0.5 * earlier) => {
                    return Ok(side);
                }
                Ok(side) => {
                    (step, earlier, cause) =
                        (step * (wanted / change(&side)).max(SHRINK), Some(change(&side)), None)
                }
                Err(miss) => (step, cause) = (step * SHRINK.sqrt(), Some(miss)),
            }
            if is_last {
                break;
            }
        }
        Err(Error::Unsupported(match cause {
            Some(Miss::Invalid(error)) => {
                format!("the problem is invalid on both sides of {}: {error}", self.value)
            }
            Some(Miss::Unlike) => {
                format!("a boundary comes, goes or changes its kind of condition at {}", self.value)
            }
            None => format!("the shapes or the data jump at {}", self.value),
        }))
    }

    /// Sides for a difference of second order, at about this `strain`, for a parameter of this `scale`.
    pub(super) fn stencil(&self, strain: f64, scale: f64) -> Result<Vec<Perturbation<M, D>>, Error> {
        let first = self.within(0.25 * strain, strain * scale, |side| side.strain)?;
        let mut sides = self.companions(&first, |side| side.strain)?;
        sides.push(first);
        Ok(sides)
    }

    /// The sides that make a difference of second order with `first`: its mirror image if that is valid and has about
    /// the same `change`, or else the base and the point halfway.
    pub(super) fn companions(
        &self,
        first: &Perturbation<M, D>,
        change: fn(&Perturbation<M, D>) -> f64,
    ) -> Result<Vec<Perturbation<M, D>>, Error> {
        let (offset, most) = (first.offset(self.value), LEEWAY * change(first).max(self.least_drift().0));
        if let Some(mirror) = self.side(-offset)?.ok().filter(|mirror| change(mirror) <= most) {
            return Ok(vec![mirror]);
        }
        let side = |offset: f64| match self.side(offset)? {
            Ok(side) => Ok(side),
            Err(Miss::Invalid(error)) => Err(error),
            Err(Miss::Unlike) => {
                Err(Error::Unsupported(format!("the boundaries at {} are not the solver's", self.value)))
            }
        };
        Ok(vec![side(0.0)?, side(0.5 * offset)?])
    }
}

/// The weights that give the slope at zero of the polynomial through values at `offsets`.
pub(super) fn weights(offsets: &[f64]) -> Vec<f64> {
    let weight = |(index, own): (usize, &f64)| {
        let others = offsets.iter().enumerate().filter(|&(other, _)| other != index);
        let product = |(value, slope): (f64, f64), (_, other): (usize, &f64)| {
            (value * -other / (own - other), (value - slope * other) / (own - other))
        };
        others.fold((1.0, 0.0), product).1
    };
    offsets.iter().enumerate().map(weight).collect()
}
