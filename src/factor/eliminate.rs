//! Decoupling a box's redundant indices.
//!
//! Outside the box, K_FR = K_FS T and K_RF = T^T K_SF to the tolerance. Subtracting those combinations of
//! the skeleton's columns and rows clears both, and inside the box leaves
//!
//! ```text
//! X_SR = K_SR - K_SS T      X_RS = K_RS - T^T K_SS      X_RR = K_RR - K_RS T - T^T X_SR.
//! ```
//!
//! Block elimination then removes R, with E = X_RR^-1 X_RS and X_SS = K_SS - X_SR E.
//!
//! All of this is for indices scaled by their masses, in which X_RR is of order 1 at every level. Skeleton
//! index i now stands for row i of [I T], so its mass grows by that row's norm, and X_SS is scaled to match.

use super::arena::Arena;
use super::blocks::{Blocks, Shape, StoredBlocks};
use super::scratch::{Footprint, Needs};
use super::{FactorError, LogDeterminant};
use crate::dense::{Buffer, Lu, MatMut, MatRef, lu_factor, multiply_add};
use crate::{Parallelism, Scalar};

/// More pivots than this are checked in tasks.
const PARALLEL_PIVOTS: usize = 256;

/// A split of a box's active indices into S and R, with T.
pub(super) struct Partition<'a, T> {
    /// S and then R.
    pub order: &'a [u32],
    /// T, which is |S| x |R|.
    pub interpolation: MatRef<'a, T>,
}

/// Why X_RR cannot be eliminated as it stands.
pub(super) enum Obstacle {
    /// It is singular, or so nearly that elimination would lose digits, at these places in R.
    SmallPivots(Vec<usize>),
    NotFinite,
}

pub(super) struct Elimination<'a, T> {
    /// K_BB.
    pub diagonal_block: MatRef<'a, T>,
    pub is_symmetric: bool,
    pub arena: &'a Arena,
    pub parallelism: Parallelism,
}

impl<T: Scalar> Elimination<'_, T> {
    /// Eliminates R, after moving to S whichever of its indices make X_RR ill-conditioned.
    pub fn run(
        &self,
        partition: &Partition<T>,
        scratch: &mut Buffer<T>,
        footprint: &mut Footprint,
    ) -> Result<Result<StoredBlocks, Obstacle>, FactorError> {
        let (skeleton, redundant) = (partition.interpolation.rows(), partition.interpolation.cols());
        if self.is_symmetric {
            let work = Buffer::<T>::bytes_for(skeleton, redundant);
            footprint.cover(Needs { work, ..Needs::default() }, self.arena)?;
        }
        let mut stored = StoredBlocks::allocate::<T>(
            self.arena,
            Shape { skeleton, redundant, is_symmetric: self.is_symmetric, is_passed_up: false },
        )?;
        match self.eliminate(partition, stored.view_mut(), scratch) {
            Ok(()) => Ok(Ok(stored)),
            Err(Obstacle::SmallPivots(places)) => {
                drop(stored);
                let (skeleton, redundant) = (skeleton + places.len(), redundant - places.len());
                let _entries = self.arena.charge(skeleton * redundant * size_of::<T>())?;
                let (order, entries) = partition.promoting(&places);
                let interpolation = MatRef::from_columns(&entries, skeleton, redundant);
                self.run(&Partition { order: &order, interpolation }, scratch, footprint)
            }
            Err(obstacle) => Ok(Err(obstacle)),
        }
    }

    fn eliminate(
        &self,
        partition: &Partition<T>,
        blocks: Blocks<&mut [u32], MatMut<T>>,
        scratch: &mut Buffer<T>,
    ) -> Result<(), Obstacle> {
        let Blocks {
            order,
            pivots,
            mut growth,
            mut interpolation,
            mut pivot_block,
            lower_coupling,
            mut upper_coupling,
            mut schur,
        } = blocks;
        partition.write_sorted(order, interpolation.reborrow(), self.parallelism);
        let t = interpolation.as_ref();
        let (s, r) = order.split_at(t.rows());
        let mut lower_coupling =
            if self.is_symmetric { scratch.matrix(s.len(), r.len()) } else { lower_coupling };
        let mut gathered = [
            (&mut schur, s, s),
            (&mut upper_coupling, r, s),
            (&mut lower_coupling, s, r),
            (&mut pivot_block, r, r),
        ];
        gathered.iter_mut().for_each(|(block, rows, columns)| self.gather(block, rows, columns));

        let subtract = |from: &mut MatMut<T>, left: MatRef<T>, right: MatRef<T>| {
            multiply_add(from.reborrow(), -T::one(), left, right, self.parallelism);
        };
        subtract(&mut lower_coupling, schur.as_ref(), t);
        subtract(&mut pivot_block, upper_coupling.as_ref(), t);
        subtract(&mut pivot_block, t.transposed(), lower_coupling.as_ref());
        if self.is_symmetric {
            upper_coupling.copy_from(lower_coupling.as_ref().transposed());
        } else {
            subtract(&mut upper_coupling, t.transposed(), schur.as_ref());
        }

        lu_factor(pivot_block.reborrow(), pivots, self.parallelism);
        check_pivots(
            pivot_block.as_ref(),
            r.iter().map(|&i| self.diagonal_block[(i as usize, i as usize)]),
            self.parallelism,
        )?;
        Lu::new(pivot_block.as_ref(), pivots).solve(upper_coupling.reborrow(), self.parallelism);
        check_multipliers(upper_coupling.as_ref())?;
        subtract(&mut schur, lower_coupling.as_ref(), upper_coupling.as_ref());
        grow_masses(t, growth.column_mut(0), schur, self.parallelism);
        Ok(())
    }

    /// Copies these `rows` and `columns` of K_BB to `block`.
    fn gather(&self, block: &mut MatMut<T>, rows: &[u32], columns: &[u32]) {
        block.each_column(self.parallelism, &|j, entries| {
            let column = self.diagonal_block.column(columns[j] as usize);
            entries.iter_mut().zip(rows).for_each(|(entry, &row)| *entry = column[row as usize]);
        });
    }
}

