//! GMRES, for using a factorization as a preconditioner.
//!
//! It is the flexible variant, which keeps each preconditioned vector, because a single-precision
//! preconditioner is linear only to its own rounding. The Hessenberg matrix is reduced by Givens rotations as
//! it grows, and each cycle ends by measuring the true residual.

use super::FactorError;
use crate::Scalar;
use nalgebra::{Complex, DVector};

/// Iterations between restarts. A factorization that needs more is too loose to be worth keeping.
const CYCLE: usize = 40;

/// What [`gmres`] found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Iterated<T: Scalar> {
    /// x.
    pub solution: DVector<T>,
    /// |A x - b| / |b|, measured with the product that was given.
    pub residual: f64,
    /// How many times the preconditioner was applied.
    pub iterations: usize,
}

/// Solves A x = `b` to the relative residual `tolerance`.
///
/// `product` applies A, and `preconditioner` a rough inverse: the [`solve`](super::Factorization::solve) of a
/// loose or single-precision factorization, or of one for slightly different nodes. Each iteration calls
/// both once and keeps two vectors, until a restart after 40 iterations.
///
/// # Errors
/// [`FactorError::NoConvergence`] if the residual stalls or `max_iterations` is reached, a tolerance
/// outside (0, 1), a vector of the wrong length or not finite, and whatever the two closures return.
pub fn gmres<T: Scalar>(
    mut product: impl FnMut(DVector<T>) -> Result<DVector<T>, FactorError>,
    mut preconditioner: impl FnMut(DVector<T>) -> Result<DVector<T>, FactorError>,
    b: &DVector<T>,
    tolerance: f64,
    max_iterations: usize,
) -> Result<Iterated<T>, FactorError> {
    let found = gmres_in_step(
        (&mut |vectors| vectors.into_iter().map(&mut product).collect(), &mut |vectors| {
            vectors.into_iter().map(&mut preconditioner).collect()
        }),
        &[(b, tolerance)],
        max_iterations,
        Ending::Measured,
    )?
    .remove(0);
    let Iterated { residual, iterations, .. } = found;
    if residual <= tolerance { Ok(found) } else { Err(FactorError::NoConvergence { residual, iterations }) }
}

/// What tells that the tolerance is met.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ending {
    /// One more product.
    Measured,
    /// The recurrence, for a caller that measures the residual itself.
    Estimated,
}

/// Applies one linear map to each of some vectors.
type Apply<'a, T, E> = dyn FnMut(Vec<DVector<T>>) -> Result<Vec<DVector<T>>, E> + 'a;

/// [`gmres`] for several `systems` with one matrix, each a right-hand side and a tolerance. They take their steps together, so that
/// they can share each product and each solve. One that stalls or runs out of iterations ends with the residual that it has.
pub(crate) fn gmres_in_step<T: Scalar, E: From<FactorError>>(
    (product, preconditioner): (&mut Apply<T, E>, &mut Apply<T, E>),
    systems: &[(&DVector<T>, f64)],
    max_iterations: usize,
    ending: Ending,
) -> Result<Vec<Iterated<T>>, E> {
    let (mut all, mut open) = (Vec::new(), Vec::new());
    for (index, &(b, tolerance)) in systems.iter().enumerate() {
        if !(tolerance > 0.0 && tolerance < 1.0) {
            return Err(FactorError::Tolerance(tolerance).into());
        }
        check(b, systems[0].0.len())?;
        let size = norm(b);
        all.push(Iterated {
            solution: DVector::zeros(b.len()),
            residual: f64::from(size > 0.0),
            iterations: 0,
        });
        // Residuals relative to an overflowed norm would be NaN, which no comparison below would catch.
        if size > 0.0 && size.is_finite() {
            open.push(Open { index, size, tolerance, cycle: Cycle::new(b.clone()), is_growing: true });
        }
    }
    let checked = |vectors: Vec<DVector<T>>| {
        vectors.iter().try_for_each(|vector| check(vector, systems[0].0.len())).map(|()| vectors)
    };
    while !open.is_empty() {
        let wants_step = |own: &&mut Open<T>| own.wants_step() && all[own.index].iterations < max_iterations;
        let growing = Vec::from_iter(open.iter_mut().filter(wants_step));
        if !growing.is_empty() {
            let directions =
                checked(preconditioner(growing.iter().map(|own| own.cycle.latest().clone()).collect())?)?;
            let images = checked(product(directions.clone())?)?;
            for ((own, image), direction) in growing.into_iter().zip(images).zip(directions) {
                all[own.index].iterations += 1;
                own.is_growing = own.cycle.extend(image, direction);
            }
            continue;
        }
        let mut unsure = Vec::new();
        for Open { index, size, tolerance, cycle, .. } in open.drain(..) {
            let estimated = cycle.residual() / size;
            cycle.correct(&mut all[index].solution);
            match ending == Ending::Estimated && estimated <= tolerance {
                true => all[index].residual = estimated,
                false => unsure.push((index, size, tolerance)),
            }
        }
        if unsure.is_empty() {
            break;
        }
        let images = checked(product(unsure.iter().map(|own| all[own.0].solution.clone()).collect())?)?;
        for ((index, size, tolerance), image) in unsure.into_iter().zip(images) {
            let (residual, found) = (systems[index].0 - image, &mut all[index]);
            let previous = std::mem::replace(&mut found.residual, norm(&residual) / size);
            if found.residual > tolerance
                && found.residual <= 0.9 * previous
                && found.iterations < max_iterations
            {
                open.push(Open { index, size, tolerance, cycle: Cycle::new(residual), is_growing: true });
            }
        }
    }
    Ok(all)
}

