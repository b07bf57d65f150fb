//! The derivatives of a report's probes and boundaries by parameters.

use std::cell::RefCell;
use std::rc::Rc;

use crate::clock::timed;
use crate::{Derivative, Parallelism, Solution};
use nalgebra::{DVector, Point, SVector};
use serde_json::{Value, json};

use super::case::{Case, Runner};
use super::failure::{Failure, Result};
use super::problem::Instance;
use super::{quantity, report};

/// In the plane, one derivative with up to so many unknowns cannot keep the threads busy, so several run at once.
const SMALL: usize = 10_000;

/// The steps along a moving probe's path: the longest as a share of the geometry, the ratio of each to the next, and
/// their number.
const LONGEST_STEP: f64 = 0.02;
const STEP_RATIO: f64 = 4.0;
const STEPS: i32 = 9;

/// How a case changes with one parameter.
pub struct Rates {
    /// Those of its `parameters`, `probes` and `boundaries`, laid out as in its report.
    pub report: Value,
    pub warnings: Vec<String>,
    /// See [`Derivative::scale`].
    pub scale: f64,
    /// The updates that were made for it alone.
    pub own_updates: usize,
    /// Those that the solver keeps for its other derivatives too.
    pub shared_updates: usize,
}

/// The report of `case`, with the derivatives by the parameters at `positions`. Those at `fixed` keep their values.
#[inline(never)]
pub fn report_with<const D: usize>(
    runner: &Runner<D>,
    case: &Case<D>,
    positions: &[usize],
    fixed: &[usize],
) -> Result<Value> {
    let (mut whole, mut seconds) = (case.report.clone(), 0.0);
    for (&position, rates) in
        positions.iter().zip(timed(&mut seconds, || by_each(runner, case, positions, fixed)))
    {
        let Rates { mut report, warnings, .. } = rates?;
        whole["derivatives"][&runner.file.parameters.names()[position]] =
            json!({ "probes": report["probes"].take(), "boundaries": report["boundaries"].take() });
        report::warn(&mut whole, warnings);
    }
    whole["seconds"]["derivatives"] = seconds.into();
    Ok(whole)
}

/// The rates by each parameter at `positions`. Those at `fixed` keep their values, and the rest follow their formulas.
#[inline(never)]
pub fn by_each<const D: usize>(
    runner: &Runner<D>,
    case: &Case<D>,
    positions: &[usize],
    fixed: &[usize],
) -> Vec<Result<Rates>> {
    let by =
        |&position: &usize| Family { runner, case, position, fixed, instances: RefCell::default() }.rates();
    // The first always runs alone, since it computes what the solver keeps for the others.
    let alone = if D == 2 && case.solver.solution().report().unknowns <= SMALL { 1 } else { positions.len() };
    let (first, rest) = positions.split_at(alone.min(positions.len()));
    let mut rates = Parallelism::Sequential.map(first, by);
    rates.append(&mut Parallelism::Rayon.map(rest, by));
    rates
}

/// The problems that differ from a case in one parameter.
struct Family<'a, const D: usize> {
    runner: &'a Runner<'a, D>,
    case: &'a Case<D>,
    position: usize,
    fixed: &'a [usize],
    instances: RefCell<Vec<Rc<Instance<D>>>>,
}

