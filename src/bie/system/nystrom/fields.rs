//! The field anywhere in the domain, up to the boundary and on it.
//!
//! Accurate quadrature serves down to a thousandth of a panel from the boundary. Closer than that, gradients
//! would magnify rounding and the small steps of the density between panels. But the field itself is smooth
//! up to the wall, so there it is read off a polynomial through Chebyshev points on a short ray into the domain.

use super::assembly::Assembly;
use super::potential::{Targets, add_to};
use crate::bie::equation::separation::contract;
use crate::bie::equation::{Jets, Pde, Reading};
use crate::bie::panels::{Foot, Target};
use crate::bie::quantities::Trace;
use crate::geometry::Location;
use crate::polynomial::Interpolation;
use crate::summation::Tuple;
use arrayvec::ArrayVec;
use nalgebra::{Point, SVector};
use std::f64::consts::PI;

const RAY_POINTS: usize = 8;
/// Points that one task places.
const TASK: usize = 256;

/// The fraction of a ray at which its point `index` lies.
fn chebyshev(index: usize) -> f64 {
    0.5 - 0.5 * (PI * (index as f64 + 0.5) / RAY_POINTS as f64).cos()
}

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    /// What `kernel` reads of the field of `vector` at `points`, which lie in the domain or on its boundary.
    pub(super) fn read_anywhere<K: Reading<D, W>>(
        &self,
        kernel: K,
        vector: &[f64],
        points: &[Point<f64, D>],
    ) -> Vec<K::Field<f64>> {
        let parallelism = self.setting.options.parallelism;
        let lengths = self.bodies.iter().flat_map(|panels| panels.elements()).map(|element| element.length);
        let close = 0.01 * lengths.fold(0.0, f64::max);
        let task = |points: &[Point<f64, D>]| {
            let (mut targets, mut counts) = (Vec::new(), Vec::new());
            for ray in points.iter().map(|point| self.approach(point, close)) {
                counts.push(ray.len() as u8);
                targets.extend(ray);
            }
            (targets, counts)
        };
        let (targets, counts): (Vec<_>, Vec<_>) =
            parallelism.map(points.chunks(TASK), task).into_iter().unzip();
        let targets = Targets::new(targets.into_iter().flatten().collect(), parallelism);
        let mut readings =
            self.read(kernel, vector, &targets, (10.0 * self.accuracy()).min(1e-7)).into_iter();
        let shares = Interpolation::through(&std::array::from_fn::<_, RAY_POINTS, _>(chebyshev)).basis(0.0);
        let extrapolate = |count: u8| {
            let (mut field, shares) =
                (Tuple::zero(), if count == 1 { &[1.0] } else { &shares[..RAY_POINTS] });
            shares
                .iter()
                .zip(&mut readings)
                .for_each(|(&share, reading)| add_to(&mut field, &reading, share));
            field
        };
        counts.into_iter().flatten().map(extrapolate).collect()
    }

    /// The one target at `point`, or those of its ray. No point farther than `close` from a wall needs a ray.
    fn approach(&self, point: &Point<f64, D>, close: f64) -> ArrayVec<Target<D>, RAY_POINTS> {
        let domain = &self.setting.domain;
        let Some(closest) = domain.closest(*point, close) else {
            return ArrayVec::from_iter([Target { position: *point, foot: None }]);
        };
        let panels = &self.bodies[closest.component];
        let (station, mut length) = panels.locate(&closest);
        let shifted = |shift: SVector<f64, D>| Target {
            position: point + shift,
            foot: Some(Foot {
                body: closest.component,
                place: station.place,
                offset: point - station.spot.position + shift,
            }),
        };
        while closest.distance < chebyshev(0) * length {
            let direction = panels.inward(station.place, length);
            let (tip, clearance) =
                (point + direction * length, -0.7 * length * direction.dot(&station.spot.normal));
            let is_clear = domain.closest(tip, clearance).is_none()
                && matches!(domain.locate(tip, 0.0), Location::Inside);
            if is_clear || length < 1e3 * f64::EPSILON {
                return (0..RAY_POINTS)
                    .map(|index| shifted(direction * (length * chebyshev(index))))
                    .collect();
            }
            length *= 0.5;
        }
        ArrayVec::from_iter([shifted(SVector::zeros())])
    }

    pub(super) fn trace_all(&self, vector: &[f64], datum: f64) -> Vec<Trace<D>> {
        let cells = Vec::from_iter(self.bodies.iter().map(|panels| panels.cells()));
        let middles = Vec::from_iter(cells.iter().flat_map(|cells| &cells.middles).map(|spot| spot.position));
        let mut jets = self.read_anywhere(Jets(self.pde), vector, &middles).into_iter();
        let empty = |name: &String| Trace {
            name: name.clone(),
            vertices: Vec::new(),
            cells: Vec::new(),
            components: W,
            values: Vec::new(),
        };
        let mut traces = Vec::from_iter(self.setting.boundaries.iter().map(|boundary| empty(&boundary.name)));
        for (body, cells) in cells.into_iter().enumerate() {
            let trace = &mut traces[self.setting.boundary_of(body)];
            trace.cells.extend(
                cells.corners.iter().map(|corners| corners.map(|corner| corner + trace.vertices.len())),
            );
            trace.vertices.extend(cells.vertices);
            for (spot, jet) in cells.middles.iter().zip(&mut jets) {
                let normal = spot.normal.into();
                trace.values.extend(E::trace(contract(&normal, &jet.flux), &normal, datum));
            }
        }
        traces
    }
}
