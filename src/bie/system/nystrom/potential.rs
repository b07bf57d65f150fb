//! The field of a density: a sum by the plain rule, and a correction from each element that is near.

use super::assembly::Assembly;
use super::near::{add_readings, interpolate};
use crate::bie::equation::separation::{outer, scaled};
use crate::bie::equation::{Jet, Moments, Pde, Poles, Reading, Source};
use crate::bie::matrix::{Border, Entries, Role};
use crate::bie::panels::{Aim, Spot, Target};
use crate::simd::Lanes;
use crate::summation::{Cloud, Tuple, sum_directly};
use nalgebra::Point;

/// Up to this many targets are summed directly, which saves sorting the sources.
const FEW_TARGETS: usize = 128;
/// The sources that one task sums directly, and the elements that one task corrects.
const TASK_SOURCES: usize = 4096;
const TASK_ELEMENTS: usize = 16;

/// Points at which a field is read.
pub(super) struct Targets<const D: usize> {
    pub(super) list: Vec<Target<D>>,
    pub(super) cloud: Cloud<D>,
}

impl<const D: usize> Targets<D> {
    pub(super) fn new(list: Vec<Target<D>>, parallelism: crate::Parallelism) -> Self {
        Self {
            cloud: Cloud::new(&Vec::from_iter(list.iter().map(|target| target.position)), parallelism),
            list,
        }
    }
}

