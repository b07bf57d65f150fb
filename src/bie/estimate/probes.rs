//! The error at each probe, relative to the field's variation around it.
//!
//! A probe's *room* is its distance from the walls, but at least a quarter of the nearest one's width. The variation is the
//! most that the field differs from the probe's at about that distance along each axis. So no constant and no distant source
//! counts in it.
//!
//! The error has two parts. The solve for the error gives the smooth one. The ripple of each element adds a wave that dies
//! out within the spacing of its nodes. Those waves are taken as unrelated, so their squares add.
//!
//! Where a free constant is zero at a reference point, every probe has that point's error too. So it counts as one more probe,
//! with the least of their variations.

use super::assessment::ProbeError;
use crate::bie::condition::RobinLength;
use crate::bie::operator::{Approach, Locator};
use crate::bie::quantities::Field;
use crate::geometry::COINCIDENT;
use crate::geometry::Location;
use crate::summation::Cloud;
use nalgebra::{Complex, ComplexField, Point, SVector};
use std::f64::consts::{FRAC_PI_2, PI, SQRT_2};
use std::ops::Range;

/// The least room, as a share of the nearest wall's width.
const LEAST_ROOM: f64 = 0.25;

/// The least variation, as a share of the field's over the whole domain. A probe where it is constant must not warn.
const FLOOR: f64 = 1.0 / 16.0;

/// The most that the change in one direction counts for, over that in any other.
const OUTLIER: f64 = 4.0;

/// A ripple is followed to so many radii of its element. Beyond, `ρ` exceeds 30.
const REACH: f64 = 16.0;

/// No field is read closer to an element than this share of its half-length: a ray stands in.
const SHALLOWEST: f64 = 2e-3;

/// A probe in the domain.
struct PlacedProbe {
    /// Among the problem's.
    index: usize,
    distance: f64,
    room: f64,
    /// The error of its value for a unit of ripple. A given trace has none, and a row sees only half the error of any other.
    exposure: f64,
    /// Its neighbours, among the points that are read of the solution.
    neighbours: Range<usize>,
}

pub(super) struct Probes<const D: usize> {
    list: Vec<PlacedProbe>,
    /// How many the problem has.
    count: usize,
    /// The distance of any reference point from the walls.
    reference_distance: Option<f64>,
    /// Of the points that are read of the error.
    cloud: Cloud<D>,
    /// The probes and then their neighbours.
    pub(super) for_solution: Approach<D>,
    /// The probes and then any point at which a free constant is zero.
    pub(super) for_error: Approach<D>,
    /// Whether the field has a pressure beside its value, and not a gradient.
    has_pressure: bool,
}

/// What the errors at each probe are relative to: that of its value, and that of its gradient or pressure.
pub(super) struct Variations<'a, const D: usize> {
    probes: &'a Probes<D>,
    /// For each probe, and then for the reference point.
    list: Vec<[f64; 2]>,
}

/// The ripple on one element, taken as its first missing Legendre polynomial.
pub(super) struct MissingMode<const D: usize> {
    pub(super) samples: Vec<RippleSample<D>>,
    pub(super) degree: f64,
    /// Of the nodes.
    pub(super) spacing: f64,
}

/// The ripple at one check.
pub(super) struct RippleSample<const D: usize> {
    pub(super) position: Point<f64, D>,
    /// Over the mean weight on the element.
    pub(super) weight: f64,
    /// In the units of the field.
    pub(super) height: f64,
}

impl<const D: usize> MissingMode<D> {
    /// Its height on the whole element or, if that is more, under Poisson's kernel at a `point`, blurred over a `width`. Both
    /// are means, so that a peak at a distant edge counts for its area alone.
    fn height_near(&self, point: &Point<f64, D>, width: f64) -> f64 {
        let mean = |kernel: &dyn Fn(&RippleSample<D>) -> f64| {
            let terms = self.samples.iter().map(|sample| (sample.weight * kernel(sample), sample.height));
            let [sum, total] =
                terms.fold([0.0; 2], |[sum, total], (share, height)| [sum + share * height, total + share]);
            sum / total
        };
        let poisson =
            |sample: &RippleSample<D>| (point - sample.position).norm().hypot(width).powi(-(D as i32));
        // From a sine's mean to its root mean square along one direction, and to its crest along any other.
        mean(&poisson).max(mean(&|_| 1.0)) * FRAC_PI_2.powi(D as i32 - 1) / SQRT_2
    }

