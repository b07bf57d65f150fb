//! The pivoted QR and the interpolative decomposition, on nalgebra's matrices.

use super::engine::Engine;
use super::householder::HouseholderSpace;
use super::vector::{largest_of, normalize, row_norms_squared};
use super::{MatMut, MatRef, Scratch};
use crate::parallel::Parallelism;
use crate::scalar::Scalar;
use nalgebra::DMatrix;

/// Why a matrix was not decomposed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum DenseError {
    /// The tolerance is not from 0 to 1.
    #[error("the tolerance must be at least 0 and below 1, but it is {0}")]
    Tolerance(f64),
    /// An entry is NaN or infinite, or the norm of its column overflows.
    #[error("the entry in row {row} and column {column} is not finite, or is too large to have a norm")]
    #[non_exhaustive]
    NotFinite {
        /// Its row.
        row: usize,
        /// Its column.
        column: usize,
    },
}

/// `A P ≈ Q R`, by Householder reflections with column pivoting, up to the numerical rank.
///
/// ```
/// use reskel::Parallelism;
/// use reskel::dense::PivotedQr;
/// use reskel::nalgebra::DMatrix;
///
/// let a = DMatrix::from_fn(50, 40, |i, j| (i + j) as f64);
/// let qr = PivotedQr::new(&a, 1e-12, Parallelism::Sequential)?;
/// assert_eq!(qr.rank(), 2);
/// assert!((qr.q() * qr.r() - a.select_columns(qr.order())).norm() < 1e-10);
/// # Ok::<(), reskel::dense::DenseError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct PivotedQr<T: Scalar> {
    q: DMatrix<T>,
    r: DMatrix<T>,
    order: Vec<usize>,
}

impl<T: Scalar> PivotedQr<T> {
    /// Reflects columns of `a` until no other is farther from their span than `tolerance` times the largest column's
    /// norm. A tolerance below the precision of `T` counts as that. For rank `k` it takes O(m n k) operations.
    ///
    /// # Errors
    /// If the tolerance is out of range, or an entry is not finite.
    pub fn new(a: &DMatrix<T>, tolerance: f64, parallelism: Parallelism) -> Result<Self, DenseError> {
        check(a, tolerance)?;
        Ok(Engine::fastest(parallelism).pivoted_qr(a, tolerance))
    }

    /// The number of columns that were reflected.
    pub fn rank(&self) -> usize {
        self.q.ncols()
    }

    /// `Q`, with `rank` orthonormal columns.
    pub fn q(&self) -> &DMatrix<T> {
        &self.q
    }

    /// `R`, with `rank` rows and zeros below its diagonal, along which the magnitudes fall.
    pub fn r(&self) -> &DMatrix<T> {
        &self.r
    }

    /// `P`: for each column of `R`, that of `A`.
    pub fn order(&self) -> &[usize] {
        &self.order
    }
}

/// `A[:, redundant] ≈ A[:, skeleton] T`: a few columns that span the others. For rows, decompose the transpose.
///
/// ```
/// use reskel::Parallelism;
/// use reskel::dense::Interpolative;
/// use reskel::nalgebra::DMatrix;
///
/// let a = DMatrix::from_fn(200, 100, |i, j| 1.0 / (300 + i - j) as f64);
/// let id = Interpolative::new(&a, 1e-10, Parallelism::Sequential)?;
/// let error = a.select_columns(id.skeleton()) * id.interpolation() - a.select_columns(id.redundant());
/// assert!(id.rank() < 10 && error.norm() < 1e-9 * a.norm());
/// # Ok::<(), reskel::dense::DenseError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Interpolative<T: Scalar> {
    interpolation: DMatrix<T>,
    /// The skeleton, and then the rest.
    order: Vec<usize>,
}

