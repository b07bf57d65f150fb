//! One step of Dormand and Prince's pair of orders 5 and 4, with its interpolant of order 4.
//!
//! The last of the seven stages lies at the step's end, and is the first of the next. So a step costs six solves.

use super::rigid::{Twist, rate};

pub(super) const ORDER: f64 = 5.0;

/// The times of the stages after the first, as shares of the step.
pub(super) const SHARES: [f64; 6] = [0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];

/// The weights of the earlier rates in each of those stages.
const WEIGHTS: [&[f64]; 6] = [
    &[0.2],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];

/// The difference between the two orders.
const ERROR: [f64; 7] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];

/// What the interpolant adds to the cubic through the ends and their rates.
const QUARTIC: [f64; 7] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

/// One body's path through a step, as offsets from the step's start.
pub(super) struct Leg {
    duration: f64,
    /// The rate at each stage so far, times the duration.
    stages: Vec<Twist>,
}

impl Leg {
    pub(super) fn new(duration: f64, velocity: &Twist) -> Self {
        Self { duration, stages: vec![velocity * duration] }
    }

    /// Where the next stage lies.
    pub(super) fn next_offset(&self) -> Twist {
        self.sum(WEIGHTS[self.stages.len() - 1])
    }

    /// Adds that stage, given the body's `velocity` there.
    pub(super) fn push(&mut self, velocity: &Twist) {
        self.stages.push(rate(&self.next_offset(), velocity) * self.duration);
    }

    /// The estimated error at the end. This and what follows need all the stages.
    pub(super) fn error(&self) -> Twist {
        self.sum(&ERROR)
    }

    /// The offset after this `share` of the step.
    pub(super) fn offset(&self, share: f64) -> Twist {
        let rest = 1.0 - share;
        self.interpolate([share, share * rest, share * share * rest, (share * rest).powi(2)])
    }

    /// How far the interpolant would stray in a whole step from a body that has `velocity` at this `share`.
    pub(super) fn defect(&self, share: f64, velocity: &Twist) -> Twist {
        let bend = 1.0 - 2.0 * share;
        let slope =
            self.interpolate([1.0, bend, share * (2.0 - 3.0 * share), 2.0 * share * (1.0 - share) * bend]);
        slope - rate(&self.offset(share), velocity) * self.duration
    }

    fn interpolate(&self, [linear, square, cubic, quartic]: [f64; 4]) -> Twist {
        let (first, whole, last) = (self.stages[0], self.sum(WEIGHTS[5]), self.stages[6]);
        whole * linear
            + (first - whole) * square
            + (whole * 2.0 - first - last) * cubic
            + self.sum(&QUARTIC) * quartic
    }

    fn sum(&self, weights: &[f64]) -> Twist {
        self.stages.iter().zip(weights).map(|(stage, &weight)| stage * weight).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The errors of the end, of the interpolant and of its slope, and the estimate, for `x' = (x + 1)² cos t`.
    fn errors(duration: f64) -> [f64; 4] {
        let start = 2.0_f64;
        let velocity = |time: f64, x: f64| Twist::x() * (x + 1.0).powi(2) * (start + time).cos();
        let exact = |time: f64| 1.0 / (1.0 + start.sin() - (start + time).sin()) - 1.0;
        let mut leg = Leg::new(duration, &velocity(0.0, 0.0));
        SHARES.iter().for_each(|share| leg.push(&velocity(share * duration, leg.next_offset().x)));
        let error = |share: f64| leg.offset(share).x - exact(share * duration);
        let defect = leg.defect(0.3, &velocity(0.3 * duration, leg.offset(0.3).x));
        [error(1.0), error(0.3), defect.x, leg.error().x]
    }

    #[test]
    fn errors_fall_at_their_orders() {
        let (coarse, fine) = (errors(0.04), errors(0.02));
        for (index, order) in [6.0, 5.0, 5.0, 5.0].into_iter().enumerate() {
            let measured = (coarse[index] / fine[index]).abs().log2();
            assert!(measured > order - 0.4, "error {index} has the order {measured}");
        }
    }
}
