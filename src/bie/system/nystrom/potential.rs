//! The field of a density: a sum by the plain rule, and a correction from each element that is near.

use super::assembly::Assembly;
use super::images::{Reflection, integrate};
use super::layers::{Layers, Sheet, smoothing};
use super::near::{Scratch, add_layer, add_readings, add_reflections};
use crate::bie::condition::Layer;
use crate::bie::equation::separation::{each, outer, plus, scaled};
use crate::bie::equation::{Jet, Moments, Pde, Poles, Reading, RoughSingles, Source};
use crate::bie::matrix::{Border, Entries, Role};
use crate::bie::panels::{NearTarget, QuadraturePoint, RulePack, Target};
use crate::simd::Lanes;
use crate::summation::{Cloud, Tuple, sum_directly};
use nalgebra::Point;

/// Up to this many targets are summed directly, which saves sorting the sources.
const FEW_TARGETS: usize = 128;
/// The sources that one task sums directly, and the elements that one task corrects, on curves and on surfaces.
const TASK_SOURCES: usize = 4096;
const TASK_ELEMENTS: [usize; 2] = [16, 1];

/// Points at which a field is read.
pub(super) struct Targets<const D: usize> {
    pub(super) list: Vec<Target<D>>,
    /// The band of permittivity whose layers each reads.
    pub(super) bands: Vec<u8>,
    pub(super) cloud: Cloud<D>,
}

impl<const D: usize> Targets<D> {
    pub(super) fn new(
        targets: impl Iterator<Item = (Target<D>, u8)>,
        parallelism: crate::Parallelism,
    ) -> Self {
        let (list, bands): (Vec<_>, _) = targets.unzip();
        Self {
            cloud: Cloud::new(&Vec::from_iter(list.iter().map(|target| target.position)), parallelism),
            list,
            bands,
        }
    }
}

