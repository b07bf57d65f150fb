//! Fields anywhere in the domain, up to the wall and on it.
//!
//! The field of a piecewise constant density ripples near the panels, and its gradient is singular on their
//! sides. The ripples die out within a fraction of a panel. So for a point in that layer the field is read
//! at two points just outside it and extrapolated, and what the boundary gives is interpolated to the data.

use super::potential::Reading;
use super::sums::Value;
use super::surfaces::FlatSystem;
use crate::bie::condition::Given;
use crate::geometry::{Closest, Location};
use nalgebra::{Point3, Vector3};

/// The depth of the layer, in panel sizes.
const LAYER: f64 = 0.25;

/// Where the field is read for a point in the layer.
struct Lift {
    wall: Closest<3>,
    depth: f64,
    first: Point3<f64>,
    /// From the first point to the second, away from the wall.
    step: Vector3<f64>,
}

impl FlatSystem {
    /// The field at `points`. It meets the boundaries' `conditions` exactly, if they are given.
    pub(super) fn smooth_readings(
        &self,
        density: &[Value],
        conditions: Option<&[Given]>,
        points: &[Point3<f64>],
    ) -> Vec<Reading> {
        // Built here, so that the tasks below do not each build it.
        self.reaching_points();
        let lifts = self.parallelism().map(points, |point| self.lift(point).map(Box::new));
        let firsts =
            lifts.iter().zip(points).map(|(lift, &point)| lift.as_ref().map_or(point, |lift| lift.first));
        let targets: Vec<_> =
            firsts.chain(lifts.iter().flatten().map(|lift| lift.first + lift.step)).collect();
        let mut readings = self.readings(density, &targets, None);
        let seconds = readings.split_off(points.len());
        let lifted = readings
            .iter_mut()
            .zip(points)
            .zip(&lifts)
            .filter_map(|(pair, lift)| Some((pair, lift.as_ref()?)));
        for (((reading, point), lift), second) in lifted.zip(seconds) {
            let (first, Lift { wall, depth, step, .. }) = (*reading, &**lift);
            let along = |point: &Point3<f64>| {
                first + (second - first) * Value::from(step.dot(&(point - lift.first)) / step.norm_squared())
            };
            *reading = along(point);
            if let Some(data) = conditions.and_then(|conditions| self.given_at(wall, conditions)) {
                let at_wall = along(&wall.point);
                for component in 0..self.layout.setting.pde.components() {
                    reading[component] +=
                        (data[component] - at_wall[component]) * (1.0 - wall.distance / depth);
                }
            }
        }
        readings
    }

    /// The value or the velocity on the `wall`, if its condition gives it.
    fn given_at(&self, wall: &Closest<3>, conditions: &[Given]) -> Option<Vector3<Value>> {
        let boundary = self.layout.component(wall.component).boundary;
        let condition = Some(&conditions[boundary]).filter(|condition| !condition.kind.has_flux_data())?;
        self.data_at(boundary, condition, &wall.point, &wall.normal).ok()
    }

    /// `None` outside the layer. The layer is made thinner where a gap or a corner leaves no room for it.
    fn lift(&self, point: &Point3<f64>) -> Option<Lift> {
        let domain = &self.layout.setting.regions.domain;
        let full_depth = LAYER * self.panel_size(point)?;
        let wall = domain.closest(*point, full_depth)?;
        let depths = (0..20).map(|halvings| full_depth / f64::from(1 << halvings));
        depths.take_while(|&depth| depth > wall.distance).find_map(|depth| {
            // One push leaves a face, and three leave a corner.
            let mut first = *point;
            for push in 0..4 {
                let Some(wall) = domain.closest(first, if push == 0 { depth } else { 0.7 * depth }) else {
                    break;
                };
                let away = (first - wall.point).try_normalize(1e-6 * depth).unwrap_or(-wall.normal);
                first = wall.point + away * depth;
            }
            let step = (first - wall.point).try_normalize(0.0)? * depth;
            let is_clear = |point| matches!(domain.locate(point, 0.5 * depth), Location::Inside);
            (is_clear(first) && is_clear(first + step)).then_some(Lift { wall, depth, first, step })
        })
    }

    /// The size of the panels nearest to `point`, if any is near.
    fn panel_size(&self, point: &Point3<f64>) -> Option<f64> {
        let (mut total, mut weights) = (0.0, 0.0);
        for index in self.reaching_points().within_reach(point) {
            let panel = self.layout.panel(index);
            let weight =
                panel.patch.area / ((point - panel.position).norm_squared() + panel.patch.area).powi(2);
            total += weight * (panel.length() * panel.width()).sqrt();
            weights += weight;
        }
        (weights > 0.0).then(|| total / weights)
    }
}
