//! A solved problem, and what can be asked of it.

use super::level::restorer;
use super::model::Model;
use super::setting::Setting;
use super::stage::{Solved, Stage, timed};
use super::{Condition, Error, Field, Load, Trace};
use crate::geometry::Location;
use nalgebra::{Point, SVector};
use std::fmt;
use std::sync::{Arc, OnceLock};

/// An error estimate this many times the tolerance gives a warning.
const WARNING_FACTOR: f64 = 10.0;

/// The wall time of each phase, in seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Seconds {
    /// Checking and discretizing the boundaries, and evaluating their data.
    pub setup: f64,
    /// Building the tree and factoring, or all that updating them costs.
    pub factor: f64,
    /// Solving, with any iteration.
    pub solve: f64,
    /// Measuring the residual and estimating the error.
    pub check: f64,
}

/// How good a [`Solution`] is, and what it cost.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The order of the matrix, with its border.
    pub unknowns: usize,
    /// The relative residual against the uncompressed matrix, measured on sampled rows.
    pub residual: f64,
    /// The estimated relative error of the field, discretization included.
    pub error_estimate: f64,
    /// Where the solution falls short of the tolerance, in sentences.
    pub warnings: Vec<String>,
    /// The boxes of the factorization's tree.
    pub boxes: usize,
    /// Those that had to be factored for this solution. Coarser rounds of refinement count only in `seconds`.
    pub recomputed_boxes: usize,
    /// The memory that the factors hold.
    pub factor_bytes: usize,
    /// The time taken.
    pub seconds: Seconds,
}

/// The solution of a [`Problem`](super::Problem). Clones share it, and it does not keep the factors alive.
#[derive(Clone)]
pub struct Solution<const D: usize> {
    shared: Arc<Shared<D>>,
}

struct Shared<const D: usize> {
    setting: Arc<Setting<D>>,
    model: Arc<dyn Model<D>>,
    conditions: Vec<Condition<D>>,
    solved: Solved<D>,
    report: Report,
    loads: OnceLock<Vec<(String, Load<D>)>>,
    reference: OnceLock<Option<Point<f64, D>>>,
    datum: OnceLock<f64>,
}

impl<const D: usize> Solution<D> {
    pub(super) fn new(
        stage: &Stage<D>,
        conditions: Vec<Condition<D>>,
        solved: Solved<D>,
        recomputed: usize,
        mut seconds: Seconds,
    ) -> Result<Self, Error> {
        let errors = timed(&mut seconds.check, || stage.model.errors(&solved.density, &conditions))?;
        let statistics = stage.factors.tally();
        let report = Report {
            unknowns: stage.unknowns(),
            residual: solved.residual,
            error_estimate: errors.iter().sum::<f64>().max(solved.residual),
            warnings: warnings(&stage.setting, solved.residual, &errors),
            boxes: statistics.boxes,
            recomputed_boxes: recomputed.min(statistics.boxes),
            factor_bytes: statistics.bytes,
            seconds,
        };
        let (setting, model) = (stage.setting.clone(), stage.model.clone());
        let (loads, reference, datum) = Default::default();
        Ok(Self {
            shared: Arc::new(Shared { setting, model, conditions, solved, report, loads, reference, datum }),
        })
    }

    /// The solution's quality and cost.
    pub fn report(&self) -> &Report {
        &self.shared.report
    }

    /// The field at `point`, or `None` outside the domain. The boundary counts as inside.
    ///
    /// It takes time linear in the unknowns: for many points, use [`fields`](Self::fields).
    pub fn field(&self, point: impl Into<Point<f64, D>>) -> Option<Field<D>> {
        self.fields(&[point.into()]).pop().flatten()
    }

    /// The [`field`](Self::field) at each of `points`, in time nearly linear in their number plus the unknowns.
    pub fn fields(&self, points: &[Point<f64, D>]) -> Vec<Option<Field<D>>> {
        let Shared { setting, model, conditions, solved, .. } = &*self.shared;
        let place = |point: &Point<f64, D>| {
            // The user's coordinates can put a point on a wall only to their own rounding.
            let slack = 4.0 * f64::EPSILON * point.coords.amax() / setting.frame.length;
            let point = setting.frame.enter(point);
            let is_usable = point.iter().all(|x| x.abs() < 1e100);
            match is_usable.then(|| setting.domain.locate(point, slack))? {
                Location::Inside => Some(point),
                Location::Boundary(closest) => Some(closest.point),
                Location::Outside => None,
            }
        };
        let task = |points: &[Point<f64, D>]| points.iter().map(place).collect::<Vec<_>>();
        let places = setting.options.parallelism.map(points.chunks(1024), task).concat();
        let inside: Vec<_> = places.iter().flatten().copied().collect();
        if inside.is_empty() {
            return vec![None; points.len()];
        }
        let (datum, restore) = (self.datum(), restorer(conditions));
        let mut fields = model.fields(&solved.density, conditions, &inside).into_iter();
        let field = |place: &Option<_>| place.and_then(|_| fields.next());
        places
            .iter()
            .map(field)
            .map(|field| Some(restore(setting.frame.field(field?, setting.viscosity, datum))))
            .collect()
    }