    /// The value and the gradient that it makes at a `point`, which has this `distance` from all walls.
    ///
    /// Let the element run from -1 to 1, with the point at the complex `z`. The field of `P_n` falls as `ρ^-n` on the Bernstein
    /// ellipse through `z`. It is `(2 / √π) |z² - 1|^(-1/4)` times its root mean square, but at most `√(2n + 1)` times.
    fn at(&self, point: &Point<f64, D>, distance: f64) -> [f64; 2] {
        let gaps = self.samples.iter().map(|sample| ((point - sample.position).norm(), sample.weight));
        let (gap, weight) = gaps.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((f64::INFINITY, 1.0));
        // Gauss weights go as the sine of the angle from the rim. The point may lie one check nearer to that.
        let angle = ((weight / FRAC_PI_2).min(1.0).asin() - PI / (self.degree + 1.0)).max(0.0);
        let (half, width) = (0.5 * self.degree * self.spacing, 0.5 * self.spacing * weight.min(1.0));
        let depth = distance.max(gap - width);
        let z = Complex::new(angle.cos(), (depth / half).max(SHALLOWEST));
        let root = (z - 1.0).sqrt() * (z + 1.0).sqrt();
        let crest = (2.0 / (PI * root.modulus()).sqrt()).min((2.0 * self.degree + 1.0).sqrt());
        let value = crest * self.height_near(point, width) * (z + root).modulus().powf(-self.degree);
        [value, value * self.degree / (half * root.modulus())]
    }
}

impl<const D: usize> Probes<D> {
    /// `None` if no probe lies in the domain.
    pub(super) fn new(locator: Locator<D>) -> Option<Self> {
        let setting = locator.setting;
        let placed =
            setting.resources.parallelism.map(setting.probes.iter().enumerate(), |(index, probe)| {
                let point = setting.regions.enter(&probe.point)?;
                let closest = locator.nearest(&point, f64::INFINITY)?.closest;
                let room = closest.distance.max(LEAST_ROOM * locator.mesh.bodies[closest.component].width());
                let neighbour = |way: usize| {
                    let step = SVector::<f64, D>::from_fn(|axis, _| f64::from(axis == way / 2))
                        * ([0.9, -0.9][way % 2] * room);
                    let mut points = (0..8).map(|halvings| point + step * 0.5f64.powi(halvings));
                    points
                        .find(|&point| matches!(setting.regions.domain.locate(point, 0.0), Location::Inside))
                };
                let placed =
                    PlacedProbe { index, distance: closest.distance, room, exposure: 1.0, neighbours: 0..0 };
                Some((placed, point, Vec::from_iter((0..2 * D).filter_map(neighbour))))
            });
        let mut points = Vec::from_iter(placed.iter().flatten().map(|(_, point, _)| *point));
        let reference = setting.conditions.reference_point();
        let mut read = Some(points.clone()).filter(|points| !points.is_empty())?;
        read.extend(reference);
        let for_error = locator.approach(&read);
        let mut list = Vec::new();
        for ((placed, _, neighbours), approached) in placed.into_iter().flatten().zip(&for_error.points) {
            let exposure = approached.trace.as_ref().map_or(1.0, |site| {
                let robin = locator.mesh.bodies[site.body].elements()[site.element].condition.robin;
                if robin == RobinLength::DIRICHLET
                    && !setting.regions.domain.components()[site.body].is_interface
                {
                    0.0
                } else {
                    2.0
                }
            });
            list.push(PlacedProbe {
                exposure,
                neighbours: points.len()..points.len() + neighbours.len(),
                ..placed
            });
            points.extend(neighbours);
        }
        let (count, has_pressure) = (setting.probes.len(), setting.pde.is_vector());
        Some(Self {
            list,
            count,
            reference_distance: reference
                .and_then(|point| locator.nearest(&point, f64::INFINITY))
                .map(|nearest| nearest.closest.distance),
            cloud: Cloud::new(&read, setting.resources.parallelism),
            for_solution: locator.approach(&points),
            for_error,
            has_pressure,
        })
    }

