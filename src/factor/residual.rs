//! The residual against the uncompressed matrix, on sampled rows.

use super::operator::check_vectors;
use super::{FactorError, Factorization};
use crate::Scalar;
use crate::kernel::Kernel;
use nalgebra::{Complex, DVector};

const SAMPLED_ROWS: usize = 128;
/// Each task takes this many rows, and has the kernel fill them `TILE_COLUMNS` columns at a time.
const TASK_ROWS: usize = 32;
const TILE_COLUMNS: usize = 128;

impl<T: Scalar, const D: usize, K: Kernel<T, D>> Factorization<T, D, K> {
    /// Estimates |K x - b| / |b| from the kernel's own entries, so that it shows what compression lost.
    ///
    /// This is the check for a new kernel: with wrong [proxies](Kernel::proxies) the residual does not fall
    /// with the tolerance. It evaluates 128 rows spread along the list of nodes, or all if there are fewer,
    /// in time linear in the nodes. If `b` is zero the result is |K x|.
    ///
    /// # Errors
    /// A vector has the wrong length, or it or a sampled row is not finite.
    pub fn residual(&self, x: &DVector<T>, b: &DVector<T>) -> Result<f64, FactorError> {
        check_vectors(self.nodes.len(), x.len(), x.as_slice())?;
        check_vectors(self.nodes.len(), b.len(), b.as_slice())?;
        let nodes: Vec<&K::Node> = self.nodes().collect();
        let rows = sampled_rows(nodes.len());
        let residuals = self
            .options
            .parallelism
            .map(rows.chunks(TASK_ROWS), |rows| self.row_residuals(&nodes, rows, x, b))
            .concat();
        if let Some(place) = residuals.iter().position(|residual| !residual.is_finite()) {
            return Err(FactorError::Entry { node: rows[place] });
        }
        let scale = b.iter().map(|entry| entry.magnitude()).fold(0.0, f64::max);
        let relative = |magnitude: f64| if scale > 0.0 { magnitude / scale } else { magnitude }.powi(2);
        let squared =
            residuals.into_iter().map(relative).sum::<f64>() * nodes.len() as f64 / rows.len().max(1) as f64;
        Ok((squared / b.iter().map(|entry| relative(entry.magnitude())).sum::<f64>().max(1.0)).sqrt())
    }

    /// Sums are in double precision, or they would hide a single-precision factorization's residual.
    fn row_residuals(&self, nodes: &[&K::Node], rows: &[usize], x: &DVector<T>, b: &DVector<T>) -> Vec<f64> {
        let targets: Vec<_> = rows.iter().map(|&row| nodes[row]).collect();
        let diagonal = |&row: &usize| {
            self.kernel.diagonal_shift(nodes[row]).to_complex() * x[row].to_complex() - b[row].to_complex()
        };
        let mut sums: Vec<Complex<f64>> = rows.iter().map(diagonal).collect();
        let mut tile = vec![T::zero(); rows.len() * TILE_COLUMNS];
        for (sources, x) in nodes.chunks(TILE_COLUMNS).zip(x.as_slice().chunks(TILE_COLUMNS)) {
            let tile = &mut tile[..rows.len() * sources.len()];
            self.kernel.fill(&targets, sources, tile);
            for (column, x) in tile.chunks_exact(rows.len()).zip(x) {
                sums.iter_mut()
                    .zip(column)
                    .for_each(|(sum, entry)| *sum += entry.to_complex() * x.to_complex());
            }
        }
        sums.iter().map(|sum| sum.norm()).collect()
    }
}

/// One row from each of equal parts of the list. The golden ratio places it, so that no period in the list,
/// such as the components of a vector, can hide from the sample.
fn sampled_rows(count: usize) -> Vec<usize> {
    let (samples, golden) = (count.min(SAMPLED_ROWS), 0.5 * (5f64.sqrt() - 1.0));
    let row = |part: usize| {
        let (start, end) = (part * count / samples, (part + 1) * count / samples);
        start + ((part as f64 * golden).fract() * (end - start) as f64) as usize
    };
    (0..samples).map(row).collect()
}
