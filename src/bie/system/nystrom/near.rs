//! Kernels summed over a rule's samples, eight samples at a time.

use super::images::Reflection;
use super::layers::Sheet;
use crate::bie::condition::{Layer, Row};
use crate::bie::equation::separation::{Separation, dot, each, outer, plus, scaled};
use crate::bie::equation::{Pde, Reading, Source};
use crate::bie::panels::{NearTarget, Rule, RulePack};
use crate::simd::{Lanes, dispatch, keep_lanes_whole};
use crate::summation::{Tuple, broadcast};

#[inline(always)]
fn offset_to<const D: usize>(pack: &RulePack<D>, aim: &NearTarget<D>) -> [Lanes; D] {
    let mut offset = pack.position;
    for (axis, entry) in offset.iter_mut().enumerate() {
        *entry = aim.offset[axis] - *entry;
    }
    offset
}

/// Adds to `source` the `layer` whose polynomial has these `values` at the samples of `pack`.
#[inline(always)]
pub(super) fn add_layer<E: Pde<D, W>, const D: usize, const W: usize>(
    source: &mut Source<Lanes, D, W>,
    pack: &RulePack<D>,
    layer: Layer,
    values: [Lanes; W],
) {
    if layer == Layer::Single {
        source.single = plus(source.single, scaled(values, pack.single_weight));
        return;
    }
    let amount = scaled(values, pack.weight);
    source.single = plus(source.single, E::times(amount, broadcast(&layer.single::<E, D, W>())));
    for (total, term) in source.double.iter_mut().zip(outer(&pack.normal, amount)) {
        *total = plus(*total, term);
    }
}

/// Adds to the `totals` of `aims` what is read of `sources`, one for each of `packs`. A sample that coincides with a
/// target is left out.
pub(super) fn add_readings<K: Reading<D, W>, const D: usize, const W: usize>(
    kernel: K,
    (packs, sources): (&[RulePack<D>], &[Source<Lanes, D, W>]),
    aims: &[NearTarget<D>],
    totals: &mut [K::Field<Lanes>],
) {
    dispatch(
        #[inline(always)]
        || {
            for aim in aims {
                let total = &mut totals[aim.target];
                for (pack, source) in packs.iter().zip(sources) {
                    let offset = offset_to(pack, aim);
                    let (is_apart, field) =
                        (dot(&offset, &offset).greater_than(0.0), kernel.of_source(offset, source));
                    for index in 0..K::Field::<Lanes>::LEN {
                        *total.at_mut(index) += is_apart.select(field.at(index), 0.0);
                    }
                    keep_lanes_whole();
                }
            }
        },
    );
}

/// The same for the images of `sources`, where `aims` lead to the mirror images of the targets.
pub(super) fn add_reflections<E: Pde<D, W>, K: Reading<D, W>, const D: usize, const W: usize>(
    (pde, Reflection { mirror, heights }): (E, Reflection<D>),
    (packs, sources): (&[RulePack<D>], &[Source<Lanes, D, W>]),
    aims: &[NearTarget<D>],
    totals: &mut [K::Field<Lanes>],
) {
    if const { E::IS_COMPLEX } {
        return;
    }
    dispatch(
        #[inline(always)]
        || {
            for aim in aims {
                let (total, height) = (&mut totals[aim.target], Lanes::splat(heights[aim.target]));
                for (pack, source) in packs.iter().zip(sources) {
                    let offset = offset_to(pack, aim);
                    let (is_apart, field) = (
                        dot(&offset, &offset).greater_than(0.0),
                        K::of_jet(mirror.field(pde, (offset, height), source)),
                    );
                    for index in 0..K::Field::<Lanes>::LEN {
                        *total.at_mut(index) += is_apart.select(field.at(index), 0.0);
                    }
                    keep_lanes_whole();
                }
            }
        },
    );
}

/// Memory that is used again from one rule to the next.
pub(super) struct Scratch<const D: usize, const W: usize> {
    line: Vec<[Lanes; W]>,
    sources: Vec<Source<Lanes, D, W>>,
    kernels: Vec<[[Lanes; W]; W]>,
}

impl<const D: usize, const W: usize> Scratch<D, W> {
    pub(super) fn new() -> Self {
        Self { line: Vec::new(), sources: Vec::new(), kernels: Vec::new() }
    }

    /// What `sheets` put at each pack of `rule`.
    pub(super) fn sources<E: Pde<D, W>>(
        &mut self,
        rule: &Rule<D>,
        sheets: &[Sheet<W>],
    ) -> &[Source<Lanes, D, W>] {
        let (Self { line, sources, .. }, count) = (self, rule.line());
        sources.clear();
        sources.resize(rule.packs.len(), Tuple::zero());
        dispatch(
            #[inline(always)]
            || {
                for Sheet { layer, values } in sheets {
                    line.clear();
                    line.resize(count, Tuple::zero());
                    for (points, &share) in rule.points.chunks_exact(count).zip(&rule.across) {
                        for (sum, &point) in line.iter_mut().zip(points) {
                            *sum = plus(*sum, scaled(broadcast(&values[point]), share));
                            keep_lanes_whole();
                        }
                    }
                    for ((source, pack), shares) in
                        sources.iter_mut().zip(&rule.packs).zip(rule.along.chunks_exact(count))
                    {
                        let mut sum = Tuple::zero();
                        for (&values, &share) in line.iter().zip(shares) {
                            sum = plus(sum, scaled(values, share));
                            keep_lanes_whole();
                        }
                        add_layer::<E, D, W>(source, pack, *layer, sum);
                    }
                }
            },
        );
        sources
    }

