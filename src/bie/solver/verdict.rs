//! Whether a solution meets the tolerance, and what to tell the user if it does not.

use crate::bie::options::{Options, Precision};
use crate::bie::problem::Boundary;
use crate::bie::quantities::Load;
use crate::bie::setting::{MANY_BODIES, Setting};
use crate::bie::system::{Assessment, LoadError, MARGIN, ProbeError, largest};

/// Tractions below this share of the tolerance, or below rounding, count as zero. No error is relative to those.
const ZERO_SHARE: f64 = 1e-4;
const ROUNDING: f64 = 1e-11;

/// The error of an entry of a resistance or capacitance matrix is relative to at least this share of its natural size.
const LEAST_ENTRY: f64 = 1e-3;

/// Many bodies shield each other, and the load on one may be as small as one likes. Its error is relative to at least this share of
/// the largest load, or of its natural size if that is less.
const SHIELDED: f64 = 1e-4;

const TIGHTEN: &str = "tighten the compression, or leave it to the solver";

/// What is wanted of the solutions.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    FieldAndLoads,
    /// The matrix of their loads.
    Matrix,
    /// The loads within a step in time, whose ends are checked. The first nodes are trusted, and the estimate is only the residual.
    Stage,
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

/// What has an error.
#[derive(Clone, Copy)]
enum Subject {
    Field,
    /// The boundary or the part with this index.
    Load(usize),
    Probe(usize),
}

/// The largest relative error of what is wanted.
#[derive(Clone, Copy)]
pub(super) struct Verdict {
    pub(super) error: f64,
    /// The same, but leaving out each probe whose error comes mostly, or beyond the tolerance, from the unresolved terms on
    /// nearby elements. Only those elements need refining for such a probe.
    pub(super) diffuse: f64,
    /// The same, leaving out all probes.
    pub(super) unprobed: f64,
    subject: Subject,
    goal: Goal,
}

impl Verdict {
    pub(super) fn new<const D: usize>(assessment: &Assessment<D>, goal: Goal, tolerance: f64) -> Self {
        let sizes = assessment.load_errors.iter().map(|load| load.size);
        let largest = if assessment.loads.len() >= MANY_BODIES { sizes.fold(0.0, f64::max) } else { 0.0 };
        let relative = |&LoadError { error, second_order, size, natural_size, .. }: &LoadError| {
            // The field's error is of the first order in the ripple, so where that counts it covers the second.
            let (error, size) = match goal {
                Goal::Matrix => (error + second_order, size.max(LEAST_ENTRY * natural_size)),
                Goal::FieldAndLoads | Goal::Stage => (error, size.max(SHIELDED * largest.min(natural_size))),
            };
            let is_zero = size.max(error) <= natural_size * (ZERO_SHARE * tolerance).max(ROUNDING);
            if is_zero { 0.0 } else { error / size.max(error) }
        };
        let wants_field = goal != Goal::Matrix || assessment.load_errors.is_empty();
        let field = if wants_field { assessment.field_error } else { 0.0 };
        let mut verdict =
            Self { error: field, diffuse: field, unprobed: field, subject: Subject::Field, goal };
        let mut count = |error: f64, subject: Subject, is_diffuse: bool| {
            if error > verdict.error {
                (verdict.error, verdict.subject) = (error, subject);
            }
            if !matches!(subject, Subject::Probe(_)) {
                verdict.unprobed = verdict.unprobed.max(error);
            }
            if is_diffuse {
                verdict.diffuse = verdict.diffuse.max(error);
            }
        };
        for (index, load) in goal.load_errors(assessment).iter().enumerate() {
            count(relative(load), Subject::Load(index), true);
        }
        for (index, &ProbeError { smooth, ripple, .. }) in assessment.probe_errors.iter().enumerate() {
            count((smooth + ripple).min(1.0), Subject::Probe(index), ripple < smooth.min(tolerance));
        }
        verdict
    }