/// The blocks of a box that keeps all its indices as they are.
pub(super) fn eliminate_none<T: Scalar>(blocks: Blocks<&mut [u32], MatMut<T>>) {
    let Blocks { order, mut growth, .. } = blocks;
    order.iter_mut().zip(0..).for_each(|(index, place)| *index = place);
    growth.column_mut(0).fill(T::one());
}

/// The blocks of the root, all of which is R. It can move no index to S, and so reports its small pivots.
///
/// `assemble` writes K_BB straight into the slot, so that the largest block is never held twice.
pub(super) fn eliminate_all<T: Scalar>(
    blocks: Blocks<&mut [u32], MatMut<T>>,
    assemble: impl FnOnce(MatMut<T>),
    parallelism: Parallelism,
) -> Result<(), Obstacle> {
    let Blocks { order, pivots, mut pivot_block, .. } = blocks;
    order.iter_mut().zip(0..).for_each(|(index, place)| *index = place);
    assemble(pivot_block.reborrow());
    let originals = Vec::from_iter((0..pivots.len()).map(|place| pivot_block[(place, place)]));
    lu_factor(pivot_block.reborrow(), pivots, parallelism);
    check_pivots(pivot_block.as_ref(), originals.into_iter(), parallelism)
}

impl<T: Scalar> Partition<'_, T> {
    /// Writes its `order` and its `interpolation` with S ascending. Neighbouring nodes then stay in runs, which a kernel fills faster.
    fn write_sorted(&self, order: &mut [u32], mut interpolation: MatMut<T>, parallelism: Parallelism) {
        let mut places = Vec::from_iter(self.order[..interpolation.rows()].iter().copied().zip(0u32..));
        places.sort_unstable();
        order.copy_from_slice(self.order);
        order.iter_mut().zip(&places).for_each(|(index, place)| *index = place.0);
        interpolation.each_column(parallelism, &|j, to| {
            let from = self.interpolation.column(j);
            to.iter_mut().zip(&places).for_each(|(entry, place)| *entry = from[place.1 as usize]);
        });
    }

    /// The order and T after the indices at `places` in R have joined S, where they interpolate nothing.
    fn promoting(&self, places: &[usize]) -> (Vec<u32>, Vec<T>) {
        let (s, r) = self.order.split_at(self.interpolation.rows());
        let (mut order, mut interpolation) =
            (s.to_vec(), Vec::with_capacity((s.len() + places.len()) * (r.len() - places.len())));
        for &place in places {
            order.push(r[place]);
        }
        for (place, &index) in r.iter().enumerate() {
            if places.binary_search(&place).is_err() {
                order.push(index);
                interpolation.extend_from_slice(self.interpolation.column(place));
                interpolation.resize(interpolation.len() + places.len(), T::zero());
            }
        }
        (order, interpolation)
    }
}

