//! The shortest vector that satisfies linear inequalities.
//!
//! To minimise |u| subject to G u >= h, Lawson and Hanson fit the columns (G_j, h_j) to the last unit
//! vector e with weights w >= 0. If the fit is exact, the inequalities contradict one another. Otherwise
//! the optimality conditions of the fit are those of the problem, with multipliers m = w / (1 - h.w) and
//! the solution u = G^T m.

use nalgebra::{DMatrix, DVector};

/// Below this, a quantity of order one is taken for rounding error.
const ROUNDING: f64 = 1e-13;

pub(super) struct Shortest {
    pub vector: DVector<f64>,
    /// The Lagrange multiplier of each inequality, for the objective |u|^2 / 2.
    pub multipliers: DVector<f64>,
}

/// The shortest `u` with `rows * u >= bounds`, if there is any.
pub(super) fn shortest(rows: &DMatrix<f64>, bounds: &DVector<f64>) -> Option<Shortest> {
    let (count, size) = rows.shape();
    let norms = DVector::from_fn(count, |j, _| Some(rows.row(j).norm()).filter(|&n| n > 0.0).unwrap_or(1.0));
    let distances = bounds.component_div(&norms);
    let unit = distances.iter().fold(0.0, |farthest: f64, &distance| farthest.max(distance));
    if unit == 0.0 {
        return Some(Shortest { vector: DVector::zeros(size), multipliers: DVector::zeros(count) });
    }
    let heights = distances / unit;
    let columns =
        DMatrix::from_fn(size + 1, count, |i, j| if i < size { rows[(j, i)] / norms[j] } else { heights[j] });
    let weights = nonnegative_fit(&columns, &DVector::from_fn(size + 1, |i, _| f64::from(i == size)))?;
    let gap = 1.0 - heights.dot(&weights);
    (gap > ROUNDING).then(|| {
        let multipliers = weights.component_div(&norms) * (unit / gap);
        Shortest { vector: rows.tr_mul(&multipliers), multipliers }
    })
}

/// The weights w >= 0 that minimise |columns w - target|, by an active-set method.
fn nonnegative_fit(columns: &DMatrix<f64>, target: &DVector<f64>) -> Option<DVector<f64>> {
    let mut weights = DVector::zeros(columns.ncols());
    let mut used: Vec<usize> = Vec::new();
    // The method ends by itself in exact arithmetic. The bound is against cycles caused by rounding.
    for _ in 0..4 * columns.ncols() {
        let gains = columns.tr_mul(&(target - columns * &weights));
        let candidates = (0..gains.len()).filter(|j| !used.contains(j) && gains[*j] > ROUNDING);
        let Some(best) = candidates.max_by(|&a, &b| gains[a].total_cmp(&gains[b])) else { break };
        used.push(best);
        while !used.is_empty() {
            let svd = columns.select_columns(&used).try_svd(true, true, f64::EPSILON, 1000)?;
            let fit = svd.solve(target, ROUNDING).ok()?;
            // Go towards the unconstrained fit until a weight reaches zero, and drop that column.
            let reach = |k: usize| weights[used[k]] / (weights[used[k]] - fit[k]);
            let blocking =
                (0..used.len()).filter(|&k| fit[k] < 0.0).min_by(|&a, &b| reach(a).total_cmp(&reach(b)));
            let fraction = blocking.map_or(1.0, reach);
            for (&j, wanted) in used.iter().zip(&fit) {
                weights[j] += fraction * (wanted - weights[j]);
            }
            let Some(k) = blocking else { break };
            weights[used.swap_remove(k)] = 0.0;
        }
    }
    Some(weights)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn random_problems_meet_the_optimality_conditions() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..500 {
            let (count, size) = (random.usize(1..12), random.usize(1..6));
            let mut rows = DMatrix::from_fn(count, size, |_, _| random.f64() - 0.5);
            rows.set_row(0, &(rows.row(count - 1) * 1e3));
            let inside = DVector::from_fn(size, |_, _| random.f64());
            let bounds = (&rows * inside).map(|bound| bound - 0.1 * random.f64());
            let Shortest { vector, multipliers } = shortest(&rows, &bounds).unwrap();
            let slack = &rows * vector - bounds;
            assert!(slack.min() > -1e-9 && multipliers.min() >= 0.0 && slack.dot(&multipliers).abs() < 1e-9);
        }
    }

    #[test]
    fn a_contradiction_has_no_solution() {
        assert!(shortest(&DMatrix::from_row_slice(2, 1, &[1.0, -1.0]), &DVector::repeat(2, 1.0)).is_none());
    }
}