    /// `unresolvable` is any boundary whose data no panels could follow.
    pub(super) fn warnings<const D: usize>(
        self,
        setting: &Setting<D>,
        assessment: &Assessment<D>,
        (residual, unresolvable): (f64, Option<usize>),
    ) -> Vec<String> {
        let (Self { error, subject, goal, .. }, options) = (self, &setting.options);
        let infinite = goal.load_errors(assessment).iter().enumerate().filter(|(_, error)| error.is_infinite);
        let mut warnings = Vec::from_iter(infinite.map(|(load, _)| {
            format!(
                "the load on {} is infinite, since the data jumps at its edge, so its figure means nothing: leave a gap, \
                 or let the data change gradually",
                bearer(&setting.conditions.boundaries, load)
            )
        }));
        let (tolerance, asked, estimate) = (options.tolerance, options.asked, error.max(residual));
        if asked < tolerance && estimate > MARGIN * asked {
            warnings.push(format!(
                "the error is about {estimate:.1e}, above the tolerance of {asked:.1e}: rounding allows none below \
                 {:e}, so {tolerance:e} was aimed at", Options::<D>::LEAST_TOLERANCE
            ));
        }
        let is_stuck = residual > MARGIN * tolerance;
        if is_stuck {
            let remedy = if options.compression.is_some() { TIGHTEN } else { limit_of_digits(setting) };
            warnings.push(format!(
                "the residual is {residual:.1e}, above the tolerance of {tolerance:.1e}: {remedy}"
            ));
        }
        if error <= MARGIN * tolerance || (is_stuck && error <= 10.0 * residual) {
            return warnings;
        }
        let worst =
            (0..assessment.blame.len()).max_by(|&a, &b| assessment.blame[a].total_cmp(&assessment.blame[b]));
        let Some(boundary) = unresolvable.or(worst).map(|index| &setting.conditions.boundaries[index]) else {
            return warnings;
        };
        let coarseness = largest(&assessment.element_errors);
        let remedy = match subject {
            _ if unresolvable.is_some() => {
                "its data varies faster than any panels can follow, so smooth that"
            }
            _ if options.compression.is_some() && assessment.resolved_mismatch > 10.0 * coarseness => TIGHTEN,
            _ if boundary.nodes.is_some() => "give it more nodes, or leave their number to the solver",
            _ if D == 3 && !boundary.refine => "let it be refined, or give it a finer mesh",
            _ if error <= 3.0 * assessment.floor => {
                "the data has a net flux of that size, so make what enters leave"
            }
            Subject::Probe(_) if error > ROUNDING => {
                "refinement reached no better, so move the probe away from walls, corners and jumps of the data"
            }
            _ => limit_of_digits(setting),
        };
        let subject = match subject {
            Subject::Field => "the error".into(),
            Subject::Load(load) => {
                format!("the error of the load on {}", bearer(&setting.conditions.boundaries, load))
            }
            Subject::Probe(probe) => format!("the error at the probe `{}`", setting.probes[probe].name),
        };
        let kind = if setting.conditions.place(&boundary.name).is_some() { "boundary" } else { "material" };
        warnings.push(format!(
            "{subject} is about {error:.1e}, above the tolerance of {tolerance:.1e}, and comes mostly from {kind} `{}`: {remedy}",
            boundary.name
        ));
        warnings
    }
}

/// What would help where neither finer panels nor more iteration did.
fn limit_of_digits<const D: usize>(setting: &Setting<D>) -> &'static str {
    let remoteness = setting.regions.frame.remoteness();
    if remoteness > 10.0 && 1e3 * f64::EPSILON * remoteness > setting.options.tolerance {
        "the coordinates are rounded too coarsely for that, so move the geometry closer to the origin"
    } else if setting.options.precision == Precision::Single {
        "the solver reached no better, so keep the factors in double precision"
    } else {
        "the solver reached no better, so widen the narrowest gaps, round the sharpest corners, or smooth the data"
    }
}

/// The boundary or the part that has the load with this `index`, in words.
fn bearer<const D: usize>(boundaries: &[Boundary<D>], index: usize) -> String {
    let Some(mut index) = index.checked_sub(boundaries.len()) else {
        return format!("`{}`", boundaries[index].name);
    };
    for boundary in boundaries {
        match boundary.parts.get(index) {
            Some(part) => return format!("part `{}` of `{}`", part.name, boundary.name),
            None => index -= boundary.parts.len(),
        }
    }
    String::new()
}
