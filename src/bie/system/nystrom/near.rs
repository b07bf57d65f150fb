//! Kernels summed over a rule's samples, eight samples at a time.

use crate::bie::condition::{Layer, Row};
use crate::bie::equation::separation::{Separation, dot, each, outer, scaled};
use crate::bie::equation::{Pde, Reading, Source};
use crate::bie::panels::{Aim, Rule, Spot};
use crate::simd::{Lanes, dispatch, keep_lanes_whole};
use crate::summation::{Tuple, broadcast};

/// Eight samples.
#[derive(Clone, Copy)]
struct Pack<const D: usize> {
    position: [Lanes; D],
    normal: [Lanes; D],
    weight: Lanes,
}

impl<const D: usize> Pack<D> {
    /// Spare lanes repeat the last of `spots`, with no weight.
    #[inline(always)]
    fn gather(spots: &[Spot<D>]) -> Self {
        let mut pack = Self { position: Tuple::zero(), normal: Tuple::zero(), weight: Lanes::default() };
        for lane in 0..Lanes::WIDTH {
            let spot = &spots[lane.min(spots.len() - 1)];
            for axis in 0..D {
                (pack.position[axis].0[lane], pack.normal[axis].0[lane]) =
                    (spot.position[axis], spot.normal[axis]);
            }
            pack.weight.0[lane] = if lane < spots.len() { spot.weight } else { 0.0 };
        }
        pack
    }

    #[inline(always)]
    fn offset_to(&self, aim: &Aim<D>) -> [Lanes; D] {
        let mut offset = self.position;
        for (axis, entry) in offset.iter_mut().enumerate() {
            *entry = aim.offset[axis] - *entry;
        }
        offset
    }

    #[inline(always)]
    fn source<E: Pde<D, W>, const W: usize>(&self, layer: Layer, density: [Lanes; W]) -> Source<Lanes, D, W> {
        let amount = scaled(density, self.weight);
        Source {
            single: E::times(amount, broadcast(&layer.single::<E, D, W>())),
            double: outer(&self.normal, scaled(amount, layer.double().into())),
        }
    }
}

/// Adds to the `totals` of `aims` what is read of the `layer` with these `densities` at `samples`. A sample that
/// coincides with a target is left out.
pub(super) fn add_readings<E: Pde<D, W>, K: Reading<D, W>, const D: usize, const W: usize>(
    (kernel, layer): (K, Layer),
    samples: &[Spot<D>],
    densities: &[[f64; W]],
    aims: &[Aim<D>],
    totals: &mut [K::Field<Lanes>],
) {
    dispatch(
        #[inline(always)]
        || {
            for (samples, densities) in samples.chunks(Lanes::WIDTH).zip(densities.chunks(Lanes::WIDTH)) {
                let (pack, mut density) = (Pack::gather(samples), [Lanes::default(); W]);
                for (lane, reals) in densities.iter().enumerate() {
                    density.iter_mut().zip(reals).for_each(|(lanes, &real)| lanes.0[lane] = real);
                }
                let source = pack.source::<E, W>(layer, density);
                for aim in aims {
                    let (offset, total) = (pack.offset_to(aim), &mut totals[aim.target]);
                    let (is_apart, field) =
                        (dot(&offset, &offset).greater_than(0.0), kernel.of_source(offset, &source));
                    for index in 0..K::Field::<Lanes>::LEN {
                        *total.at_mut(index) += is_apart.select(field.at(index), 0.0);
                    }
                    keep_lanes_whole();
                }
            }
        },
    );
}

/// The density at each sample of `rule`, from that `at` each point of the body.
pub(super) fn interpolate<const D: usize, const W: usize>(
    rule: &Rule<D>,
    at: impl Fn(usize) -> [f64; W],
    densities: &mut Vec<[f64; W]>,
) {
    let stride = rule.stride();
    densities.clear();
    densities.resize(rule.samples.len(), [0.0; W]);
    dispatch(
        #[inline(always)]
        || {
            for (group, points) in rule.points.chunks(Lanes::WIDTH).enumerate() {
                let mut values = [Lanes::default(); W];
                for (lane, &point) in points.iter().enumerate() {
                    values.iter_mut().zip(at(point)).for_each(|(lanes, real)| lanes.0[lane] = real);
                }
                for (density, shares) in densities.iter_mut().zip(rule.shares.chunks_exact(stride)) {
                    for real in 0..W {
                        let [a, b, c, d, e, f, g, h] = (shares[group] * values[real]).0;
                        density[real] += ((a + e) + (c + g)) + ((b + f) + (d + h));
                    }
                    keep_lanes_whole();
                }
            }
        },
    );
}

/// What one target's rows read of a unit density at each point of a panel.
///
/// For each component of the density and each real of the rows, it has the points' entries in lanes.
pub(super) type Moments<'a> = &'a mut [Lanes];

/// Adds the integrals of `rule` to the [`Moments`] of `aims`, which lie one after the other in `moments`.
/// `asks` gives a target's row and normal.
pub(super) fn add_moments<E: Pde<D, W>, const D: usize, const W: usize>(
    (pde, layer): (E, Layer),
    rule: &Rule<D>,
    aims: &[Aim<D>],
    asks: impl Fn(usize) -> (Row, [f64; D]),
    moments: Moments,
) {
    let stride = rule.stride();
    let per_target = E::COMPONENTS * W * stride;
    dispatch(
        #[inline(always)]
        || {
            for (samples, shares) in
                rule.samples.chunks(Lanes::WIDTH).zip(rule.shares.chunks(Lanes::WIDTH * stride))
            {
                let pack = Pack::gather(samples);
                let sources: [_; W] = each(
                    #[inline(always)]
                    |component| {
                        pack.source::<E, W>(
                            layer,
                            broadcast(&each::<_, W>(|real| f64::from(real == component))),
                        )
                    },
                );
                for aim in aims {
                    let (offset, (row, normal)) = (pack.offset_to(aim), asks(aim.target));
                    let (green, mut readings) =
                        (pde.green(Separation::new(offset)), [[Lanes::default(); W]; W]);
                    for (reading, source) in readings.iter_mut().zip(&sources).take(E::COMPONENTS) {
                        *reading = match row {
                            Row::Value => E::value(&green, &offset, source),
                            Row::Flux => row.of(&pde.jet(offset, source), &broadcast(&normal)),
                        };
                    }
                    let moments = moments[aim.target * per_target..][..per_target].chunks_exact_mut(stride);
                    for (moments, kernel) in moments.zip(readings.as_flattened()) {
                        for (group, moment) in moments.iter_mut().enumerate() {
                            let mut sum = *moment;
                            for lane in 0..Lanes::WIDTH {
                                sum += shares[lane * stride + group] * kernel.0[lane];
                            }
                            *moment = sum;
                            keep_lanes_whole();
                        }
                    }
                }
            }
        },
    );
}
