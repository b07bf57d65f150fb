//! From a problem file and values of its parameters to a solved case.

use std::ops::ControlFlow;

use crate::clock::timed;
use crate::factor::Progress;
use crate::tree::{Bisection, Orthtree};
use crate::{Options, Solver};
use serde_json::Value;

use super::Host;
use super::failure::{Cause, Failure, Result};
use super::problem::{Accuracy, Instance, ProblemFile, TreeRule};
use super::report;

/// A solved case, from which others can start.
pub struct Case<const D: usize> {
    pub solver: Solver<D>,
    pub report: Value,
    pub instance: Instance<D>,
}

/// Solves the cases of one problem file.
pub struct Runner<'a, const D: usize> {
    pub file: &'a ProblemFile,
    options: Options<D>,
    /// The host's whole limit, for messages. The options have what is left of it for solvers.
    max_memory: u64,
}

impl<'a, const D: usize> Runner<'a, D> {
    #[inline(never)]
    pub fn new(file: &'a ProblemFile, host: &Host) -> Self {
        let max_memory = host.max_memory.unwrap_or(u64::MAX);
        let options = host.options().precision(file.solver.precision.unwrap_or_default());
        let options = match file.solver.tree {
            Some(TreeRule::Bisection) => options.tree(Bisection),
            Some(TreeRule::Orthtree) => options.tree(Orthtree),
            None => options,
        };
        Self { file, options, max_memory }
    }

    /// Tells `watch` the progress of each factorization.
    pub fn watched(self, watch: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        let options = self.options.observer(move |progress| {
            watch(progress);
            ControlFlow::Continue(())
        });
        Self { options, ..self }
    }

    /// Solves the case with these `values` of all the parameters, as an update of `before` if it can be.
    #[inline(never)]
    pub fn solve(&self, values: Vec<f64>, before: Option<&Case<D>>) -> Result<Case<D>> {
        let (file, mut setup) = (self.file, 0.0);
        let instance =
            timed(&mut setup, || Instance::new(file, values, before.map(|before| &before.instance)))?;
        let Instance { problem, values, .. } = &instance;
        let (accuracy, probes) = (file.accuracy(values)?, file.probe_points(values)?);
        let solver = match before {
            // A fork inherits its options, so it cannot follow a tolerance that is being swept.
            Some(before) if file.accuracy(&before.instance.values)? == accuracy => {
                before.solver.fork(problem)
            }
            _ => Solver::new(problem, &self.options(accuracy)),
        };
        let solver = solver.map_err(|error| self.explain(&error))?;
        let report = report::describe(file, &instance, &probes, solver.solution(), setup);
        Ok(Case { solver, report, instance })
    }

    /// About how accurate the numbers of a report are, relative to their size.
    pub fn tolerance(&self, values: &[f64]) -> Result<f64> {
        Ok(self.options(self.file.accuracy(values)?).wanted_tolerance())
    }

    pub fn options(&self, Accuracy { tolerance, compression }: Accuracy) -> Options<D> {
        let options = tolerance.into_iter().fold(self.options.clone(), Options::tolerance);
        compression.into_iter().fold(options, Options::compression)
    }

    /// The solver's error, shown at the boundaries that it names.
    pub fn explain(&self, error: &crate::Error) -> Failure {
        explain(self.file, self.max_memory, error)
    }

    /// `failure`, shown at the boundaries and materials with these `names`.
    pub fn blame(&self, failure: Failure, names: &[&str]) -> Failure {
        blame(self.file, failure, names)
    }
}

fn explain(file: &ProblemFile, max_memory: u64, error: &crate::Error) -> Failure {
    if let crate::Error::Memory { unknowns, needed, .. } = *error {
        return lack_of_memory(file, max_memory, (unknowns == 0).then_some(needed));
    }
    let cause = if error.is_bad_input() { Cause::BadInput } else { Cause::Other };
    let failure = match &file.ambient {
        Some(ambient) if error.is_about_ambient() => ambient.place.mistake(error.to_string()),
        _ => Failure::new(cause, error),
    };
    match error {
        crate::Error::Material { material, .. } => blame(file, failure, &[material]),
        crate::Error::Part { boundary, part, .. } => {
            let owner = file.boundaries.iter().filter(|entry| entry.name == *boundary);
            let parts = owner.flat_map(|entry| &entry.parts).filter(|entry| entry.name == *part);
            parts.fold(failure, |failure, entry| failure.at(&entry.place))
        }
        _ => blame(file, failure, &error.boundaries()),
    }
}

/// The refusal at this `limit`. If it came before there were any unknowns, so many bytes were `needed` by then.
fn lack_of_memory(file: &ProblemFile, limit: u64, needed: Option<u64>) -> Failure {
    /// A triangle takes less than so many bytes before its body has unknowns.
    const TRIANGLE_BYTES: u64 = 1000;
    let message = format!("the problem needs more memory than the limit of {:.1} MB", limit as f64 / 1e6);
    let materials = file.materials.iter().filter_map(|entry| entry.shape());
    let shapes = Vec::from_iter(file.boundaries.iter().map(|entry| &entry.shape).chain(materials));
    let triangles: usize = shapes.iter().map(|shape| shape.triangle_count()).sum();
    match shapes.iter().max_by_key(|shape| shape.triangle_count()) {
        Some(largest) if needed.is_some_and(|needed| needed < TRIANGLE_BYTES * triangles as u64) => {
            Failure::new(Cause::Memory, format!("{message}, for its {triangles} triangles alone"))
                .at(&largest.place)
                .help("use a coarser mesh, or raise --max-memory")
        }
        _ => Failure::new(Cause::Memory, message).help(
            "use fewer nodes, a looser tolerance, single precision or fewer --jobs, or raise --max-memory",
        ),
    }
}

fn blame(file: &ProblemFile, mut failure: Failure, names: &[&str]) -> Failure {
    for (name, place) in file.places() {
        if names.contains(&name.as_str()) {
            failure = failure.at(place);
        }
    }
    failure
}
