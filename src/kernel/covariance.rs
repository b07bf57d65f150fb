//! Covariance matrices of Gaussian processes.

use super::annulus::fill_annulus;
use super::parameter::{not_negative, positive};
use super::pointwise::fill_pairs;
use super::{Kernel, Neighbourhood, ParameterError, Site};
use crate::Scalar;
use nalgebra::Point;

/// How correlation falls with r, the distance in length scales.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Correlation {
    /// exp(-r^2 / 2).
    SquaredExponential,
    /// Matérn with smoothness 1/2: exp(-r).
    Matern12,
    /// Matérn with smoothness 3/2: (1 + s) exp(-s), where s = sqrt(3) r.
    Matern32,
    /// Matérn with smoothness 5/2: (1 + s + s^2 / 3) exp(-s), where s = sqrt(5) r.
    Matern52,
}

/// Correlations that decay like exp(-x) are zero from here on: they are below 1e-17 of the variance, and
/// going on into subnormal numbers would slow all arithmetic on them.
const LARGEST_EXPONENT: f64 = 48.0;

impl Correlation {
    fn at(self, r_squared: f64) -> f64 {
        let decaying = |factor: f64, x: f64| if x >= LARGEST_EXPONENT { 0.0 } else { factor * (-x).exp() };
        let matern = |order: f64, factor: fn(f64) -> f64| {
            let s = (order * r_squared).sqrt();
            decaying(factor(s), s)
        };
        match self {
            Self::SquaredExponential => decaying(1.0, 0.5 * r_squared),
            Self::Matern12 => matern(1.0, |_| 1.0),
            Self::Matern32 => matern(3.0, |s| 1.0 + s),
            Self::Matern52 => matern(5.0, |s| 1.0 + s + s * s / 3.0),
        }
    }

    /// A distance beyond which the correlation is below `tolerance`.
    fn range(self, tolerance: f64) -> f64 {
        let exponent = 1.0 - tolerance.ln();
        if self == Self::SquaredExponential { (2.0 * exponent).sqrt() } else { exponent }
    }
}

/// A stationary, isotropic covariance with a nugget, in any dimension. Its nodes are points, which may repeat.
///
/// A factorization's tolerance is relative to the nugget, which bounds the eigenvalues from below, so solves
/// are about as accurate as the tolerance. Without a nugget it is relative to the covariances between boxes.
///
/// ```
/// use reskel::factor::{FactorOptions, Factorization};
/// use reskel::kernel::{Correlation, Covariance};
/// use reskel::nalgebra::Point1;
///
/// // At equal steps this covariance is an autoregression, with a determinant in closed form.
/// let covariance = Covariance::new(Correlation::Matern12, 10.0)?;
/// let times = (0..1000).map(|i| Point1::new(f64::from(i)));
/// let factorization = Factorization::<f64, 1, _>::new(covariance, times, &FactorOptions::new(1e-12))?;
/// let exact = 999.0 * (1.0 - (-0.2f64).exp()).ln();
/// assert!((factorization.log_determinant().ln_magnitude - exact).abs() < 1e-8);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Covariance {
    correlation: Correlation,
    length_scale: f64,
    variance: f64,
    nugget: f64,
}

impl Covariance {
    /// A covariance with variance 1 and no nugget.
    ///
    /// # Errors
    /// `length_scale` is not finite and positive.
    pub fn new(correlation: Correlation, length_scale: f64) -> Result<Self, ParameterError> {
        Ok(Self {
            correlation,
            length_scale: positive("length scale", length_scale)?,
            variance: 1.0,
            nugget: 0.0,
        })
    }

    /// Sets the variance of the process.
    ///
    /// # Errors
    /// `variance` is not finite and positive.
    pub fn variance(self, variance: f64) -> Result<Self, ParameterError> {
        Ok(Self { variance: positive("variance", variance)?, ..self })
    }

    /// Sets the variance of each observation's own noise. Repeated points need one.
    ///
    /// # Errors
    /// `nugget` is negative or not finite.
    pub fn nugget(self, nugget: f64) -> Result<Self, ParameterError> {
        Ok(Self { nugget: not_negative("nugget", nugget)?, ..self })
    }

    /// The covariance of the process at two points, without the nugget: what a prediction needs.
    pub fn between<const D: usize>(&self, x: &Point<f64, D>, y: &Point<f64, D>) -> f64 {
        self.variance * self.correlation.at(((x - y) / self.length_scale).norm_squared())
    }
}

impl<T: Scalar, const D: usize> Kernel<T, D> for Covariance {
    type Node = Point<f64, D>;

    fn site(&self, node: &Self::Node) -> Site<D> {
        Site::at(*node)
    }

    fn fill(&self, targets: &[&Self::Node], sources: &[&Self::Node], block: &mut [T]) {
        fill_pairs(targets, sources, block, |x, y| T::from_real(self.between(x, y)));
    }

    fn proxies(&self, around: &Neighbourhood<D>, proxies: &mut Vec<Self::Node>) {
        let noise = if self.nugget > 0.0 { (self.nugget / self.variance).min(1.0) } else { 1.0 };
        let tolerance = (around.tolerance * noise).max(f64::EPSILON);
        let range = self.length_scale * self.correlation.range(tolerance);
        fill_annulus(&Neighbourhood { tolerance, ..*around }, range, proxies);
    }

    fn diagonal_shift(&self, _node: &Self::Node) -> T {
        T::from_real(self.nugget)
    }

    fn error_scale(&self, interaction: f64) -> f64 {
        if self.nugget > 0.0 { self.nugget } else { interaction }
    }

    fn is_symmetric(&self) -> bool {
        true
    }
}
