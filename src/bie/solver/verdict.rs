//! Whether a solution meets the tolerance, and what to tell the user if it does not.

use crate::bie::quantities::Load;
use crate::bie::setting::Setting;
use crate::bie::system::{Assessment, LoadError, largest};

/// Tractions below this share of the tolerance, or below rounding, count as zero. No error is relative to those.
const ZERO_SHARE: f64 = 1e-4;
const ROUNDING: f64 = 1e-11;

/// The entries of a matrix are not asked to be more accurate than if they were this share of their natural size.
const LEAST_ENTRY: f64 = 1e-3;

/// What is wanted of the solutions.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    FieldAndLoads,
    /// The matrix of their loads.
    Matrix,
}

impl Goal {
    /// The errors of the loads that are wanted. A resistance matrix has none of the parts'.
    fn load_errors<const D: usize>(
        self,
        Assessment { loads, load_errors, .. }: &Assessment<D>,
    ) -> &[LoadError] {
        let is_resistance = self == Self::Matrix && matches!(loads.first(), Some(Load::Force { .. }));
        load_errors.get(..loads.len()).filter(|_| is_resistance).unwrap_or(load_errors)
    }
}

/// The largest relative error of what is wanted.
#[derive(Clone, Copy)]
pub(super) struct Verdict {
    pub(super) error: f64,
    /// The boundary or the part whose load has it, unless it is the field's.
    load: Option<usize>,
    goal: Goal,
}

impl Verdict {
    pub(super) fn new<const D: usize>(assessment: &Assessment<D>, goal: Goal, tolerance: f64) -> Self {
        let relative = |&LoadError { error, second_order, size, natural_size, .. }: &LoadError| {
            // The field's error is of the first order in the ripple, so where that counts it covers the second.
            let (error, size) = match goal {
                Goal::Matrix => (error + second_order, size.max(LEAST_ENTRY * natural_size)),
                Goal::FieldAndLoads => (error, size),
            };
            let is_zero = size.max(error) <= natural_size * (ZERO_SHARE * tolerance).max(ROUNDING);
            if is_zero { 0.0 } else { error / size.max(error) }
        };
        let wants_field = goal == Goal::FieldAndLoads || assessment.load_errors.is_empty();
        let field = Self { error: if wants_field { assessment.field_error } else { 0.0 }, load: None, goal };
        let loads = goal.load_errors(assessment).iter().enumerate().map(|(load, error)| Self {
            error: relative(error),
            load: Some(load),
            goal,
        });
        loads.fold(field, |worst, other| if other.error > worst.error { other } else { worst })
    }

    pub(super) fn warnings<const D: usize>(
        self,
        setting: &Setting<D>,
        assessment: &Assessment<D>,
        residual: f64,
    ) -> Vec<String> {
        let (Self { error, load, goal }, options) = (self, &setting.options);
        let infinite = goal.load_errors(assessment).iter().enumerate().filter(|(_, error)| error.is_infinite);
        let mut warnings = Vec::from_iter(infinite.map(|(load, _)| {
            format!(
                "the load on {} is infinite, since the data jumps at its edge, so its figure means nothing: leave a gap, \
                 or let the data change gradually",
                bearer(setting, load)
            )
        }));
        let tolerance = options.tolerance;
        let loosen = match options.compression {
            Some(_) => "tighten the compression, or leave it to the solver",
            None => "iteration reached no better, so loosen the tolerance",
        };
        if residual > tolerance {
            warnings.push(format!(
                "the residual is {residual:.1e}, above the tolerance of {tolerance:.1e}: {loosen}"
            ));
        }
        let is_told = residual > tolerance && error <= 10.0 * residual;
        let worst = setting.boundaries.iter().zip(&assessment.blame).max_by(|a, b| a.1.total_cmp(b.1));
        let Some((boundary, _)) = worst.filter(|_| error > assessment.margin * tolerance && !is_told) else {
            return warnings;
        };
        let coarseness = largest(&assessment.element_errors);
        let remedy = match (boundary.nodes, boundary.refine || D == 2) {
            _ if options.compression.is_some() && assessment.slack > 10.0 * coarseness => loosen,
            (Some(_), _) => "give it more nodes, or leave their number to the solver",
            (None, false) => "let it be refined, or give it a finer mesh",
            (None, true) => "refinement reached no better, so loosen the tolerance",
        };
        let subject = load
            .map_or("the error".into(), |load| format!("the error of the load on {}", bearer(setting, load)));
        warnings.push(format!(
            "{subject} is about {error:.1e}, above the tolerance of {tolerance:.1e}, and comes mostly from boundary `{}`: {remedy}",
            boundary.name
        ));
        warnings
    }
}

/// The boundary or the part that has the load with this `index`, in words.
fn bearer<const D: usize>(setting: &Setting<D>, index: usize) -> String {
    let names = setting.boundaries.iter().map(|boundary| format!("`{}`", boundary.name));
    let parts = setting.boundaries.iter().flat_map(|boundary| {
        boundary.parts.iter().map(|part| format!("part `{}` of `{}`", part.name, boundary.name))
    });
    names.chain(parts).nth(index).unwrap_or_default()
}
