//! The [`Kernels`] of any [`Green`]'s function. Only this and `entries` are generic in the equation.

use super::blocks::{
    Block, KernelNode, Kernels, Layer, Pairs, Reading, Row, RulePack, Strengths, TermSet, TraceKind,
};
use super::entries::{fill, lane_of, leading};
use super::green::{Green, Jet, Moments, Source};
use super::image::Mirror;
use super::pde::{Pde, value_of};
use super::separation::{Separation, contract, each, outer, plus, scaled, stage_logarithms};
use crate::bie::quantities::{Field, Load};
use crate::simd::{Lanes, dispatch, keep_lanes_whole};
use crate::summation::{BATCH, Batch, TargetOffset, Tuple, add_staged_pairs};
use nalgebra::SVector;
use std::slice::ChunksExact;
use std::sync::Arc;

struct Vectorized<E, const D: usize, const W: usize> {
    green: E,
    pde: Pde,
    mirror: Option<Mirror<D>>,
}

pub(super) fn vectorized<E: Green<D, W>, const D: usize, const W: usize>(
    green: E,
    mirror: Option<Mirror<D>>,
) -> Arc<dyn Kernels<D>> {
    Arc::new(Vectorized { green, pde: green.pde(), mirror })
}

/// [`add_staged_pairs`] for a formula in the separation and a strength of some type.
macro_rules! sum {
    ($pairs:ident, $reading:ident, |$r:ident, $strength:ident: $Type:ty| $field:expr) => {
        add_staged_pairs(
            $pairs,
            |targets, packs, batch| {
                if const { E::HAS_LOGARITHM } {
                    stage_sum(targets, packs, (batch, $reading == Reading::RoughValue));
                }
            },
            #[inline(always)]
            move |offset, logarithm, $strength: &$Type| {
                let $r = Separation::staged(offset, logarithm);
                $field
            },
        )
    };
}

fn stage_sum<const D: usize>(
    targets: &[TargetOffset<D>],
    packs: ChunksExact<Lanes>,
    batch: (&mut Batch, bool),
) {
    stage_logarithms::<D>(targets.iter().map(|target| target.offset.into()), packs, batch);
}

fn stage_rule<const D: usize>(position: [f64; D], packs: &[RulePack<D>], batch: &mut Batch) {
    stage_logarithms(std::iter::once(position), packs.iter().map(|pack| &pack.position[..]), (batch, false));
}

impl<E: Green<D, W>, const D: usize, const W: usize> Vectorized<E, D, W> {
    /// Whether what a user is told has fewer reals than a jet, and so has loops of its own.
    const HAS_SHORT_FIELD: bool = E::Field::LEN < Jet::<D, W>::LEN;

    fn add_singles(&self, reading: Reading, pairs: Pairs<D>) {
        let pde = self.green;
        match reading {
            Reading::RoughValue if const { D == 3 && !E::IS_COMPLEX } => {
                sum!(pairs, reading, |r, density: [f64; W]| {
                    E::single(&pde.green(Separation::rough(r.offset)), *density)
                });
            }
            Reading::Value | Reading::RoughValue => {
                sum!(pairs, reading, |r, density: [f64; W]| E::single(&pde.green(r), *density));
            }
            Reading::Field if const { Self::HAS_SHORT_FIELD } => {
                sum!(pairs, reading, |r, density: [f64; W]| E::field(pde.single_jet(r, *density)));
            }
            _ => sum!(pairs, reading, |r, density: [f64; W]| pde.single_jet(r, *density)),
        }
    }

    fn add_layers(&self, reading: Reading, pairs: Pairs<D>) {
        let pde = self.green;
        match reading {
            Reading::Value | Reading::RoughValue => {
                sum!(pairs, reading, |r, source: Source<D, W>| E::value(&pde.green(r), &r.offset, source));
            }
            Reading::Field if const { Self::HAS_SHORT_FIELD } => {
                sum!(pairs, reading, |r, source: Source<D, W>| E::field(pde.jet(r, source)));
            }
            // The other equations conserve their loads, and never integrate a flux.
            Reading::NetFlux if const { E::IS_COMPLEX } => {
                sum!(pairs, reading, |r, source: Source<D, W>| pde.net_flux(r, source));
            }
            _ => sum!(pairs, reading, |r, source: Source<D, W>| pde.jet(r, source)),
        }
    }