    /// Adds the integrals of `rule` to the rows of `aims` in `moments`. `asks` gives a target's row and normal.
    ///
    /// For each point of the element, from the `first` on, and each component of its polynomial, a row has the reals
    /// that the target reads.
    pub(super) fn add_moments<E: Pde<D, W>>(
        &mut self,
        (pde, layer): (E, Layer),
        (rule, first): (&Rule<D>, usize),
        (aims, reflection): (&[NearTarget<D>], Option<Reflection<D>>),
        asks: impl Fn(usize) -> (Row, [f64; D]),
        moments: &mut [f64],
    ) {
        let (kernels, count, reals) = (&mut self.kernels, rule.line(), E::COMPONENTS * W);
        kernels.resize(rule.packs.len(), [Tuple::zero(); W]);
        dispatch(
            #[inline(always)]
            || {
                for aim in aims {
                    let asked = asks(aim.target);
                    if let Some(reflection) = reflection {
                        write_reflections((pde, layer), (&rule.packs, reflection), (aim, asked), kernels);
                    } else {
                        for (kernel, pack) in kernels.iter_mut().zip(&rule.packs) {
                            write_kernel((pde, layer), pack, offset_to(pack, aim), asked, kernel);
                            keep_lanes_whole();
                        }
                    }
                    let row = &mut moments[aim.target * reals * rule.points.len()..];
                    for index in 0..count {
                        let mut sums = [[Lanes::default(); W]; W];
                        for (kernel, shares) in kernels.iter().zip(rule.along.chunks_exact(count)) {
                            for component in 0..E::COMPONENTS {
                                sums[component] =
                                    plus(sums[component], scaled(kernel[component], shares[index]));
                            }
                            keep_lanes_whole();
                        }
                        for (points, &share) in rule.points.chunks_exact(count).zip(&rule.across) {
                            let entries = &mut row[(points[index] - first) * reals..][..reals];
                            for (entry, &sum) in entries.iter_mut().zip(sums.as_flattened()) {
                                *entry += (sum * share).sum();
                                keep_lanes_whole();
                            }
                        }
                    }
                }
            },
        );
    }
}

/// [`write_kernel`] for the image of each of `packs`.
#[inline(never)]
fn write_reflections<E: Pde<D, W>, const D: usize, const W: usize>(
    (pde, layer): (E, Layer),
    (packs, Reflection { mirror, heights }): (&[RulePack<D>], Reflection<D>),
    (aim, (row, normal)): (&NearTarget<D>, (Row, [f64; D])),
    kernels: &mut [[[Lanes; W]; W]],
) {
    if const { E::IS_COMPLEX } {
        return;
    }
    dispatch(
        #[inline(always)]
        || {
            for (kernel, pack) in kernels.iter_mut().zip(packs) {
                let place = (offset_to(pack, aim), Lanes::splat(heights[aim.target]));
                for (component, reading) in kernel.iter_mut().enumerate() {
                    let mut source = Tuple::zero();
                    add_layer::<E, D, W>(
                        &mut source,
                        pack,
                        layer,
                        broadcast(&each::<_, W>(|real| f64::from(real == component))),
                    );
                    *reading = match row {
                        Row::Value | Row::Outside => mirror.field(pde, place, &source).value,
                        Row::Flux => row.of(&mirror.field(pde, place, &source), &broadcast(&normal)),
                    };
                }
                keep_lanes_whole();
            }
        },
    );
}

/// What a `row` reads, at `offset` from the samples of `pack`, of a unit of each component there.
#[inline(always)]
fn write_kernel<E: Pde<D, W>, const D: usize, const W: usize>(
    (pde, layer): (E, Layer),
    pack: &RulePack<D>,
    offset: [Lanes; D],
    (row, normal): (Row, [f64; D]),
    kernel: &mut [[Lanes; W]; W],
) {
    let green = pde.green(Separation::new(offset));
    for (component, reading) in kernel.iter_mut().enumerate().take(E::COMPONENTS) {
        let unit = broadcast(&each::<_, W>(|real| f64::from(real == component)));
        if layer == Layer::Single && row != Row::Flux {
            *reading = E::single(&green, scaled(unit, pack.single_weight));
            continue;
        }
        let mut source = Tuple::zero();
        add_layer::<E, D, W>(&mut source, pack, layer, unit);
        *reading = match row {
            Row::Value | Row::Outside => E::value(&green, &offset, &source),
            Row::Flux => row.of(&pde.jet(offset, &source), &broadcast(&normal)),
        };
    }
}
