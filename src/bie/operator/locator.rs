//! How the field is read at a point that may be close to the boundary, or on it.
//!
//! Accurate quadrature serves down to a thousandth of a panel from the boundary. Closer than that, gradients
//! would magnify rounding and the small steps of the density between panels. But the field itself is smooth
//! up to the wall, so there it is read off a polynomial through Chebyshev points on a short ray into the domain.
//! No polynomial follows it into a corner or a seam, so on the boundary itself the value is the solution's own trace.

use super::discretization::Discretization;
use super::readings::Targets;
use crate::bie::condition::RobinLength;
use crate::bie::panels::{BoundaryPoint, Foot, Target};
use crate::bie::setting::{Medium, Setting};
use crate::geometry::COINCIDENT;
use crate::geometry::{Closest, Location};
use crate::polynomial::Interpolation;

use crate::bie::quantities::spatial;
use arrayvec::ArrayVec;
use nalgebra::{Point, SVector, Vector3};
use std::f64::consts::PI;

/// No narrower gap is looked for along a ray.
const THINNEST: f64 = 1e-11;

/// The tangents of the angles by which a ray may turn from the straight way in, in the order that they are tried.
const SLANTS: [f64; 2] = [1.0, 0.35];

const RAY_POINTS: usize = 8;
/// Points that one task places.
const TASK: usize = 256;

/// The fraction of a ray at which its point `index` lies.
fn chebyshev(index: usize) -> f64 {
    0.5 - 0.5 * (PI * (index as f64 + 0.5) / RAY_POINTS as f64).cos()
}

/// The weights of those points in the value at the start of a ray.
pub(super) fn ray_weights() -> Vec<f64> {
    Interpolation::through(&std::array::from_fn::<_, RAY_POINTS, _>(chebyshev)).basis(0.0)[..RAY_POINTS]
        .to_vec()
}

/// The direction `inward`, and then those at each of the [`SLANTS`] to it.
fn slanted<const D: usize>(inward: SVector<f64, D>) -> impl Iterator<Item = SVector<f64, D>> {
    let own = spatial(&inward);
    let first = own.cross(&Vector3::ith(if D == 2 { 2 } else { own.iamin() }, 1.0)).normalize();
    let ways = if D == 2 { 2 } else { 8 };
    let sideways = move |way: u32| {
        let (sine, cosine) = (2.0 * PI * f64::from(way) / f64::from(ways)).sin_cos();
        (first * cosine + own.cross(&first) * sine).fixed_rows::<D>(0).into_owned()
    };
    let slants = SLANTS
        .into_iter()
        .flat_map(move |slant| (0..ways).map(move |way| (inward + sideways(way) * slant).normalize()));
    [inward].into_iter().chain(slants)
}

/// A point of an element.
#[derive(Clone, Copy)]
pub(crate) struct Site<const D: usize> {
    pub(crate) body: usize,
    pub(crate) element: usize,
    pub(super) at: BoundaryPoint<D>,
}

/// The closest point of the elements to some other.
pub(crate) struct Nearest<const D: usize> {
    pub(crate) closest: Closest<D>,
    at: BoundaryPoint<D>,
    /// See [`Panels::locate`].
    length: f64,
}

/// The elements of all bodies, as they are found from a point.
#[derive(Clone, Copy)]
pub(crate) struct Locator<'a, const D: usize> {
    pub(crate) setting: &'a Setting<D>,
    pub(crate) mesh: &'a Discretization<D>,
}

/// How the fields at some points are read.
pub(crate) struct Approach<const D: usize> {
    /// One for each point, or those of its ray.
    pub(super) targets: Targets<D>,
    pub(crate) points: Vec<Approached<D>>,
}

pub(crate) struct Approached<const D: usize> {
    pub(crate) position: Point<f64, D>,
    pub(super) has_ray: bool,
    /// On the side from which it is read.
    pub(super) medium: Medium,
    /// Where it lies on the boundary, if its value is the trace there.
    pub(crate) trace: Option<Box<Site<D>>>,
}