/// A system that is still being solved.
struct Open<T: Scalar> {
    index: usize,
    /// Of its right-hand side.
    size: f64,
    tolerance: f64,
    cycle: Cycle<T>,
    /// Whether the last step brought anything new.
    is_growing: bool,
}

impl<T: Scalar> Open<T> {
    /// Aiming a little lower leaves room for rounding between the estimate and the true residual.
    fn wants_step(&self) -> bool {
        self.is_growing
            && self.cycle.residual() > 0.9 * self.tolerance * self.size
            && self.cycle.directions.len() < CYCLE
    }
}

/// GMRES with no preconditioner and no restart, which spends no product on measuring the residual. It gives the
/// solution, and the norm of its residual as the recurrence has it.
///
/// It is inexact GMRES: `product` is also given the relative error that it may make. That grows as the residual
/// falls, since later directions have smaller shares in the solution.
pub(crate) fn gmres_in_one_cycle<E: From<FactorError>>(
    mut product: impl FnMut(&[f64], f64) -> Result<Vec<f64>, E>,
    b: Vec<f64>,
    tolerance: f64,
    max_iterations: usize,
) -> Result<(Vec<f64>, f64), E> {
    let (mut solution, b) = (DVector::zeros(b.len()), DVector::from(b));
    check(&b, b.len())?;
    let size = norm(&b);
    let mut cycle = Cycle::new(b);
    while cycle.residual() > tolerance * size {
        let (iterations, residual) = (cycle.directions.len(), cycle.residual() / size);
        let direction = cycle.latest().clone();
        let image = DVector::from(product(direction.as_slice(), tolerance / residual)?);
        check(&image, solution.len())?;
        if iterations == max_iterations || !cycle.extend(image, direction) {
            return Err(FactorError::NoConvergence { residual, iterations }.into());
        }
    }
    let left = cycle.residual();
    cycle.correct(&mut solution);
    Ok((solution.data.into(), left))
}

/// A Krylov space, and the least-squares problem over it in triangular form.
struct Cycle<T: Scalar> {
    /// The orthonormal vectors of Arnoldi's process.
    basis: Vec<DVector<T>>,
    /// Each of those but the last, preconditioned. The solution is corrected along them.
    directions: Vec<DVector<T>>,
    /// The columns of the Hessenberg matrix, after the rotations.
    triangle: Vec<Vec<Complex<f64>>>,
    /// The cosine and the sine of each.
    rotations: Vec<[Complex<f64>; 2]>,
    /// The right-hand side, after the rotations. Its last entry has the size of the residual.
    target: Vec<Complex<f64>>,
}

impl<T: Scalar> Cycle<T> {
    fn new(residual: DVector<T>) -> Self {
        let size = norm(&residual);
        let (basis, target) = (vec![residual / T::from_real(size)], vec![size.into()]);
        Self { basis, target, directions: Vec::new(), triangle: Vec::new(), rotations: Vec::new() }
    }

    /// The vector that the next direction is made of.
    fn latest(&self) -> &DVector<T> {
        &self.basis[self.directions.len()]
    }

    fn residual(&self) -> f64 {
        self.target[self.directions.len()].norm()
    }

    /// Adds a direction and its `image` under A. Returns false if the image brings nothing new.
    fn extend(&mut self, mut image: DVector<T>, direction: DVector<T>) -> bool {
        let mut column: Vec<Complex<f64>> = Vec::new();
        for vector in &self.basis {
            let overlap: Complex<f64> =
                vector.iter().zip(&image).map(|(v, w)| v.to_complex().conj() * w.to_complex()).sum();
            add_multiple(&mut image, -overlap, vector);
            column.push(overlap);
        }
        for (i, &[c, s]) in self.rotations.iter().enumerate() {
            (column[i], column[i + 1]) =
                (c.conj() * column[i] + s.conj() * column[i + 1], c * column[i + 1] - s * column[i]);
        }
        let (last, remainder) = (self.directions.len(), norm(&image));
        let pivot = column[last].norm().hypot(remainder);
        if pivot == 0.0 {
            return false;
        }
        let [c, s] = [column[last] / pivot, Complex::from(remainder / pivot)];
        column[last] = pivot.into();
        self.target.push(-s * self.target[last]);
        self.target[last] *= c.conj();
        self.rotations.push([c, s]);
        self.triangle.push(column);
        self.directions.push(direction);
        self.basis.push(if remainder > 0.0 { image / T::from_real(remainder) } else { image });
        true
    }

    /// Adds the combination of the directions that minimises the residual, by back substitution.
    fn correct(mut self, solution: &mut DVector<T>) {
        for (j, (column, direction)) in self.triangle.iter().zip(&self.directions).enumerate().rev() {
            let weight = self.target[j] / column[j].re;
            self.target.iter_mut().zip(&column[..j]).for_each(|(target, entry)| *target -= weight * entry);
            add_multiple(solution, weight, direction);
        }
    }
}

fn add_multiple<T: Scalar>(to: &mut DVector<T>, weight: Complex<f64>, vector: &DVector<T>) {
    to.axpy(T::from_parts(weight.re, weight.im), vector, T::one());
}

/// Scaled, so that the squares neither overflow nor vanish.
fn norm<T: Scalar>(vector: &DVector<T>) -> f64 {
    let scale = vector.iter().map(|entry| entry.magnitude()).fold(f64::MIN_POSITIVE, f64::max);
    scale * vector.iter().map(|entry| (entry.magnitude() / scale).powi(2)).sum::<f64>().sqrt()
}

fn check<T: Scalar>(vector: &DVector<T>, rows: usize) -> Result<(), FactorError> {
    super::operator::check_vectors(rows, vector.len(), vector.as_slice())
}
