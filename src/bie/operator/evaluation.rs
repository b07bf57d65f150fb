//! The field of layer potentials: that of the [plain rule](super::plain), and a correction from each element that is near.

use super::densities::{Densities, Density, push_source};
use super::discretization::Discretization;
use super::moments::{TraceAt, moments};
use super::near::{Halves, RuleSums, integrate};
use super::plain::LayerPotentials;
use super::readings::{Readings, Targets, add_to};
use super::row_product::RowProduct;
use crate::bie::kernels::{Mirror, Reading, Strengths, Summand, Value};
use crate::bie::panels::Target;
use crate::simd::Lanes;
use crate::summation::{Stacked, SumKernel, TargetOffset, pack, unstack};
use nalgebra::Point;

/// The elements that one task corrects, on curves and on surfaces.
const TASK_ELEMENTS: [usize; 2] = [16, 1];

/// Some targets, and the same number of reals for each.
type NearTerms = (Vec<usize>, Vec<f64>);

/// Adds to `reals` what the `correction` of each body's elements gives for some targets, in an order that is fixed.
pub(crate) fn add_corrections<const D: usize>(
    mesh: &Discretization<D>,
    reals: &mut [f64],
    correction: &(dyn Fn(usize, usize) -> NearTerms + Sync),
) {
    let mut tasks = Vec::new();
    for (body, panels) in mesh.bodies.iter().enumerate() {
        let (count, step) = (panels.elements().len(), TASK_ELEMENTS[D - 2]);
        tasks.extend((0..count).step_by(step).map(|first| (body, first..count.min(first + step))));
    }
    // Taking the tasks in batches bounds the memory of their results.
    for batch in tasks.chunks(256) {
        let terms = mesh.parallelism.map(batch, |(body, elements)| {
            let all = elements.clone().map(|element| correction(*body, element));
            Vec::from_iter(all.filter_map(|(targets, terms)| {
                Some((*targets.iter().min()?..=*targets.iter().max()?, targets, terms))
            }))
        });
        let Some(length) =
            terms.iter().flatten().map(|(_, targets, terms)| terms.len() / targets.len()).next()
        else {
            continue;
        };
        // Each thread adds to some targets, and takes the elements in the same order.
        let step = (reals.len() / length).div_ceil(mesh.parallelism.threads());
        mesh.parallelism.for_each(
            (0..).step_by(step).zip(reals.chunks_mut(step * length)),
            |(first, reals)| {
                for (_, targets, terms) in terms
                    .iter()
                    .flatten()
                    .filter(|(span, ..)| *span.start() < first + step && first <= *span.end())
                {
                    for (target, term) in targets.iter().zip(terms.chunks_exact(length)) {
                        if (first..first + step).contains(target) {
                            add_to(&mut reals[(target - first) * length..], term, 1.0);
                        }
                    }
                }
            },
        );
    }
}