pub(super) fn add_to<F: Tuple<f64>>(total: &mut F, term: &F, factor: f64) {
    (0..F::LEN).for_each(|index| *total.at_mut(index) += factor * term.at(index));
}

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    /// What `kernel` reads of the field of `vector` at `targets`. On a boundary that is the principal value.
    pub(super) fn read<K: Reading<D, W>>(
        &self,
        kernel: K,
        vector: &[f64],
        targets: &Targets<D>,
        tolerance: f64,
    ) -> Vec<K::Field<f64>> {
        let mut fields = self.read_plainly(kernel, vector, &targets.cloud, tolerance);
        self.add_corrections(vector, &mut fields, |body, element, density| {
            let (panels, source) = (&self.bodies[body], &self.bodies[body].elements()[element]);
            let mut near = targets.cloud.within(&source.center, source.reach);
            let seen = |index: usize| targets.list[index].seen_by(body);
            near.retain(|&index| {
                !seen(index).place().is_some_and(|place| panels.is_plain_at(element, place))
            });
            if near.is_empty() {
                return Vec::new();
            }
            let (list, mut densities) = (Vec::from_iter(near.iter().map(|&index| seen(index))), Vec::new());
            let mut totals =
                self.retraction(kernel, (body, element), density, list.iter().map(|target| target.position));
            panels.integrate(element, &list, &mut |rule, aims| {
                interpolate(rule, |point| density[point], &mut densities);
                add_readings::<E, K, D, W>(
                    (kernel, panels.scheme().layer),
                    &rule.samples,
                    &densities,
                    aims,
                    &mut totals,
                );
            });
            near.into_iter().zip(totals.iter().map(sum_lanes)).collect()
        });
        fields
    }

    /// Adds to `fields` what each element's `correction` gives for some of them, in an order that is fixed.
    /// It is passed a body, an element, and the density of `vector` on that body.
    pub(super) fn add_corrections<F: Tuple<f64>>(
        &self,
        vector: &[f64],
        fields: &mut [F],
        correction: impl Fn(usize, usize, &[[f64; W]]) -> Vec<(usize, F)> + Sync,
    ) {
        let parallelism = self.setting.options.parallelism;
        let densities = parallelism.map(0..self.bodies.len(), |body| self.density(vector, body));
        let tasks = self.bodies.iter().enumerate().flat_map(|(body, panels)| {
            let count = panels.elements().len();
            (0..count)
                .step_by(TASK_ELEMENTS)
                .map(move |first| (body, first..count.min(first + TASK_ELEMENTS)))
        });
        // Taking the tasks in batches bounds the memory of their results.
        for batch in Vec::from_iter(tasks).chunks(256) {
            let terms = parallelism.map(batch.iter().cloned(), |(body, elements)| {
                Vec::from_iter(elements.map(|element| correction(body, element, &densities[body])))
            });
            terms.iter().flatten().flatten().for_each(|(index, term)| add_to(&mut fields[*index], term, 1.0));
        }
    }

    /// Minus what the plain rule of one element gives at `positions`, still in lanes.
    pub(super) fn retraction<K: Reading<D, W>>(
        &self,
        kernel: K,
        (body, element): (usize, usize),
        density: &[[f64; W]],
        positions: impl Iterator<Item = Point<f64, D>>,
    ) -> Vec<K::Field<Lanes>> {
        let panels = &self.bodies[body];
        let term = |(point, share): (usize, f64)| {
            let spot = panels.spots()[point];
            (Spot { weight: -share * spot.weight, ..spot }, density[point])
        };
        let (samples, densities): (Vec<_>, Vec<_>) = panels.support(element).into_iter().map(term).unzip();
        let aims = Vec::from_iter(
            positions.enumerate().map(|(target, position)| Aim { target, offset: position.coords }),
        );
        let mut totals = vec![Tuple::zero(); aims.len()];
        add_readings::<E, K, D, W>((kernel, panels.scheme().layer), &samples, &densities, &aims, &mut totals);
        totals
    }

    /// The same by the plain rule alone, without any source that coincides with a target.
    pub(super) fn read_plainly<K: Reading<D, W>>(
        &self,
        kernel: K,
        vector: &[f64],
        targets: &Cloud<D>,
        tolerance: f64,
    ) -> Vec<K::Field<f64>> {
        let parallelism = self.setting.options.parallelism;
        let sources = |body: usize, first: usize, count: usize| {
            let (layer, spots) = (self.bodies[body].scheme().layer, &self.bodies[body].spots()[first..]);
            spots.iter().zip(&self.share(vector, body)[first..]).take(count).map(move |(spot, &reals)| {
                let amount = scaled(reals, spot.weight.sqrt());
                let double = outer(&spot.normal.into(), scaled(amount, layer.double()));
                (spot.position, Source { single: E::times(amount, layer.single::<E, D, W>()), double })
            })
        };
        let mut fields = if targets.len() <= FEW_TARGETS {
            let (positions, mut fields) = (targets.positions(), vec![Tuple::zero(); targets.len()]);
            let tasks = (0..self.bodies.len()).flat_map(|body| {
                (0..self.bodies[body].spots().len()).step_by(TASK_SOURCES).map(move |first| (body, first))
            });
            for terms in parallelism.map(tasks, |(body, first)| {
                sum_directly(&kernel, sources(body, first, TASK_SOURCES), &positions)
            }) {
                fields.iter_mut().zip(&terms).for_each(|(field, term)| add_to(field, term, 1.0));
            }
            fields
        } else {
            let strengths = (0..self.bodies.len())
                .flat_map(|body| sources(body, 0, usize::MAX))
                .map(|(_, source)| source);
            self.cloud().sum(&kernel, &Vec::from_iter(strengths), targets, tolerance, parallelism)
        };

        let (centers, moments): (Vec<_>, Vec<_>) =
            (0..self.bodies.len()).filter_map(|body| self.pole(vector, body)).unzip();
        if !centers.is_empty() {
            let jets = Cloud::new(&centers, parallelism).sum(
                &Poles(self.pde),
                &moments,
                targets,
                tolerance,
                parallelism,
            );
            fields.iter_mut().zip(jets).for_each(|(field, jet)| add_to(field, &K::of_jet(jet), 1.0));
        }
        for (index, node) in self.borders(self.bodies.len()) {
            let constant = K::of_jet(Jet { value: [node.root_weight * vector[index]; W], ..Tuple::zero() });
            fields.iter_mut().for_each(|field| add_to(field, &constant, 1.0));
        }
        fields
    }

    /// The position and the moments of the pole in `body`, if it has one.
    pub(super) fn pole(&self, vector: &[f64], body: usize) -> Option<(Point<f64, D>, Moments)> {
        let (mut center, mut moments) = (None, Moments::default());
        for (index, node) in self.borders(body).filter(|(_, node)| node.role == Role::Border(Border::Pole)) {
            moments[usize::from(node.component)] = Entries::<E, D, W>::pole_strength(node) * vector[index];
            center = Some(node.position);
        }
        Some((center?, moments))
    }

    /// About the most memory that reading at so many `targets` takes for a while.
    pub(super) fn reading_bytes(&self, targets: usize) -> usize {
        let (source, field) = (size_of::<Source<f64, D, W>>(), size_of::<Jet<f64, D, W>>());
        self.point_count() * (3 * source + 8 * D)
            + 3 * targets * field
            + Cloud::<D>::bytes_for(self.point_count())
    }
}

pub(super) fn sum_lanes<F: Tuple<f64>>(lanes: &impl Tuple<Lanes>) -> F {
    F::from_fn(|index| lanes.at(index).0.iter().sum())
}
