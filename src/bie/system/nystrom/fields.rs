//! The field anywhere in the domain, up to the boundary and on it.
//!
//! Accurate quadrature serves down to a thousandth of a panel from the boundary. Closer than that, gradients
//! would magnify rounding and the small steps of the density between panels. But the field itself is smooth
//! up to the wall, so there it is read off a polynomial through Chebyshev points on a short ray into the domain.

use super::assembly::Assembly;
use super::layers::Layers;
use super::potential::{Targets, add_to};
use crate::bie::equation::{Pde, Reading};
use crate::bie::panels::{Foot, Station, Target};
use crate::geometry::{Closest, Location};
use crate::polynomial::Interpolation;
use crate::summation::Tuple;
use arrayvec::ArrayVec;
use nalgebra::{Point, SVector};
use std::f64::consts::PI;

/// The loosest tolerance of the sums that give fields, in the plane and in space.
const FIELD_SUMS: [f64; 2] = [1e-7, 1e-5];

/// No narrower gap is looked for along a ray.
const THINNEST: f64 = 1e-11;

const RAY_POINTS: usize = 8;
/// Points that one task places.
const TASK: usize = 256;

/// The fraction of a ray at which its point `index` lies.
fn chebyshev(index: usize) -> f64 {
    0.5 - 0.5 * (PI * (index as f64 + 0.5) / RAY_POINTS as f64).cos()
}

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    /// What `kernel` reads of the field of `layers` at `points`, which lie in the domain or on its boundary.
    pub(super) fn read_anywhere<K: Reading<D, W>>(
        &self,
        kernel: K,
        layers: &Layers<W>,
        points: &[Point<f64, D>],
    ) -> Vec<K::Field<f64>> {
        self.read_in_media(kernel, layers, points).0
    }

    /// The same, and the permittivity on the side from which each was read.
    pub(super) fn read_in_media<K: Reading<D, W>>(
        &self,
        kernel: K,
        layers: &Layers<W>,
        points: &[Point<f64, D>],
    ) -> (Vec<K::Field<f64>>, Vec<f64>) {
        let parallelism = self.setting.options.parallelism;
        let lengths = self.bodies.iter().flat_map(|panels| panels.elements()).map(|element| element.length);
        let close = 0.01 * lengths.fold(0.0, f64::max);
        let task = |points: &[Point<f64, D>]| {
            let (mut targets, mut counts) = (Vec::new(), Vec::new());
            for ray in points.iter().map(|point| self.approach(point, close)) {
                counts.push((ray.len() as u8, self.setting.media.permittivity(ray[ray.len() - 1].position)));
                targets.extend(ray);
            }
            (targets, counts)
        };
        let (targets, counts): (Vec<_>, Vec<_>) =
            parallelism.map(points.chunks(TASK), task).into_iter().unzip();
        let targets = Targets::new(targets.into_iter().flatten().collect(), parallelism);
        let mut readings =
            self.read(kernel, layers, &targets, (10.0 * self.accuracy()).min(FIELD_SUMS[D - 2])).into_iter();
        let shares = Interpolation::through(&std::array::from_fn::<_, RAY_POINTS, _>(chebyshev)).basis(0.0);
        let mut extrapolate = |count: u8| {
            let (mut field, shares) =
                (Tuple::zero(), if count == 1 { &[1.0] } else { &shares[..RAY_POINTS] });
            shares
                .iter()
                .zip(&mut readings)
                .for_each(|(&share, reading)| add_to(&mut field, &reading, share));
            field
        };
        counts.into_iter().flatten().map(|(count, permittivity)| (extrapolate(count), permittivity)).unzip()
    }

    /// The closest point to `point` that has an element, if one is within `at_most`, and what [`locate`] makes of it.
    ///
    /// [`locate`]: crate::bie::panels::Panels::locate
    fn nearest(&self, point: &Point<f64, D>, at_most: f64) -> Option<(Closest<D>, Station<D>, f64)> {
        let (domain, walls) = (&self.setting.domain, self.setting.bodies_of(self.setting.listed).start);
        let interfaces = (walls..self.bodies.len()).map(|body| domain.closest_on(body, *point, at_most));
        let candidates =
            [domain.closest_among(*point, at_most, |body| body < walls)].into_iter().chain(interfaces);
        let located = candidates.flatten().map(|closest| {
            let (station, length) = self.bodies[closest.component].locate(&closest);
            (closest, station, length)
        });
        located.filter(|(.., length)| *length > 0.0).min_by(|a, b| a.0.distance.total_cmp(&b.0.distance))
    }

    /// The one target at `point`, or those of its ray. No point farther than `close` from a wall needs a ray.
    fn approach(&self, point: &Point<f64, D>, close: f64) -> ArrayVec<Target<D>, RAY_POINTS> {
        let domain = &self.setting.domain;
        let Some((closest, station, mut length)) = self.nearest(point, close) else {
            return ArrayVec::from_iter([Target { position: *point, foot: None }]);
        };
        let (panels, body) = (&self.bodies[closest.component], &domain.components()[closest.component]);
        let is_behind =
            body.is_two_sided() && (point - closest.point).dot(&closest.normal) > body.bounds().resolution();
        let side = if is_behind { -1.0 } else { 1.0 };
        let shifted = |shift: SVector<f64, D>| Target {
            position: point + shift,
            foot: Some(Foot {
                body: closest.component,
                place: station.place,
                offset: point - station.spot.position + shift,
            }),
        };
        while closest.distance < chebyshev(0) * length {
            let direction = panels.inward(station.place, length) * side;
            // Ever smaller balls cover the ray, so that it cannot pass through a thin solid.
            let mut steps =
                std::iter::successors(Some(length), |step| Some(0.4 * step)).take_while(|&step| {
                    step == length || step > THINNEST.max(1e-6 * length).max(0.3 * closest.distance)
                });
            let slope = -0.7 * side * direction.dot(&station.spot.normal);
            let is_clear = steps.all(|step| domain.closest(point + direction * step, slope * step).is_none())
                && matches!(domain.locate(point + direction * length, 0.0), Location::Inside);
            if is_clear || length < 1e3 * f64::EPSILON {
                return (0..RAY_POINTS)
                    .map(|index| shifted(direction * (length * chebyshev(index))))
                    .collect();
            }
            length *= 0.5;
        }
        ArrayVec::from_iter([shifted(SVector::zeros())])
    }
}
