//! Derivatives of a solution by a parameter, from the factorization that is already there.
//!
//! Each is a difference between solutions at nearby values, which are found in the cheapest way that is sound:
//!
//! | way | when | cost |
//! |---|---|---|
//! | `hadamard` | only data changes, and smooth walls with given values move | one right-hand side |
//! | `frozen` | the panels can be carried to the new shapes | two assemblies, and a few products |
//! | forks | neither holds, or a jump in the data moves | two updates |

mod base;
mod baseline;
mod frozen;
mod hadamard;
mod line;
mod perturbation;

pub(super) use base::Finished;

use super::answer::Answer;
use super::rounds::Outcome;
use super::solution::{ByDimension, Solution};

use super::updates::{Compiled, Request, Solver, solutions};
use super::verdict::Goal;
use crate::bie::dimension::{Curves, Surfaces};
use crate::bie::error::Error;
use crate::bie::problem::Problem;
use base::Base;
use line::{ParameterLine, ProblemFamily, Sides, weights};
use std::fmt;

/// Panels are refined so many times at most for a change that they do not resolve.
const MAX_REFINEMENTS: usize = 4;

/// How a [`Solution`] changes with one parameter. See [`Solver::derivative`].
#[derive(Clone)]
pub struct Derivative<const D: usize> {
    value: f64,
    solution: Solution<D>,
    /// Values of the parameter, with their solutions.
    sides: Vec<(f64, Solution<D>)>,
    scale: f64,
    updates: usize,
    refinements: usize,
}

impl<const D: usize> Derivative<D> {
    /// The derivative of a `quantity`, which is any smooth function of the parameter and of the loads, motions and
    /// fields of its solution. It is called two or three times, at values very near the parameter's own.
    ///
    /// If the quantity is `None` on one side, as at a point that a wall passes over, the other side serves with about
    /// half the digits. If no side is left, there is no derivative.
    pub fn of(&self, mut quantity: impl FnMut(f64, &Solution<D>) -> Option<f64>) -> Option<f64> {
        let mut sample = |value: f64, solution| Some((value - self.value, quantity(value, solution)?));
        let mut samples = Vec::from_iter(self.sides.iter().filter_map(|(value, side)| sample(*value, side)));
        if samples.len() == 1 && samples[0].0 != 0.0 {
            samples.extend(sample(self.value, &self.solution));
        }
        let weights = weights(&Vec::from_iter(samples.iter().map(|sample| sample.0)));
        // Taking the first sample off all makes the derivative of a constant exactly zero.
        let terms = weights.iter().zip(&samples).map(|(weight, sample)| weight * (sample.1 - samples[0].1));
        (samples.len() > 1).then(|| terms.fold(0.0, |sum, term| sum + term))
    }

    /// About the change in the parameter that would move a wall by its own size or across its gap, or change the data by
    /// its own size. It is infinite if the problem does not depend on the parameter.
    pub fn scale(&self) -> f64 {
        self.scale
    }

    /// The updates of the factorization that it had to make for itself, which are usually none.
    pub fn updates(&self) -> usize {
        self.updates
    }

    /// The updates that gave finer panels to a change which the solver's own did not resolve. The solver keeps them for
    /// its other derivatives.
    pub fn refinements(&self) -> usize {
        self.refinements
    }
}

impl<const D: usize> fmt::Debug for Derivative<D> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Derivative");
        fields.field("value", &self.value).field("scale", &self.scale).finish_non_exhaustive()
    }
}

impl<const D: usize> Solver<D> {
    /// The derivative of the solution by a parameter, which may move or deform boundaries, or change data.
    ///
    /// `family` gives the problem for any value of the parameter, and must give this solver's own at `value`. It is asked
    /// for a few values nearby, whatever the units, and may refuse those on one side. Shapes and conditions that the
    /// parameter leaves alone cost least as clones of the solver's own. Many derivatives may be taken at once.
    ///
    /// ```
    /// use reskel::geometry::Curve;
    /// use reskel::{Boundary, Condition, Equation, Load, Options, Problem, Solver};
    ///
    /// // A cable has the capacitance -2π / ln(radius).
    /// let cable = |radius: f64| -> Result<_, reskel::geometry::ShapeError> {
    ///     Ok(Problem::interior(Equation::Laplace)
    ///         .boundary(Boundary::new("shield", Curve::circle([0.0, 0.0], 1.0)?, Condition::value(|_, _| 0.0)))
    ///         .boundary(Boundary::new("core", Curve::circle([0.0, 0.0], radius)?, Condition::value(|_, _| 1.0))))
    /// };
    /// let solver = Solver::new(&cable(0.5)?, &Options::default().tolerance(1e-9))?;
    /// let slope = solver.derivative(0.5, cable)?.of(|_, solution| match solution.load("core")? {
    ///     Load::Flux(flux) => Some(*flux),
    ///     _ => None,
    /// });
    /// assert!((slope.unwrap() - std::f64::consts::TAU / (0.5 * 0.5f64.ln().powi(2))).abs() < 1e-6);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// The problem jumps at `value`, or is invalid on both sides of it; and as for [`new`](Self::new).
    pub fn derivative<E: fmt::Display>(
        &self,
        value: f64,
        family: impl Fn(f64) -> Result<Problem<D>, E>,
    ) -> Result<Derivative<D>, Error> {
        if !value.is_finite() {
            return Err(Error::Range { name: "value of the parameter", range: "finite", value });
        }
        let family = |value: f64| family(value).map_err(|error| Error::Unsupported(error.to_string()));
        match (&self.run, self.solution().answer()) {
            (ByDimension::Curves(run), ByDimension::Curves(answer)) => {
                let found = in_plane(self.base(run, answer), value, &|value| Ok(family(value)?.recast()))?;
                Ok(self.derived(run, value, found))
            }
            (ByDimension::Surfaces(run), ByDimension::Surfaces(answer)) => {
                let found = in_space(self.base(run, answer), value, &|value| Ok(family(value)?.recast()))?;
                Ok(self.derived(run, value, found))
            }
            _ => unreachable!("a solver and its solution have one dimension"),
        }
    }