impl<const D: usize> Locator<'_, D> {
    pub(crate) fn approach(self, points: &[Point<f64, D>]) -> Approach<D> {
        let parallelism = self.setting.resources.parallelism;
        let lengths =
            self.mesh.bodies.iter().flat_map(|panels| panels.elements()).map(|element| element.length);
        // No point farther than this from a wall needs a ray.
        let is_tessellated = self.mesh.bodies.iter().any(|panels| panels.is_tessellated());
        let close = if is_tessellated { 0.1 } else { 0.01 } * lengths.fold(0.0, f64::max);
        let task = |points: &[Point<f64, D>]| {
            let (mut targets, mut approached) = (Vec::new(), Vec::new());
            for &position in points {
                let nearest = self.nearest(&position, close);
                let plain = || ArrayVec::from_iter([Target { position, foot: None }]);
                let ray = nearest.as_ref().map_or_else(plain, |nearest| self.ray(&position, nearest));
                let medium = self.setting.regions.medium(&ray[ray.len() - 1].position);
                let trace = nearest.and_then(|nearest| self.trace_site(&position, &nearest)).map(Box::new);
                approached.push(Approached { position, has_ray: ray.len() > 1, medium, trace });
                targets.extend(ray.into_iter().map(|target| (target, medium.subdomain.band)));
            }
            (targets, approached)
        };
        let (targets, points): (Vec<_>, Vec<_>) =
            parallelism.map(points.chunks(TASK), task).into_iter().unzip();
        let targets = Targets::new(targets.concat(), parallelism);
        Approach { targets, points: points.into_iter().flatten().collect() }
    }

    /// The closest point of the elements to `point`, if it is within `at_most`. Where an interface meets a wall, it is
    /// on the wall.
    pub(crate) fn nearest(self, point: &Point<f64, D>, at_most: f64) -> Option<Nearest<D>> {
        let (domain, walls) = (&self.setting.regions.domain, self.setting.conditions.listed_bodies());
        let locate = |mut closest: Closest<D>| {
            let (at, length) = self.mesh.bodies[closest.component].locate(&closest);
            if self.setting.regions.is_cut(closest.component)
                && (at.point.position - closest.point).norm() > COINCIDENT
            {
                (closest.point, closest.normal) = (at.point.position, at.point.normal);
                closest.distance = (point - closest.point).norm();
            }
            Nearest { closest, at, length }
        };
        let mut wall = domain.closest_among(*point, at_most, |body| body < walls).map(locate);
        // Of two walls that coincide, only one has elements.
        let joined =
            wall.as_ref().map_or(&[][..], |own| self.setting.regions.touched_by(own.closest.component));
        for other in joined
            .iter()
            .filter(|&&body| body < walls)
            .filter_map(|&body| domain.closest_on(body, *point, at_most))
        {
            let other = locate(other);
            wall = wall.filter(|own| own.closest.distance <= other.closest.distance).or(Some(other));
        }
        if wall.as_ref().is_some_and(|wall| wall.closest.distance <= COINCIDENT) {
            return wall;
        }
        let interfaces =
            (walls..self.mesh.bodies.len()).filter_map(|body| domain.closest_on(body, *point, at_most));
        wall.into_iter()
            .chain(interfaces.map(locate))
            .min_by(|a, b| a.closest.distance.total_cmp(&b.closest.distance))
    }

    /// Where `point` lies on its `nearest` body, if it does. On the edge of a part, it takes the side whose value is given.
    fn trace_site(self, point: &Point<f64, D>, nearest: &Nearest<D>) -> Option<Site<D>> {
        let (body, panels) = (nearest.closest.component, &self.mesh.bodies[nearest.closest.component]);
        let is_given = |element: usize| panels.elements()[element].condition.robin == RobinLength::DIRICHLET;
        let site = |at: BoundaryPoint<D>| Site { body, element: panels.element_at(at.place), at };
        let own = site(nearest.at);
        // A smooth wall keeps its rays, so that the field is one function as the wall moves over a point.
        let is_known = self.mesh.takes_greens_formula(body) || is_given(own.element);
        let has_trace = is_known && !(panels.is_smooth() && self.mesh.is_dirichlet(body));
        if nearest.closest.distance > COINCIDENT || !has_trace {
            return None;
        }
        if is_given(own.element)
            || self.setting.conditions.boundaries[self.setting.regions.boundary_of(body)].parts.is_empty()
        {
            return Some(own);
        }
        let near =
            panels.elements().iter().enumerate().filter(|(index, element)| {
                is_given(*index) && (element.center - point).norm() <= element.length
            });
        let mut steps = near.filter_map(|(_, element)| {
            let step =
                point + (element.center - point).try_normalize(0.0)? * COINCIDENT.min(0.5 * element.length);
            Some(site(panels.locate(&self.setting.regions.domain.closest_on(body, step, f64::INFINITY)?).0))
        });
        steps.find(|site| is_given(site.element)).or(Some(own))
    }

    /// The one target at `point`, or those of its ray.
    fn ray(self, point: &Point<f64, D>, nearest: &Nearest<D>) -> ArrayVec<Target<D>, RAY_POINTS> {
        let (&Nearest { mut closest, at, mut length }, domain) = (nearest, &self.setting.regions.domain);
        let (panels, body) = (&self.mesh.bodies[closest.component], &domain.components()[closest.component]);
        let is_solid_before = self.mesh.condition(closest.component, panels.element_at(at.place)).media[0]
            == 0.0
            && self.setting.regions.hull(closest.component).is_some();
        let is_behind = is_solid_before
            || (body.is_two_sided()
                && (point - closest.point).dot(&closest.normal) > body.bounds().resolution());
        let side = if is_behind { -1.0 } else { 1.0 };
        // Between a curved shape and its facets, a point is read on the facets. No ray may then heed the shape so closely.
        let (mut point, mut deviation) = (*point, 0.0);
        if panels.is_tessellated() {
            let height = side * (at.point.position - point).dot(&at.point.normal);
            (closest.distance, deviation) = (height.max(0.0), (at.point.position - closest.point).norm());
            point = if height > 0.0 { point } else { at.point.position };
        }
        let shifted = |shift: SVector<f64, D>| Target {
            position: point + shift,
            foot: Some(Foot {
                body: closest.component,
                place: at.place,
                offset: point - at.point.position + shift,
            }),
        };
        let plane = self.setting.regions.mirror_plane();
        while closest.distance < chebyshev(0) * length {
            // Ever smaller balls cover the ray, so that it cannot pass through a thin solid or into another material.
            let is_clear = |direction: &SVector<f64, D>| {
                let mut steps =
                    std::iter::successors(Some(length), |step| Some(0.4 * step)).take_while(|&step| {
                        step == length
                            || step
                                > THINNEST.max(1e-6 * length).max(0.3 * closest.distance).max(8.0 * deviation)
                    });
                let slope = -0.7 * side * direction.dot(&at.point.normal);
                slope > 0.0
                    && steps.all(|step| {
                        let (center, radius) =
                            (point + direction * step, (slope * step - deviation).max(0.0));
                        domain.closest(center, radius).is_none()
                            && plane.is_none_or(|plane| plane.height(&center).abs() >= radius)
                    })
                    && matches!(domain.locate(point + direction * length, 0.0), Location::Inside)
            };
            // At a seam the straight way in may run along an interface.
            let inward = panels.inward(at.place, length) * side;
            let has_seams =
                !self.setting.regions.media.is_uniform() || self.setting.regions.is_cut(closest.component);
            let mut directions = slanted(inward).take(if has_seams { usize::MAX } else { 1 });
            if let Some(direction) =
                directions.find(is_clear).or((length < 1e3 * f64::EPSILON).then_some(inward))
            {
                return (0..RAY_POINTS)
                    .map(|index| shifted(direction * (length * chebyshev(index))))
                    .collect();
            }
            length *= 0.5;
        }
        ArrayVec::from_iter([shifted(SVector::zeros())])
    }
}
