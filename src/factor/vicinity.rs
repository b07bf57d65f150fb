//! Where a box's proxies lie, and which indices are too near for them.

use super::tuning::Tuning;
use crate::bounds::Bounds;
use crate::kernel::Neighbourhood;
use crate::tree::Ball;
use nalgebra::Point;

/// The ball around a box's active indices, and the radius of its proxy surface.
///
/// Both follow the indices and not the cell, which a boundary may only graze.
#[derive(Clone, Copy, Debug)]
pub(super) struct Vicinity<const D: usize> {
    center: Point<f64, D>,
    radius: f64,
    proxy_radius: f64,
    /// It sees its neighbours as they were this many levels below its own.
    pub lag: u32,
}

impl<const D: usize> Vicinity<D> {
    /// `None` if the indices coincide, which leaves no length to place proxies by, or one reaches everywhere.
    pub fn around<'a>(
        active: impl ExactSizeIterator<Item = &'a Ball<D>> + Clone,
        tuning: &Tuning,
    ) -> Option<Self> {
        let (proxy_ratio, lag) = (tuning.proxy_ratio(active.len()), tuning.lag_of(active.len()));
        let balls = || active.clone();
        let center = Bounds::around(balls().map(|ball| ball.center)).center();
        let radius = balls().map(|ball| (ball.center - center).norm_squared()).fold(0.0, f64::max).sqrt();
        let reaching = balls().filter(|ball| ball.radius > 0.0);
        let reaches = reaching.map(|ball| (ball.middle() - center).norm() + ball.radius);
        let proxy_radius = reaches.fold(proxy_ratio * radius, f64::max);
        (radius > 0.0 && proxy_radius.is_finite()).then_some(Self { center, radius, proxy_radius, lag })
    }

    /// How far beyond the bounds of its members' balls a box may see, in half-diagonals of those bounds.
    pub fn near_range(tuning: &Tuning) -> f64 {
        tuning.proxy_ratio(0).max(2.0)
    }

    /// Whether an index is inside the proxy surface, or reaches into the box from beyond it.
    #[inline]
    pub fn sees(&self, index: &Ball<D>) -> bool {
        let is_within =
            |point: Point<f64, D>, limit: f64| (point - self.center).norm_squared() <= limit * limit;
        is_within(index.center, self.proxy_radius)
            || (index.radius > 0.0 && is_within(index.middle(), self.radius + index.radius))
    }

    pub fn neighbourhood(&self, tolerance: f64) -> Neighbourhood<D> {
        Neighbourhood { center: self.center, radius: self.radius, proxy_radius: self.proxy_radius, tolerance }
    }

    /// Holds the proxy surface. The margin covers rounding, so that `sees` alone decides and the tree's shape cannot.
    pub fn region(&self) -> Bounds<D> {
        Bounds::of_point(self.center).grown(1.001 * self.proxy_radius)
    }
}
