//! A kernel from a function of two points.

use super::annulus::fill_annulus;
use super::parameter::positive;
use super::{Kernel, Neighbourhood, ParameterError, Site};
use crate::Scalar;
use nalgebra::Point;
use std::fmt;

/// The matrix whose entries are a function of two points, with proxies that suit any smooth, slowly
/// oscillating function. Its nodes are points.
///
/// ```
/// use reskel::factor::{FactorOptions, Factorization};
/// use reskel::kernel::Pointwise;
/// use reskel::nalgebra::{DVector, Point1};
///
/// let cauchy = |x: &Point1<f64>, y: &Point1<f64>| 1.0 / (1.0 + (x - y).norm_squared());
/// let kernel = Pointwise::new(cauchy, 100.0)?.shifted(1.0).symmetric();
/// let points = (0..2000).map(|i| Point1::new(0.05 * f64::from(i)));
/// let factorization = Factorization::new(kernel, points, &FactorOptions::new(1e-10))?;
///
/// let b = DVector::repeat(2000, 1.0);
/// let x = factorization.solve(b.clone())?;
/// assert!(factorization.residual(&x, &b)? < 1e-8);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Pointwise<T, F> {
    function: F,
    range: f64,
    shift: T,
    is_symmetric: bool,
}

impl<T: Scalar, F> Pointwise<T, F> {
    /// Entries are `function(target, source)`, which must be finite everywhere, also where the two coincide.
    ///
    /// `range` is the largest distance that matters: the diameter of the points, now and after any update, or
    /// less if the function has died away by then. [`residual`](crate::factor::Factorization::residual) shows
    /// whether the proxies were enough.
    ///
    /// # Errors
    /// `range` is not finite and positive.
    pub fn new<const D: usize>(function: F, range: f64) -> Result<Self, ParameterError>
    where
        F: Fn(&Point<f64, D>, &Point<f64, D>) -> T + Send + Sync,
    {
        Ok(Self { function, range: positive("range", range)?, shift: T::zero(), is_symmetric: false })
    }

    /// Adds `shift` times the identity. The tolerance is then relative to `shift`.
    #[must_use]
    pub fn shifted(self, shift: T) -> Self {
        Self { shift, ..self }
    }

    /// Declares that swapping the two points leaves the function's value as it is.
    #[must_use]
    pub fn symmetric(self) -> Self {
        Self { is_symmetric: true, ..self }
    }
}

impl<T: Scalar, const D: usize, F> Kernel<T, D> for Pointwise<T, F>
where
    F: Fn(&Point<f64, D>, &Point<f64, D>) -> T + Send + Sync,
{
    type Node = Point<f64, D>;

    fn site(&self, node: &Self::Node) -> Site<D> {
        Site::at(*node)
    }

    fn fill(&self, targets: &[&Self::Node], sources: &[&Self::Node], block: &mut [T]) {
        fill_pairs(targets, sources, block, &self.function);
    }

    fn proxies(&self, around: &Neighbourhood<D>, proxies: &mut Vec<Self::Node>) {
        fill_annulus(around, self.range, proxies);
    }

    fn diagonal_shift(&self, _node: &Self::Node) -> T {
        self.shift
    }

    fn error_scale(&self, interaction: f64) -> f64 {
        if self.shift.is_zero() { interaction } else { self.shift.magnitude() }
    }

    fn is_symmetric(&self) -> bool {
        self.is_symmetric
    }
}

impl<T: Scalar, F> fmt::Debug for Pointwise<T, F> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Pointwise");
        fields.field("range", &self.range).field("shift", &self.shift);
        fields.field("is_symmetric", &self.is_symmetric).finish_non_exhaustive()
    }
}

/// [`Kernel::fill`], one entry at a time.
pub(super) fn fill_pairs<N, T>(targets: &[&N], sources: &[&N], block: &mut [T], entry: impl Fn(&N, &N) -> T) {
    for (column, source) in block.chunks_exact_mut(targets.len().max(1)).zip(sources) {
        column.iter_mut().zip(targets).for_each(|(filled, target)| *filled = entry(target, source));
    }
}
