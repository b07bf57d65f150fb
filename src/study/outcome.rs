//! What a solve tells an optimiser, and how that changes with a parameter.

use nalgebra::DVector;

/// The objective of one case, and the constraints that only its solve can tell.
///
/// Every case must give the same constraints in the same order.
#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    /// The objective, and then each constraint.
    pub(super) values: Vec<f64>,
    pub(super) is_equality: Vec<bool>,
}

impl Outcome {
    /// An objective with no constraints.
    pub fn new(objective: f64) -> Self {
        Self { values: vec![objective], is_equality: Vec::new() }
    }

    /// Adds the constraint `margin >= 0`.
    #[must_use]
    pub fn nonnegative(self, margin: f64) -> Self {
        self.constrained(margin, false)
    }

    /// Adds the constraint `difference == 0`.
    #[must_use]
    pub fn zero(self, difference: f64) -> Self {
        self.constrained(difference, true)
    }

    fn constrained(mut self, value: f64, is_equality: bool) -> Self {
        self.values.push(value);
        self.is_equality.push(is_equality);
        self
    }
}

/// The derivatives of an [`Outcome`] by one parameter.
#[derive(Clone, Debug, PartialEq)]
pub struct Slopes {
    pub(super) values: Vec<f64>,
    pub(super) scale: Option<f64>,
    pub(super) solves: usize,
}

impl Slopes {
    /// Those of the objective, and then of each constraint in order.
    pub fn new(slopes: impl IntoIterator<Item = f64>) -> Self {
        Self { values: Vec::from_iter(slopes), scale: None, solves: 0 }
    }

    /// The change in the parameter that changes the case thoroughly. Without it, or if it is infinite, the search
    /// starts from the parameter's own size, and may take more steps.
    #[must_use]
    pub fn scale(self, scale: f64) -> Self {
        Self { scale: Some(scale).filter(|scale| scale.is_normal() && *scale > 0.0), ..self }
    }

    /// How many solves it took to find them, to be counted with the search's own.
    #[must_use]
    pub fn solves(self, solves: usize) -> Self {
        Self { solves, ..self }
    }
}

/// `values` with the objective times `sign`, if there are `count` of them and all are finite.
pub(super) fn signed(values: &[f64], sign: f64, count: usize) -> Option<DVector<f64>> {
    let is_usable = values.len() == count && values.iter().all(|value| value.is_finite());
    is_usable.then(|| DVector::from_fn(count, |i, _| if i == 0 { sign * values[0] } else { values[i] }))
}