    fn add_images(&self, reading: Reading, pairs: Pairs<D>, (&mirror, heights): (&Mirror<D>, &[f64])) {
        let pde = self.green;
        for target in pairs.1 {
            let (pairs, height) =
                ((pairs.0, std::slice::from_ref(target), &mut *pairs.2), heights[target.target]);
            match reading {
                Reading::Value | Reading::RoughValue => {
                    sum!(pairs, reading, |r, source: Source<D, W>| mirror
                        .field(pde, (r, height), source)
                        .value);
                }
                Reading::Field if const { Self::HAS_SHORT_FIELD } => {
                    sum!(pairs, reading, |r, source: Source<D, W>| E::field(mirror.field(
                        pde,
                        (r, height),
                        source
                    )));
                }
                _ => sum!(pairs, reading, |r, source: Source<D, W>| mirror.field(pde, (r, height), source)),
            }
        }
    }
}

/// One point of a rule, with a density in one component.
#[derive(Clone, Copy)]
struct SurfaceElement<const D: usize> {
    component: usize,
    normal: [f64; D],
    /// Its weight in `S`, as a real and an imaginary part, and in `D`.
    single: [f64; 2],
    double: f64,
}

impl<const D: usize> SurfaceElement<D> {
    #[inline(always)]
    fn source<E: Green<D, W>, const W: usize>(&self) -> Source<D, W> {
        let unit = each!(|real| f64::from(real == self.component));
        Source { single: E::times(unit, self.single), double: outer(&self.normal, scaled(unit, self.double)) }
    }
}

/// Writes the `response` at `position` to a unit of a `layer` at each of `packs`.
///
/// A sweep takes `COUNT` components, which then share the Green's function, but make the loop longer. There is
/// no logarithm in the separation unless the response `READS_VALUE`.
#[inline(never)]
fn respond<E: Green<D, W>, const D: usize, const W: usize, const COUNT: usize, const READS_VALUE: bool>(
    (layer, packs, position): (Layer, &[RulePack<D>], [f64; D]),
    responses: &mut [Lanes],
    response: impl Fn(Separation<D>, SurfaceElement<D>) -> [f64; W] + Copy,
) {
    let shares = ([layer.single().re, layer.single().im], layer.double());
    dispatch(
        #[inline(always)]
        move || {
            let (response, position, shares, count) = (response, position, shares, COUNT.min(E::COMPONENTS));
            let (mut batch, mut found) = ([Lanes::splat(0.0); BATCH], [[Lanes::splat(0.0); W]; COUNT]);
            for (index, pack) in packs.iter().enumerate() {
                if const { READS_VALUE && E::HAS_LOGARITHM } && index % BATCH == 0 {
                    stage_rule(position, &packs[index..packs.len().min(index + BATCH)], &mut batch);
                }
                let weights = if layer == Layer::Single { &pack.single_weight } else { &pack.weight };
                for first in (0..E::COMPONENTS / count).map(|sweep| sweep * count) {
                    for lane in 0..Lanes::WIDTH {
                        let offset = plus(position, scaled(lane_of(&pack.position, lane), -1.0));
                        let r = Separation::staged(offset, batch[index % BATCH].0[lane]);
                        let (normal, weight) = (lane_of(&pack.normal, lane), weights.0[lane]);
                        let (single, double) = (scaled(shares.0, weight), shares.1 * weight);
                        let reals: [_; COUNT] = each!(|next| {
                            let element = SurfaceElement { component: first + next, normal, single, double };
                            if next < count { response(r, element) } else { [0.0; W] }
                        });
                        for real in 0..count * W {
                            found[real / W][real % W].0[lane] = reals[real / W][real % W];
                        }
                    }
                    let responses = &mut responses[(index * E::COMPONENTS + first) * W..][..count * W];
                    for real in 0..count * W {
                        responses[real] = found[real / W][real % W];
                    }
                    keep_lanes_whole();
                }
            }
        },
    );
}

fn padded<const D: usize, const W: usize>(jet: Jet<D, W>) -> Jet<D, D> {
    Jet { value: value_of::<D>(&jet.value).into(), flux: each!(|axis| value_of::<D>(&jet.flux[axis]).into()) }
}

impl<E: Green<D, W>, const D: usize, const W: usize> Kernels<D> for Vectorized<E, D, W> {
    fn pde(&self) -> &Pde {
        &self.pde
    }

    fn mirror(&self) -> Option<&Mirror<D>> {
        self.mirror.as_ref()
    }

