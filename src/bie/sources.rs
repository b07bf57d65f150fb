//! The equations' point sources as kernels of fast sums.

use crate::kernel::{Helmholtz, Laplace, Stokes};
use crate::simd::Lanes;
use crate::summation::PointKernel;

#[inline(always)]
fn broadcast<const S: usize>(strength: &[f64; S]) -> [Lanes; S] {
    let mut lanes = [Lanes::splat(0.0); S];
    for (lanes, &strength) in lanes.iter_mut().zip(strength) {
        *lanes = Lanes::splat(strength);
    }
    lanes
}

/// A `field` that has no form in lanes, at each of the offsets.
#[inline(always)]
pub(super) fn lane_by_lane<const D: usize, const O: usize>(
    offset: [Lanes; D],
    field: impl Fn([f64; D]) -> [f64; O],
) -> [Lanes; O] {
    let fields: [_; Lanes::WIDTH] = std::array::from_fn(|lane| field(offset.map(|axis| axis.0[lane])));
    std::array::from_fn(|output| Lanes::from_fn(|lane| fields[lane][output]))
}

impl<const D: usize, const S: usize, const O: usize> PointKernel<D, S, O> for Laplace {
    #[inline(always)]
    fn field(&self, offset: [Lanes; D], strength: &[f64; S]) -> [Lanes; O] {
        Self::point_field(offset, &broadcast(strength))
    }
}

impl<const D: usize, const S: usize, const O: usize> PointKernel<D, S, O> for Stokes {
    #[inline(always)]
    fn field(&self, offset: [Lanes; D], strength: &[f64; S]) -> [Lanes; O] {
        Self::point_field(offset, &broadcast(strength))
    }
}

impl<const D: usize, const S: usize, const O: usize> PointKernel<D, S, O> for Helmholtz {
    fn field(&self, offset: [Lanes; D], strength: &[f64; S]) -> [Lanes; O] {
        lane_by_lane(offset, |offset| self.point_field(offset, strength))
    }

    fn wavenumber(&self) -> f64 {
        self.wavenumber
    }
}