impl<const D: usize> Family<'_, D> {
    fn at(&self, value: f64) -> Result<Rc<Instance<D>>> {
        let mut instances = self.instances.borrow_mut();
        if let Some(known) = instances.iter().find(|known| known.values[self.position] == value) {
            return Ok(known.clone());
        }
        let (file, own) = (self.runner.file, &self.case.instance);
        let given =
            Vec::from_iter([value].into_iter().chain(self.fixed.iter().map(|&fixed| own.values[fixed])));
        let values = file.parameters.values(&[&[self.position], self.fixed].concat(), &given)?;
        let instance = Rc::new(Instance::new(file, values, Some(own))?);
        instances.push(instance.clone());
        Ok(instance)
    }

    fn rates(&self) -> Result<Rates> {
        let (file, Case { solver, report, instance }) = (self.runner.file, self.case);
        let (name, values) = (&file.parameters.names()[self.position], &instance.values);
        let refuse = |cause: Failure| cause.within(format!("there is no derivative by `{name}`"));
        let derivative =
            solver.derivative(values[self.position], |value| self.at(value).map(|at| at.problem.clone()));
        let derivative = derivative
            .map_err(|error| refuse(self.runner.explain(&error)).at(file.parameters.place(self.position)))?;

        let (points, slopes) =
            (file.probe_points::<D>(values)?, file.parameters.slopes(values, self.position, self.fixed));
        let mut at_rest = self.sampler(&derivative, |_| Some(points.clone()));
        let mut on_the_move = self.sampler(&derivative, |values| file.probe_points(values).ok());
        let mut rates =
            json!({ "parameters": report::named(file.parameters.names(), &slopes), "probes": {} });
        let (field, mut warnings) = (quantity::of_field(file.kind, D), Vec::new());
        for ((probe, formulas), point) in file.probes.iter().zip(&points) {
            let velocity = SVector::<f64, D>::from_fn(|axis, _| formulas[axis].slope(values, &slopes));
            let mut entry =
                json!({ "point": velocity.as_slice(), "inside": report["probes"][probe]["inside"] });
            if entry["inside"] == true {
                // The rate is that at a fixed point plus that along the probe's path. A probe on a wall has no room for a
                // difference along its path, so it moves with the parameter in the nearby solutions instead.
                let (along, own) = (self.along(point, &velocity), &report["probes"][probe]);
                let sampler = if along.is_some() { &mut at_rest } else { &mut on_the_move };
                let along = quantity::to_json(
                    &field,
                    along.unwrap_or(vec![0.0; quantity::total_size(&field)]).as_slice(),
                );
                for (key, along) in along {
                    match differenced(&own[&key], &along, &pointer(&["probes", probe, &key]), sampler) {
                        Some(rate) => entry[key] = rate,
                        None => warnings.push(format!(
                            "the {key} at probe `{probe}` has no derivative by `{name}`, which takes it out of the domain"
                        )),
                    }
                }
            }
            rates["probes"][probe] = entry;
        }
        rates["boundaries"] = differenced(&report["boundaries"], &Value::Null, "/boundaries", &mut at_rest)
            .ok_or_else(|| refuse(Failure::input("the loads nearby are not finite")))?;
        Ok(Rates {
            report: rates,
            warnings,
            scale: derivative.scale(),
            own_updates: derivative.updates(),
            shared_updates: derivative.refinements(),
        })
    }

    /// Gives the derivative of the number at a JSON pointer, in reports whose probes are where `points` puts them.
    fn sampler<'a>(
        &'a self,
        derivative: &'a Derivative<D>,
        points: impl Fn(&[f64]) -> Option<Vec<Point<f64, D>>> + 'a,
    ) -> Box<Sampler<'a>> {
        let mut reports: Vec<(f64, Option<Value>)> = Vec::new();
        let describe = move |value: f64, solution: &Solution<D>| {
            let instance = self.at(value).ok()?;
            Some(report::describe(self.runner.file, &instance, &points(&instance.values)?, solution, 0.0))
        };
        Box::new(move |pointer| {
            derivative.of(|value, solution| {
                if reports.iter().all(|(known, _)| *known != value) {
                    reports.push((value, describe(value, solution)));
                }
                reports.iter().find(|(known, _)| *known == value)?.1.as_ref()?.pointer(pointer)?.as_f64()
            })
        })
    }

    /// The rate of each number of the case's own field, for a point that passes `point` at this `velocity`.
    fn along(&self, point: &Point<f64, D>, velocity: &SVector<f64, D>) -> Option<Vec<f64>> {
        if *velocity == SVector::<f64, D>::zeros() {
            return Some(vec![0.0; quantity::total_size(&quantity::of_field(self.runner.file.kind, D))]);
        }
        let mut size = 0f64;
        for built in self.case.instance.built.iter().flatten() {
            let bounds = built.shape.bounds();
            size = size.max((bounds.max - point).abs().sup(&(bounds.min - point).abs()).max());
        }
        let (mut steps, mut ends) = (Vec::new(), Vec::new());
        for k in 0..STEPS {
            let step = LONGEST_STEP * size / velocity.norm() / STEP_RATIO.powi(k);
            steps.push(step);
            ends.extend_from_slice(&[point - velocity * step, point + velocity * step]);
        }
        let fields = self.case.solver.solution().fields(&ends);
        extrapolated(
            &Vec::from_iter(fields.iter().map(|field| field.as_ref().map(quantity::field_numbers))),
            &steps,
        )
    }
}

/// The rate of each number, from its values at the two `ends` of each of the `steps`, which grow shorter.
///
/// Central differences are extrapolated in pairs, and the two results that agree best count.
fn extrapolated(ends: &[Option<Vec<f64>>], steps: &[f64]) -> Option<Vec<f64>> {
    let central = |(pair, step): (&[Option<Vec<f64>>], &f64)| {
        let (behind, ahead) = (DVector::from(pair[0].clone()?), DVector::from(pair[1].clone()?));
        Some((ahead - behind) / (2.0 * step))
    };
    let centrals = Vec::from_iter(ends.chunks(2).zip(steps).rev().map_while(central));
    let extrapolate = |pair: &[DVector<f64>]| &pair[0] + (&pair[0] - &pair[1]) / (STEP_RATIO.powi(2) - 1.0);
    let better = Vec::from_iter(centrals.windows(2).map(extrapolate));
    let best = |number: usize| {
        let disagreement = |pair: &&[DVector<f64>]| (pair[0][number] - pair[1][number]).abs();
        better
            .windows(2)
            .min_by(|a, b| disagreement(a).total_cmp(&disagreement(b)))
            .map(|pair| pair[0][number])
    };
    (0..better.first()?.len()).map(best).collect()
}

type Sampler<'a> = dyn FnMut(&str) -> Option<f64> + 'a;

fn pointer(keys: &[&str]) -> String {
    keys.iter().map(|key| format!("/{}", key.replace('~', "~0").replace('/', "~1"))).collect()
}

/// `own`, which is at `path` in the report, with each number replaced by its derivative plus the same number of `added`.
fn differenced(own: &Value, added: &Value, path: &str, sampler: &mut Box<Sampler>) -> Option<Value> {
    let mut inner =
        |own, added, key: &str| differenced(own, added, &(path.to_owned() + &pointer(&[key])), sampler);
    match own {
        Value::Object(fields) => {
            fields.iter().map(|(key, own)| Some((key, inner(own, &added[key], key)?))).collect()
        }
        Value::Array(list) => {
            list.iter().enumerate().map(|(i, own)| inner(own, &added[i], &i.to_string())).collect()
        }
        Value::Number(_) => Some(sampler(path)? + added.as_f64().unwrap_or(0.0))
            .filter(|rate| rate.is_finite())
            .map(Value::from),
        other => Some(other.clone()),
    }
}