    fn base<'a, M: Compiled<E>, const E: usize>(
        &'a self,
        run: &'a Finished<M, E>,
        answer: &'a Answer<E>,
    ) -> Base<'a, M, E> {
        Base { run, answer, report: self.solution().report() }
    }

    fn derived<M: Compiled<E>, const E: usize>(
        &self,
        run: &Finished<M, E>,
        value: f64,
        Differences { sides, scale, updates, refinements }: Differences<E>,
    ) -> Derivative<D> {
        let side = |(value, outcome): (f64, Option<Outcome<E>>)| {
            (
                value,
                solutions(&run.state, Vec::from_iter(outcome))
                    .pop()
                    .unwrap_or_else(|| self.solution().clone()),
            )
        };
        Derivative {
            value,
            solution: self.solution().clone(),
            sides: sides.into_iter().map(side).collect(),
            scale,
            updates,
            refinements,
        }
    }
}

struct Differences<const D: usize> {
    /// A solution is `None` where it is the solver's own.
    sides: Vec<(f64, Option<Outcome<D>>)>,
    scale: f64,
    updates: usize,
    refinements: usize,
}

// These two are not generic, and so are compiled here and not again in every crate that uses them.
#[inline(never)]
fn in_plane(base: Base<Curves, 2>, value: f64, family: &ProblemFamily<2>) -> Result<Differences<2>, Error> {
    differentiate(&ParameterLine { base, value, family }, 0)
}

#[inline(never)]
fn in_space(base: Base<Surfaces, 3>, value: f64, family: &ProblemFamily<3>) -> Result<Differences<3>, Error> {
    differentiate(&ParameterLine { base, value, family }, 0)
}

/// The panels of the `line`'s base have had so many `refinements` for this derivative.
fn differentiate<M: Compiled<D>, const D: usize>(
    line: &ParameterLine<M, D>,
    refinements: usize,
) -> Result<Differences<D>, Error> {
    let (probe, scale) = line.probe()?;
    if probe.strain == 0.0 && !probe.moves_a_jump {
        return Ok(Differences {
            sides: vec![(line.value, None), (probe.value, None)],
            scale: f64::INFINITY,
            updates: 0,
            refinements,
        });
    }
    let found = |sides: Sides<D>, updates| {
        let sides = sides.into_iter().map(|(value, outcome)| (value, Some(outcome)));
        Ok(Differences { sides: sides.collect(), scale, updates, refinements })
    };
    if probe.layout.is_some() && !probe.moves_a_jump {
        let unresolved = probe.unresolved(line.base);
        if unresolved.is_empty()
            && let Some(sides) = hadamard::sides(line, &probe)?
        {
            return found(sides, 0);
        }
        let may_refine = !unresolved.is_empty() && refinements < MAX_REFINEMENTS;
        if let Some(finer) = may_refine.then(|| line.base.refined(unresolved)).transpose()?.flatten() {
            return differentiate(&ParameterLine { base: Base::of(&finer), ..*line }, refinements + 1);
        }
        if let Some(sides) = frozen::sides(line, scale)? {
            return found(sides, 0);
        }
    }
    // Each fork has panels of its own, and so an error of its own of about the tolerance.
    let sides = line.stencil(line.base.tolerance().cbrt().min(0.05), scale)?;
    let mut forks = Vec::new();
    for side in &sides {
        let (_, mut outcomes) = M::run(Request::Fork(
            (line.family)(side.value)?,
            Goal::FieldAndLoads,
            &line.base.run.state,
            None,
        ))?;
        forks.push((side.value, outcomes.swap_remove(0)));
    }
    found(forks, sides.len())
}