    /// The name and the load of each boundary, in the problem's order.
    pub fn loads(&self) -> &[(String, Load<D>)] {
        let Shared { setting, model, solved, loads, .. } = &*self.shared;
        if let Some(loads) = loads.get() {
            return loads;
        }
        // Work that may wait on the pool stays outside the cell, which would block other tasks of that pool.
        let found = model.loads(&solved.density, &solved.data.vector(solved.density.len())).into_iter();
        let names = setting.boundaries.iter().map(|boundary| boundary.name.clone());
        let found = names.zip(found.map(|load| setting.frame.load(load, setting.viscosity))).collect();
        loads.get_or_init(|| found)
    }

    /// The load on the boundary called `name`, if there is one.
    pub fn load(&self, name: &str) -> Option<&Load<D>> {
        Some(&self.loads()[self.shared.setting.place(name)?].1)
    }

    /// The flux or the traction along each boundary, in the problem's order. It costs about a factorization.
    pub fn traces(&self) -> Vec<Trace<D>> {
        let Shared { setting, model, conditions, solved, .. } = &*self.shared;
        let mut traces = model.traces(&solved.density, conditions, self.datum());
        for trace in &mut traces {
            trace.vertices.iter_mut().for_each(|vertex| *vertex = setting.frame.leave(vertex));
            trace.values.iter_mut().for_each(|value| *value *= setting.viscosity / setting.frame.length);
        }
        traces
    }

    /// Where the pressure is zero in an interior flow, or the potential if only fluxes are given.
    /// Other problems have no free constant, and no such point.
    ///
    /// It is the centroid of the outer boundary, unless that is outside the domain or close to a wall. Then
    /// it is the point farthest from the walls in a fixed pattern over the outer boundary's bounds.
    pub fn reference_point(&self) -> Option<Point<f64, D>> {
        self.reference().map(|point| self.shared.setting.frame.leave(&point))
    }

    fn reference(&self) -> Option<Point<f64, D>> {
        let setting = &self.shared.setting;
        *self.shared.reference.get_or_init(|| setting.has_free_constant().then(|| open_point(setting))?)
    }

    /// The model's own pressure or potential at the reference point.
    fn datum(&self) -> f64 {
        let Shared { model, conditions, solved, datum, .. } = &*self.shared;
        let found = datum.get().copied().unwrap_or_else(|| {
            match self.reference().and_then(|point| model.fields(&solved.density, conditions, &[point]).pop())
            {
                Some(Field::Potential { value, .. } | Field::Flow { pressure: value, .. }) => value,
                _ => 0.0,
            }
        });
        *datum.get_or_init(|| found)
    }
}

impl<const D: usize> fmt::Debug for Solution<D> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Solution").field("report", self.report()).finish_non_exhaustive()
    }
}

/// A point of an interior domain that is well away from its walls, and does not depend on the frame.
fn open_point<const D: usize>(setting: &Setting<D>) -> Option<Point<f64, D>> {
    let domain = &setting.domain;
    let outer = domain.components().iter().find(|component| component.is_outer)?;
    let bounds = outer.bounds();
    let clearance = |point: Point<f64, D>| match domain.locate(point, 0.0) {
        Location::Inside => domain.closest(point, f64::INFINITY).map(|closest| (point, closest.distance)),
        _ => None,
    };
    if clearance(outer.centroid()).is_some_and(|(_, distance)| distance > 1e-2 * bounds.sides().min()) {
        return Some(outer.centroid());
    }
    let steps = SVector::<f64, D>::from_fn(|axis, _| [2f64, 3.0, 5.0][axis].sqrt());
    let pattern = (1..=64)
        .map(|index| bounds.min + bounds.sides().component_mul(&(steps * f64::from(index)).map(f64::fract)));
    let best = pattern.filter_map(clearance).max_by(|a, b| a.1.total_cmp(&b.1));
    // A domain too thin for the pattern to hit still has its wall.
    best.map(|(point, _)| point)
        .or_else(|| domain.closest(bounds.min, f64::INFINITY).map(|closest| closest.point))
}

fn warnings<const D: usize>(setting: &Setting<D>, residual: f64, errors: &[f64]) -> Vec<String> {
    let (tolerance, mut warnings) = (setting.options.tolerance, Vec::new());
    if residual > tolerance {
        let remedy = match setting.options.compression {
            Some(_) => "tighten the compression, or leave it to the solver",
            None => "iteration reached no better, so loosen the tolerance",
        };
        warnings.push(format!(
            "the residual is {residual:.1e}, above the tolerance of {tolerance:.1e}: {remedy}"
        ));
    }
    let error: f64 = errors.iter().sum();
    let worst = setting.boundaries.iter().zip(errors).max_by(|a, b| a.1.total_cmp(b.1));
    if let Some((boundary, _)) = worst.filter(|_| error > WARNING_FACTOR * tolerance.max(residual)) {
        let remedy = match (boundary.nodes, boundary.refine || D == 2) {
            (Some(_), _) => "give it more nodes, or leave their number to the solver",
            (None, false) => "let it be refined, or give it a finer mesh",
            (None, true) => "refinement reached no better",
        };
        warnings.push(format!(
            "the error is about {error:.1e}, far above the tolerance of {tolerance:.1e}, and is largest on boundary `{}`: {remedy}",
            boundary.name
        ));
    }
    warnings
}