impl<T: Scalar> Interpolative<T> {
    /// Chooses columns of `a` as [`PivotedQr::new`] would, but sooner: it forms no `Q`, and wherever the tolerance
    /// allows it finds them from the Gram matrix. That takes O(n²) memory.
    ///
    /// # Errors
    /// If the tolerance is out of range, or an entry is not finite.
    pub fn new(a: &DMatrix<T>, tolerance: f64, parallelism: Parallelism) -> Result<Self, DenseError> {
        check(a, tolerance)?;
        let (mut rows, mut scratch) = (a.transpose(), Scratch::default());
        let found = super::interpolate(view_mut(&mut rows), tolerance, &mut scratch, parallelism);
        Ok(Self {
            interpolation: owned(found.matrix),
            order: found.order.iter().map(|&column| column as usize).collect(),
        })
    }

    /// The number of skeleton columns.
    pub fn rank(&self) -> usize {
        self.interpolation.nrows()
    }

    /// The columns that are kept.
    pub fn skeleton(&self) -> &[usize] {
        &self.order[..self.rank()]
    }

    /// The others.
    pub fn redundant(&self) -> &[usize] {
        &self.order[self.rank()..]
    }

    /// `T`, with a row for each skeleton column and a column for each redundant one.
    pub fn interpolation(&self) -> &DMatrix<T> {
        &self.interpolation
    }
}

fn check<T: Scalar>(a: &DMatrix<T>, tolerance: f64) -> Result<(), DenseError> {
    if !(0.0..1.0).contains(&tolerance) {
        return Err(DenseError::Tolerance(tolerance));
    }
    let headroom = 2.0 * (a.nrows() as f64).sqrt();
    let is_finite = |entry: &T| (entry.scaled(headroom) * T::zero()).is_zero();
    let place = a.iter().position(|entry| !is_finite(entry));
    place.map_or(Ok(()), |place| {
        Err(DenseError::NotFinite { row: place % a.nrows(), column: place / a.nrows() })
    })
}

fn view_mut<T: Scalar>(matrix: &mut DMatrix<T>) -> MatMut<'_, T> {
    let (rows, cols) = matrix.shape();
    MatMut::from_columns(matrix.as_mut_slice(), rows, cols)
}

fn owned<T: Scalar>(view: MatRef<T>) -> DMatrix<T> {
    DMatrix::from_fn(view.rows(), view.cols(), |row, col| view[(row, col)])
}

impl<T: Scalar> Engine<'_, T> {
    /// The reflections work on rows: `Pᵀ Aᵀ H₁ ⋯ Hₖ = Rᵀ`. So `Q` is the conjugate of the first columns of `H₁ ⋯ Hₖ`.
    pub(super) fn pivoted_qr(self, a: &DMatrix<T>, tolerance: f64) -> PivotedQr<T> {
        let (mut lower, mut order, mut norms) = (a.transpose(), Vec::from_iter(0..a.ncols()), Vec::new());
        let root_scale = normalize(view_mut(&mut lower)).unwrap_or(1.0);

        let (mut rank, mut goal, mut panels, mut swaps) = (0, None, Vec::new(), Vec::new());
        while rank < a.nrows().min(a.ncols()) {
            let mut all = view_mut(&mut lower);
            let (finished, residuals) = all.corner(rank, 0).split_cols(rank);
            row_norms_squared(residuals.as_ref(), &mut norms);
            let largest = largest_of(&norms);
            let goal = *goal.get_or_insert(tolerance.max(T::EPSILON).powi(2) * largest);
            if largest <= goal {
                break;
            }
            let mut space = HouseholderSpace::default();
            swaps.clear();
            self.reflect_largest(residuals, &mut norms, goal, &mut swaps, &mut space);
            self.swap_rows(finished, &swaps);
            swaps.iter().enumerate().for_each(|(k, &pivot)| order[rank..].swap(k, pivot as usize));
            panels.push((rank, swaps.len(), space));
            rank += swaps.len();
        }

        let mut q = DMatrix::identity(a.nrows(), rank);
        for (start, count, mut space) in panels.into_iter().rev() {
            let width = self.panel_width(a.ncols() - start, a.nrows() - start);
            self.apply_panel(&mut space, width, count, view_mut(&mut q).corner(start, start));
        }
        let entry = |row, col| {
            if col < row { T::zero() } else { lower[(col, row)].scaled(root_scale).scaled(root_scale) }
        };
        PivotedQr { q: q.map(Scalar::conjugate), r: DMatrix::from_fn(rank, a.ncols(), entry), order }
    }
}