impl<const D: usize> LayerPotentials<'_, D> {
    /// The `reading` of the field of `densities` at `targets`. On a boundary that is the principal value.
    pub(crate) fn read(
        self,
        reading: Reading,
        densities: &Densities<D>,
        targets: &Targets<D>,
        tolerance: f64,
    ) -> Readings {
        self.read_except(reading, densities, (targets, tolerance), &|_| false)
    }

    /// The same, but by the plain rule alone from each body that `is_excepted` to the targets on it. Images are no exception.
    pub(crate) fn read_except(
        self,
        reading: Reading,
        densities: &Densities<D>,
        (targets, tolerance): (&Targets<D>, f64),
        is_excepted: &(dyn Fn(usize) -> bool + Sync),
    ) -> Readings {
        let mut readings =
            self.read_plainly(reading, &[densities], (&targets.cloud, &targets.bands), tolerance).remove(0);
        for &half in self.halves() {
            add_corrections(self.mesh, &mut readings.reals, &|body, element| {
                let own = self.present(&densities.bodies[body], (body, element));
                let mut near =
                    if own.is_empty() { Vec::new() } else { self.near((body, element), half, targets) };
                if half == Halves::Direct && is_excepted(body) {
                    near.retain(|&index| targets.list[index].seen_by(body).foot.is_none());
                }
                if near.is_empty() {
                    return NearTerms::default();
                }
                let list = Vec::from_iter(near.iter().map(|&index| targets.list[index].seen_by(body)));
                let positions = Vec::from_iter(list.iter().map(|target| target.position));
                let mut totals = self.plain_rule_undone((reading, half), (body, element), &[own], &positions);
                let (strengths, mut sums) = (self.strengths(own, half), RuleSums::new(self.kernels));
                integrate(
                    (self.kernels, half),
                    (&*self.mesh.bodies[body], element),
                    &list,
                    &mut |rule, near, heights| {
                        let pairs = (sums.sources(rule, own, strengths), near, &mut totals[..]);
                        self.kernels.add_fields((strengths, reading), pairs, heights);
                    },
                );
                (near, summed(&totals))
            });
        }
        readings
    }

    /// For each of many `sets`, the reals of a trace at each of `targets` in turn. `trace_at` tells which, and a `reading` has it.
    ///
    /// Each near element's polynomials are integrated once for all sets, which costs about as much as reading two. All bodies must be
    /// [corrected](crate::bie::panels::Panels::is_corrected).
    pub(crate) fn traces(
        self,
        reading: Reading,
        sets: &[&Densities<D>],
        (targets, tolerance): (&Targets<D>, f64),
        trace_at: &TraceAt<D>,
    ) -> Vec<Vec<f64>> {
        let pde = self.kernels.pde();
        // The traces at some `places` among the targets, where each set has these readings.
        let stacked = |places: &[usize], all: Vec<Readings>| {
            let mut traces = vec![0.0; places.len() * sets.len() * pde.reals];
            for (index, (trace, normal)) in places.iter().map(|&place| trace_at(place)).enumerate() {
                for (set, readings) in all.iter().enumerate() {
                    pde.add_in(&mut traces, index * sets.len() + set, readings.trace(index, trace, &normal));
                }
            }
            traces
        };
        let plain = self.read_plainly(reading, sets, (&targets.cloud, &targets.bands), tolerance);
        let mut traces = stacked(&Vec::from_iter(0..targets.list.len()), plain);
        for &half in self.halves() {
            add_corrections(self.mesh, &mut traces, &|body, element| {
                let (panels, near) = (&*self.mesh.bodies[body], self.near((body, element), half, targets));
                let own =
                    Vec::from_iter(sets.iter().map(|set| self.present(&set.bodies[body], (body, element))));
                let mut layers = Vec::new();
                for density in own.iter().copied().flatten() {
                    layers.extend((!layers.contains(&density.layer)).then_some(density.layer));
                }
                if layers.is_empty() || near.is_empty() {
                    return NearTerms::default();
                }
                let list = Vec::from_iter(near.iter().map(|&index| targets.list[index].seen_by(body)));
                let positions = Vec::from_iter(list.iter().map(|target| target.position));
                let mut terms =
                    stacked(&near, self.minus_plain_rule((reading, half), (body, element), &own, &positions));
                let all = moments(
                    (self.kernels, half),
                    (panels, element),
                    &layers,
                    (&list, &|index| trace_at(near[index])),
                );
                for (layer, entries) in layers.iter().zip(&all) {
                    let products = Vec::from_iter(own.iter().map(|own| {
                        let density = own.iter().find(|density| density.layer == *layer)?;
                        Some(RowProduct::<D>::new(
                            pde,
                            density.reals(pde, panels.elements()[element].points.clone()),
                        ))
                    }));
                    for (index, row) in entries.chunks_exact(entries.len() / near.len()).enumerate() {
                        for (set, product) in products.iter().enumerate() {
                            product.iter().for_each(|own| {
                                pde.add_in(&mut terms, index * sets.len() + set, own.of(row))
                            });
                        }
                    }
                }
                (near, terms)
            });
        }
        unstack(traces, sets.len(), pde.reals)
    }

    /// Those that a field has.
    fn halves(self) -> &'static [Halves] {
        &[Halves::Direct, Halves::Image][..1 + usize::from(self.kernels.mirror().is_some())]
    }

    /// The indices of the `targets` at which the plain rule is inaccurate for one `half` of the field of an element.
    fn near(self, (body, element): (usize, usize), half: Halves, targets: &Targets<D>) -> Vec<usize> {
        let (panels, source) = (&*self.mesh.bodies[body], &self.mesh.bodies[body].elements()[element]);
        let mirror = half.image(self.kernels, &source.condition).map(|(mirror, _)| mirror);
        if half == Halves::Image && mirror.is_none() {
            return Vec::new();
        }
        let wall = mirror.filter(|mirror| !mirror.is_substrate());
        let mut near = targets.cloud.within(
            &wall.map_or(source.center, |wall| wall.half_space.mirrored(&source.center)),
            source.reach,
        );
        near.retain(|&index| {
            let mut target = targets.list[index].seen_by(body);
            if let Some(Mirror { half_space, .. }) = mirror.filter(|own| {
                own.turns(source.condition.depth.sign(), own.half_space.height(&target.position))
            }) {
                target = Target { position: half_space.mirrored(&target.position), foot: None };
            }
            targets.bands[index] == source.condition.subdomain().band
                && (mirror.is_none() || (target.position - source.center).norm() <= source.reach)
                && !panels.is_plain_at(element, &target)
        });
        near
    }

    /// Those of `densities` that are not zero on an element of a surface. On a curve a rule may reach beyond its element.
    fn present(self, densities: &[Density<D>], (body, element): (usize, usize)) -> &[Density<D>] {
        let points = self.mesh.bodies[body].elements()[element].points.clone();
        let is_zero = |density: &Density<D>| {
            D == 3 && density.values[points.clone()].iter().all(|value| *value == Value::<D>::zeros())
        };
        let rest = &densities[densities.iter().take_while(|density| is_zero(density)).count()..];
        &rest[..rest.len() - rest.iter().rev().take_while(|density| is_zero(density)).count()]
    }

    /// Minus what the plain rule of one element gives at `positions`, for these `halves` of the field of each of `sets`.
    pub(crate) fn minus_plain_rule(
        self,
        (reading, halves): (Reading, Halves),
        element: (usize, usize),
        sets: &[&[Density<D>]],
        positions: &[Point<f64, D>],
    ) -> Vec<Readings> {
        let stacked = summed(&self.plain_rule_undone((reading, halves), element, sets, positions));
        let all = unstack(stacked, sets.len(), self.kernels.length(reading));
        all.into_iter().map(|reals| Readings::of(self.kernels, reading, reals)).collect()
    }

    /// The same, still in lanes, and with all the sets of one position together.
    fn plain_rule_undone(
        self,
        (reading, halves): (Reading, Halves),
        element: (usize, usize),
        sets: &[&[Density<D>]],
        positions: &[Point<f64, D>],
    ) -> Vec<Lanes> {
        let is_single =
            |own: &&[Density<D>]| self.strengths(self.present(own, element), halves) == Strengths::Single;
        let strengths = if sets.iter().all(is_single) { Strengths::Single } else { Strengths::Layers };
        let (kernel, count) = (&Summand(self.kernels, strengths, reading), sets.len());
        let [length, reals] = kernel.lengths();
        let each = Vec::from_iter(
            sets.iter().map(|own| self.negated_sources(element, self.present(own, element), strengths)),
        );
        let mut targets = Vec::from_iter(
            (0..positions.len()).map(|target| TargetOffset { target, offset: positions[target].coords }),
        );
        let mut totals = vec![Lanes::default(); positions.len() * count * reals];
        if halves.has_direct() {
            let mut sources = Vec::new();
            for start in (0..if count > 1 { each[0].len() } else { 0 }).step_by(D + 1 + length) {
                sources.extend_from_slice(&each[0][start..=start + D]);
                each.iter().for_each(|own| sources.extend_from_slice(&own[start + D + 1..][..length]));
            }
            Stacked { kernel, count }.add_fields(
                if count > 1 { &sources } else { &each[0] },
                &targets,
                &mut totals,
            );
        }
        let condition = self.mesh.condition(element.0, element.1);
        let Some((mirror, factors)) = halves.image(self.kernels, condition) else { return totals };
        let heights = Vec::from_iter(
            (0..positions.len() * count).map(|place| mirror.half_space.height(&positions[place / count])),
        );
        for (set, mut sources) in each.into_iter().enumerate() {
            for source in sources.chunks_exact_mut(D + 1 + length).filter(|_| factors != [1.0; 2]) {
                (0..length).for_each(|real| source[D + 1 + real] *= factors[real.min(1)]);
            }
            for turns in [true, false] {
                let group = (0..positions.len())
                    .filter(|&index| mirror.turns(condition.depth.sign(), heights[index * count]) == turns);
                targets.clear();
                targets.extend(group.map(|index| {
                    TargetOffset {
                        target: index * count + set,
                        offset: if turns {
                            mirror.half_space.mirrored(&positions[index])
                        } else {
                            positions[index]
                        }
                        .coords,
                    }
                }));
                self.kernels.add_fields(
                    (strengths, reading),
                    (&sources, &targets, &mut totals),
                    turns.then_some(&heights),
                );
            }
        }
        totals
    }

    /// The packed sources of the plain rule of one element, with minus the `strengths` that `densities` give them.
    fn negated_sources(
        self,
        (body, element): (usize, usize),
        densities: &[Density<D>],
        strengths: Strengths,
    ) -> Vec<Lanes> {
        let (panels, mut sources) = (&*self.mesh.bodies[body], Vec::new());
        let [length, _] = Summand(self.kernels, strengths, Reading::Value).lengths();
        if panels.is_nodal() {
            let (support, points) = (panels.support(element), panels.points());
            let mut flat = Vec::with_capacity(support.len() * length);
            for &(point, share) in &support {
                push_source((self.kernels.pde(), strengths), (panels, densities), (point, -share), &mut flat);
            }
            pack(&mut sources, [support.len(), length], |term| {
                (points[support[term].0].position, 0.0, &flat[term * length..])
            });
        } else {
            panels.visit_plain_rule(element, &mut |rule| {
                sources = RuleSums::new(self.kernels).sources(rule, densities, strengths).to_vec();
            });
            for source in sources.chunks_exact_mut(D + 1 + length) {
                source[D + 1..].iter_mut().for_each(|strength| *strength = -*strength);
            }
        }
        sources
    }
}

fn summed(totals: &[Lanes]) -> Vec<f64> {
    totals.iter().map(|total| total.sum()).collect()
}