    fn fill(
        &self,
        terms: TermSet,
        rows: &[(usize, KernelNode<Lanes, D>)],
        columns: &[KernelNode<f64, D>],
        block: Block,
    ) {
        fill((self.green, self.mirror.as_ref()), terms, (rows, columns), block);
    }

    fn length(&self, reading: Reading) -> usize {
        match reading {
            Reading::Value | Reading::RoughValue => W,
            Reading::Field => E::Field::LEN,
            Reading::Jet | Reading::NetFlux => Jet::<D, W>::LEN,
        }
    }

    fn add_fields(
        &self,
        (strengths, reading): (Strengths, Reading),
        pairs: Pairs<D>,
        heights: Option<&[f64]>,
    ) {
        let pde = self.green;
        match (strengths, self.mirror.as_ref().zip(heights)) {
            (_, Some(plane)) if const { !E::IS_COMPLEX } => self.add_images(reading, pairs, plane),
            (Strengths::Single, _) => self.add_singles(reading, pairs),
            (Strengths::Poles, _) if const { !E::IS_COMPLEX } => {
                debug_assert_eq!(reading, Reading::Jet);
                sum!(pairs, reading, |r, moments: Moments| pde.pole(r, moments));
            }
            _ => self.add_layers(reading, pairs),
        }
    }

    fn responses(
        &self,
        layer: Layer,
        packs: &[RulePack<D>],
        (row, height): (&Row<D>, Option<f64>),
        responses: &mut [Lanes],
    ) {
        let (pde, rule, normal): (_, _, [f64; D]) =
            (self.green, (layer, packs, row.offset.into()), row.normal.into());
        macro_rules! respond {
            ($count:tt at once, reads_value: $reads_value:literal, $response:expr) => {
                respond::<E, D, W, $count, $reads_value>(
                    rule,
                    responses,
                    #[inline(always)]
                    $response,
                )
            };
        }
        match (row.trace, self.mirror.zip(height)) {
            (TraceKind::Dirichlet, Some((mirror, height))) if const { !E::IS_COMPLEX } => {
                respond!(1 at once, reads_value: true, move |r, element| {
                    mirror.field(pde, (r, height), &element.source::<E, W>()).value
                });
            }
            (TraceKind::Neumann, Some((mirror, height))) if const { !E::IS_COMPLEX } => {
                respond!(1 at once, reads_value: false, move |r, element| {
                    contract(&normal, &mirror.field(pde, (r, height), &element.source::<E, W>()).flux)
                });
            }
            (TraceKind::Dirichlet, _) => {
                respond!(W at once, reads_value: true, move |r, SurfaceElement { component, normal, single, double }| {
                    E::column(&pde.green(r), component, single, r.along(&normal) * double)
                });
            }
            (TraceKind::Neumann, _) if const { !E::IS_COMPLEX } && layer == Layer::Single => {
                respond!(W at once, reads_value: false, move |r, SurfaceElement { component, single, .. }| {
                    E::column(&pde.green(r), component, [0.0; 2], -r.along(&normal) * single[0])
                });
            }
            (TraceKind::Neumann, _) => {
                respond!(1 at once, reads_value: false, move |r, element| {
                    contract(&normal, &pde.jet(r, &element.source::<E, W>()).flux)
                });
            }
        }
    }

    fn pole(&self, offset: SVector<f64, D>, moments: &Moments) -> Jet<D, D> {
        padded(self.green.pole(Separation::new(offset.into()), moments))
    }

    #[cfg(test)]
    fn jet(&self, offset: SVector<f64, D>, Source { single, double }: &Source<D, D>) -> Jet<D, D> {
        let source = Source { single: leading(single), double: each!(|axis| leading(&double[axis])) };
        padded(self.green.jet(Separation::new(offset.into()), &source))
    }

    fn add_reading(&self, reading: Reading, Jet { value, flux }: &Jet<D, D>, reals: &mut [f64]) {
        let jet = Jet { value: leading(value), flux: each!(|axis| leading(&flux[axis])) };
        for (index, real) in reals.iter_mut().enumerate() {
            *real += if reading == Reading::Field { E::field(jet).at(index) } else { jet.at(index) };
        }
    }

    fn limit(&self, normal: &SVector<f64, D>, row: usize, column: usize) -> f64 {
        E::limit(&(*normal).into(), row, column)
    }

    fn field(&self, reals: &[f64]) -> Field<D> {
        E::named(Tuple::from_fn(|index| reals[index]))
    }

    fn load(&self, moments: Moments) -> Load<D> {
        E::load(moments)
    }
}