pub(super) fn add_to<F: Tuple<f64>>(total: &mut F, term: &F, factor: f64) {
    (0..F::LEN).for_each(|index| *total.at_mut(index) += factor * term.at(index));
}

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    /// What `kernel` reads of the field of `layers` at `targets`. On a boundary that is the principal value.
    pub(super) fn read<K: Reading<D, W>>(
        &self,
        kernel: K,
        layers: &Layers<W>,
        targets: &Targets<D>,
        tolerance: f64,
    ) -> Vec<K::Field<f64>> {
        self.read_except(kernel, layers, (targets, tolerance), &|_| false)
    }

    /// The same, but by the plain rule alone from each body that `is_excepted` to the targets on it.
    pub(super) fn read_except<K: Reading<D, W>>(
        &self,
        kernel: K,
        layers: &Layers<W>,
        (targets, tolerance): (&Targets<D>, f64),
        is_excepted: &(dyn Fn(usize) -> bool + Sync),
    ) -> Vec<K::Field<f64>> {
        let mut fields = self.read_plainly(kernel, layers, (&targets.cloud, &targets.bands), tolerance);
        self.add_corrections(&mut fields, |body, element| {
            let (panels, sheets) = (&self.bodies[body], &layers.sheets[body]);
            let source = &panels.elements()[element];
            let mut near = targets.cloud.within(&source.center, source.reach);
            near.retain(|&index| targets.bands[index] == source.condition.subdomain().band);
            let seen = |index: usize| targets.list[index].seen_by(body);
            if is_excepted(body) {
                near.retain(|&index| seen(index).foot.is_none());
            }
            near.retain(|&index| !sheets.is_empty() && !panels.is_plain_at(element, &seen(index)));
            if near.is_empty() {
                return Vec::new();
            }
            let (list, mut scratch) = (Vec::from_iter(near.iter().map(|&index| seen(index))), Scratch::new());
            let mut totals =
                self.retraction(kernel, (body, element), sheets, list.iter().map(|target| target.position));
            integrate((&**panels, element), (&list, self.mirror()), &mut |rule, aims, reflection| {
                let samples = (&rule.packs[..], scratch.sources::<E>(rule, sheets));
                match reflection {
                    Some(reflection) => {
                        add_reflections::<E, K, D, W>((self.pde, reflection), samples, aims, &mut totals)
                    }
                    None => add_readings(kernel, samples, aims, &mut totals),
                }
            });
            near.into_iter().zip(totals.iter().map(sum_lanes)).collect()
        });
        fields
    }

    /// All points, as targets.
    pub(super) fn nodes(&self) -> Targets<D> {
        let targets = self.bodies.iter().enumerate().flat_map(|(body, panels)| {
            panels.elements().iter().enumerate().flat_map(move |(index, element)| {
                let band = element.condition.subdomain().band;
                element
                    .points
                    .clone()
                    .map(move |point| (Target::on(body, &panels.boundary_point(index, point)), band))
            })
        });
        Targets::new(targets, self.setting.resources.parallelism)
    }

    /// Adds to `fields` what the `correction` of each body's elements gives for some of them, in an order that is fixed.
    pub(super) fn add_corrections<F: Tuple<f64>>(
        &self,
        fields: &mut [F],
        correction: impl Fn(usize, usize) -> Vec<(usize, F)> + Sync,
    ) {
        let parallelism = self.setting.resources.parallelism;
        let tasks = self.bodies.iter().enumerate().flat_map(|(body, panels)| {
            let (count, step) = (panels.elements().len(), TASK_ELEMENTS[D - 2]);
            (0..count).step_by(step).map(move |first| (body, first..count.min(first + step)))
        });
        // Taking the tasks in batches bounds the memory of their results.
        for batch in Vec::from_iter(tasks).chunks(256) {
            let terms = parallelism.map(batch.iter().cloned(), |(body, elements)| {
                Vec::from_iter(elements.map(|element| correction(body, element)))
            });
            terms.iter().flatten().flatten().for_each(|(index, term)| add_to(&mut fields[*index], term, 1.0));
        }
    }

    /// Minus what the plain rule of one element and its image gives at `positions`, still in lanes.
    pub(super) fn retraction<K: Reading<D, W>>(
        &self,
        kernel: K,
        (body, element): (usize, usize),
        sheets: &[Sheet<W>],
        positions: impl Iterator<Item = Point<f64, D>>,
    ) -> Vec<K::Field<Lanes>> {
        let panels = &self.bodies[body];
        let of_terms = |terms: &[(usize, f64)]| {
            let term = |lane: usize| terms[lane.min(terms.len() - 1)];
            let spots = each::<_, { Lanes::WIDTH }>(|lane| {
                let (spot, share) = (panels.points()[term(lane).0], term(lane).1);
                QuadraturePoint { weight: -share * spot.weight, ..spot }
            });
            let (mut pack, mut source) = (RulePack::gather(&spots[..terms.len()]), Tuple::zero());
            pack.single_weight /= Lanes::from_fn(|lane| panels.edge_factor(term(lane).0));
            for Sheet { layer, values } in sheets {
                let values = each(|real| Lanes::from_fn(|lane| values[term(lane).0][real]));
                add_layer::<E, D, W>(&mut source, &pack, *layer, values);
            }
            (pack, source)
        };
        let (packs, sources): (Vec<_>, Vec<_>) =
            panels.support(element).chunks(Lanes::WIDTH).map(of_terms).unzip();
        let aims = Vec::from_iter(
            positions.enumerate().map(|(target, position)| NearTarget { target, offset: position.coords }),
        );
        let mut totals = vec![Tuple::zero(); aims.len()];
        add_readings(kernel, (&packs, &sources), &aims, &mut totals);
        if let Some(mirror) = self.mirror() {
            let (plane, place) = (&mirror.half_space, |aim: &NearTarget<D>| Point::from(aim.offset));
            let heights = Vec::from_iter(aims.iter().map(|aim| plane.height(&place(aim))));
            let aims = Vec::from_iter(
                aims.iter().map(|aim| NearTarget { offset: plane.mirrored(&place(aim)).coords, ..*aim }),
            );
            let reflection = Reflection { mirror, heights: &heights };
            add_reflections::<E, K, D, W>((self.pde, reflection), (&packs, &sources), &aims, &mut totals);
        }
        totals
    }

    /// The same by the plain rule alone, at `targets` in these `bands`, without any source that coincides with a target.
    pub(super) fn read_plainly<K: Reading<D, W>>(
        &self,
        kernel: K,
        layers: &Layers<W>,
        (targets, bands): (&Cloud<D>, &[u8]),
        tolerance: f64,
    ) -> Vec<K::Field<f64>> {
        if let [band] = self.operator.form.bands[..] {
            return self.read_band(kernel, layers, (targets, band), tolerance);
        }
        let (positions, mut fields) = (targets.positions(), vec![Tuple::zero(); targets.len()]);
        for &band in self.operator.form.bands.iter().filter(|band| bands.contains(band)) {
            let members = Vec::from_iter((0..bands.len()).filter(|&target| bands[target] == band));
            let own = Vec::from_iter(members.iter().map(|&target| positions[target]));
            let own = Cloud::new(&own, self.setting.resources.parallelism);
            for (target, field) in
                members.into_iter().zip(self.read_band(kernel, layers, (&own, band), tolerance))
            {
                fields[target] = field;
            }
        }
        fields
    }

    /// That for `targets` in one `band`.
    fn read_band<K: Reading<D, W>>(
        &self,
        kernel: K,
        Layers { vector, sheets, .. }: &Layers<W>,
        (targets, band): (&Cloud<D>, u8),
        tolerance: f64,
    ) -> Vec<K::Field<f64>> {
        let parallelism = self.setting.resources.parallelism;
        let sources = |body: usize, first: usize, count: usize| {
            let (panels, sheets) = (&self.bodies[body], &sheets[body]);
            let points =
                (first..).zip(&panels.points()[first..]).take(if sheets.is_empty() { 0 } else { count });
            let is_in_band = move |point: usize| {
                self.bands.get(self.first_points[body] + point).is_none_or(|&own| own == band)
            };
            points.filter(move |(point, _)| is_in_band(*point)).map(move |(point, spot)| {
                let (mut single, mut double) = ([0.0; W], [0.0; W]);
                for Sheet { layer, values } in sheets {
                    let amount =
                        scaled(values[point], spot.weight / smoothing(*layer, || panels.edge_factor(point)));
                    single = plus(single, E::times(amount, layer.single::<E, D, W>()));
                    double = plus(double, scaled(amount, layer.double()));
                }
                (spot.position, Source { single, double: outer(&spot.normal.into(), double) })
            })
        };
        let mut fields = if targets.len() <= FEW_TARGETS {
            let (positions, mut fields) = (targets.positions(), vec![Tuple::zero(); targets.len()]);
            let tasks = (0..self.bodies.len()).flat_map(|body| {
                (0..self.bodies[body].points().len()).step_by(TASK_SOURCES).map(move |first| (body, first))
            });
            for terms in parallelism.map(tasks, |(body, first)| {
                sum_directly(&kernel, sources(body, first, TASK_SOURCES), &positions)
            }) {
                fields.iter_mut().zip(&terms).for_each(|(field, term)| add_to(field, term, 1.0));
            }
            fields
        } else {
            let all = || (0..self.bodies.len()).flat_map(|body| sources(body, 0, usize::MAX));
            let is_whole = self.bands.is_empty() && sheets.iter().all(|sheets| !sheets.is_empty());
            let own = (!is_whole)
                .then(|| Cloud::new(&Vec::from_iter(all().map(|(position, _)| position)), parallelism));
            let (cloud, strengths) =
                (own.as_ref().unwrap_or_else(|| self.cloud()), all().map(|(_, source)| source));
            let are_single = sheets.iter().flatten().all(|sheet| sheet.layer == Layer::Single);
            if const { D == 3 && K::IS_VALUE && !E::IS_COMPLEX }
                && are_single
                && tolerance >= RoughSingles::<E, W>::ACCURACY
            {
                let strengths = Vec::from_iter(strengths.map(|source| source.single));
                let values = cloud.sum(&RoughSingles(self.pde), &strengths, targets, tolerance, parallelism);
                values.into_iter().map(|value| K::of_jet(Jet { value, ..Tuple::zero() })).collect()
            } else {
                cloud.sum(&kernel, &Vec::from_iter(strengths), targets, tolerance, parallelism)
            }
        };

        let all = (0..self.bodies.len()).flat_map(|body| sources(body, 0, usize::MAX));
        self.add_images(kernel, all, (targets, tolerance), &mut fields);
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
        if let Some((index, node)) = self.constant().filter(|(_, node)| node.band == band) {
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