    /// The variations of a solution with these `fields`. Over the domain its value and its pressure vary by `spreads`, and
    /// rounding hides any variation below `least`.
    pub(super) fn variations(&self, fields: &[Field<D>], spreads: [f64; 2], least: f64) -> Variations<'_, D> {
        let variation = |(probe, field): (&PlacedProbe, &Field<D>)| {
            let [value, derivative] = field.reals();
            let neighbours = Vec::from_iter(fields[probe.neighbours.clone()].iter().map(Field::reals));
            // Far from all bodies the floors fall off as the field of a charge or a force does.
            let floor = |size: f64, power: usize| size / probe.distance.max(1.0).powi(power as i32);
            let changes = neighbours.iter().map(|[other, _]| (other - value).norm());
            let values = robust_peak(changes, floor(least.max(FLOOR * spreads[0]), D - 2));
            let own = match self.has_pressure {
                _ if probe.distance <= COINCIDENT => f64::INFINITY,
                true => {
                    let changes = neighbours.iter().map(|[_, other]| (other - derivative).norm());
                    robust_peak(changes, floor(FLOOR * spreads[1], D - 1))
                }
                false => derivative.norm(),
            };
            [values, own.max(values / probe.room)].map(|size| size.max(f64::MIN_POSITIVE))
        };
        let (mut list, free) =
            (Vec::from_iter(self.list.iter().zip(fields).map(variation)), self.free_part());
        let mut at_reference = [f64::INFINITY; 2];
        at_reference[free] = list.iter().map(|sizes| sizes[free]).fold(f64::INFINITY, f64::min);
        list.push(at_reference);
        Variations { probes: self, list }
    }

    /// Whether a free constant is in the value, 0, or in the pressure, 1.
    fn free_part(&self) -> usize {
        usize::from(self.has_pressure)
    }
}

/// The greatest of some `changes` and a `floor`, but at most a few times the next. One neighbour may lie beside a source.
fn robust_peak(changes: impl Iterator<Item = f64>, floor: f64) -> f64 {
    let [greatest, next] = changes
        .fold([floor; 2], |[greatest, next], change| [greatest.max(change), next.max(change.min(greatest))]);
    greatest.min(OUTLIER * next)
}

impl<const D: usize> Variations<'_, D> {
    /// Each probe that feels the `mode` of an element about `center`, with the relative error that it makes there.
    pub(super) fn ripple_errors(&self, center: &Point<f64, D>, mode: &MissingMode<D>) -> Vec<(usize, f64)> {
        let radius = mode.samples.iter().map(|sample| (sample.position - center).norm()).fold(0.0, f64::max);
        let error = |probe: usize| {
            let (distance, exposure) = match self.probes.list.get(probe) {
                Some(own) => (own.distance, own.exposure),
                None => (self.probes.reference_distance.unwrap_or(0.0), 2.0),
            };
            let ([value, gradient], sizes) =
                (mode.at(&self.probes.for_error.points[probe].position, distance), self.list[probe]);
            (probe, (exposure * value / sizes[0]).max(gradient / sizes[1]).min(1.0))
        };
        self.probes.cloud.within(center, REACH * radius).into_iter().map(error).collect()
    }

    /// The relative error at each of the problem's probes, from the smooth `errors` and what `ripples` make at some.
    pub(super) fn errors(&self, errors: &[Field<D>], ripples: &[(usize, f64)]) -> Vec<ProbeError> {
        let (Probes { list, count, .. }, free, mut combined) =
            (self.probes, self.probes.free_part(), vec![0.0f64; self.list.len()]);
        ripples.iter().for_each(|&(probe, error)| combined[probe] = combined[probe].hypot(error));
        let (datum, mut all) =
            (errors.get(list.len()).map_or(0.0, Field::free_entry), vec![ProbeError::default(); *count]);
        let (at_reference, least_size) = (combined[list.len()], self.list[list.len()][free]);
        for (((probe, error), sizes), own) in list.iter().zip(errors).zip(&self.list).zip(combined) {
            let mut error = error.reals();
            error[free][0] -= datum;
            let ripple = if sizes[free].is_finite() {
                own.hypot(at_reference * least_size / sizes[free])
            } else {
                own
            };
            let smooth = (error[0].norm() / sizes[0]).max(error[1].norm() / sizes[1]);
            all[probe.index] = ProbeError { smooth, ripple };
        }
        all
    }
}