/// A pivot is small if it is only the rounding error of what cancelled to make it: the entry of K_RR that it
/// began as, or its column of U.
fn check_pivots<T: Scalar>(
    lu: MatRef<T>,
    originals: impl Iterator<Item = T>,
    parallelism: Parallelism,
) -> Result<(), Obstacle> {
    let norm = |place: usize| {
        lu.column(place)[..=place].iter().map(|entry| entry.magnitude_squared()).sum::<f64>().sqrt()
    };
    let (norms, mut small) =
        (parallelism.when(lu.cols() > PARALLEL_PIVOTS).map(0..lu.cols(), norm), Vec::new());
    for (place, (norm, original)) in norms.into_iter().zip(originals).enumerate() {
        let size = norm + original.magnitude();
        if !size.is_finite() {
            return Err(Obstacle::NotFinite);
        } else if lu[(place, place)].magnitude() <= 8.0 * T::EPSILON * size {
            small.push(place);
        }
    }
    if small.is_empty() { Ok(()) } else { Err(Obstacle::SmallPivots(small)) }
}

/// Rounding errors in X_SS grow with E, which is allowed to cost a third of the digits. Beyond that, the
/// index with the largest row of E is the one most involved in a near-null vector of X_RR.
fn check_multipliers<T: Scalar>(multipliers: MatRef<T>) -> Result<(), Obstacle> {
    let mut rows = vec![0.0; multipliers.rows()];
    for j in 0..multipliers.cols() {
        rows.iter_mut().zip(multipliers.column(j)).for_each(|(row, entry)| *row += entry.magnitude_squared());
    }
    if rows.iter().any(|row| row.is_nan()) {
        return Err(Obstacle::NotFinite);
    }
    let limit = multipliers.cols() as f64 / T::EPSILON.cbrt().powi(2);
    match (0..rows.len()).max_by(|&a, &b| rows[a].total_cmp(&rows[b])) {
        Some(worst) if rows[worst] > limit => Err(Obstacle::SmallPivots(vec![worst])),
        _ => Ok(()),
    }
}

fn grow_masses<T: Scalar>(
    interpolation: MatRef<T>,
    growth: &mut [T],
    mut schur: MatMut<T>,
    parallelism: Parallelism,
) {
    growth.fill(T::one());
    for j in 0..interpolation.cols() {
        growth
            .iter_mut()
            .zip(interpolation.column(j))
            .for_each(|(sum, &entry)| *sum += entry * entry.conjugate());
    }
    growth.iter_mut().for_each(|sum| *sum = T::from_real(sum.magnitude().sqrt()));
    schur.each_column(parallelism, &|j, column| {
        column.iter_mut().zip(&*growth).for_each(|(entry, &row_growth)| *entry *= row_growth * growth[j]);
    });
}

/// The box's share of the determinant: det X_RR, over the squared growth by which X_SS was scaled.
pub(super) fn determinant<T: Scalar>(blocks: &Blocks<&[u32], MatRef<T>>) -> LogDeterminant<T> {
    let signed = blocks.pivots.iter().enumerate().map(|(j, &row)| {
        if row as usize == j { blocks.pivot_block[(j, j)] } else { -blocks.pivot_block[(j, j)] }
    });
    LogDeterminant::of(signed, blocks.growth.column(0).iter().map(|growth| growth.magnitude_squared()))
}
