//! The field of a layer potential, by fast sums.

use super::definition::Potential;
use super::entries::Entries;
use super::node::{Node, Role};
use crate::bie::equation::separation::{each, outer, plus, scaled};
use crate::bie::equation::{Jet, Moments, Pde, Source, with_pde};
use crate::bie::error::Error;
use crate::bie::quantities::Field;
use crate::factor::check_vectors;
use crate::simd::Lanes;
use crate::summation::{Cloud, Entry, PointKernel, Tuple};
use crate::{Parallelism, Scalar};
use nalgebra::{Complex, DVector, Point};

impl<T: Scalar, const D: usize> Potential<T, D> {
    /// The field at `targets` of the layers and the poles of `nodes`, with these `unknowns`.
    ///
    /// For n nodes and m targets it takes O((n + m) log(n + m)) time, and stores no matrix. The error is about
    /// `tolerance` times the sum of the terms' magnitudes. A node is left out at a target that coincides with it. The
    /// plain rule holds from a few spacings of the nodes on.
    ///
    /// # Errors
    /// If the tolerance is not between 0 and 1, there is not one unknown for each node, or a number is not finite.
    pub fn fields<'a>(
        &self,
        nodes: impl IntoIterator<Item = &'a Node<T, D>>,
        unknowns: &DVector<T>,
        targets: &[Point<f64, D>],
        tolerance: f64,
        parallelism: Parallelism,
    ) -> Result<Vec<Field<D>>, Error> {
        let nodes = Vec::from_iter(nodes);
        check_vectors(nodes.len(), unknowns.len(), unknowns.as_slice())?;
        Error::unless_fraction("tolerance", tolerance)?;
        let points = targets.iter().chain(nodes.iter().map(|node| &node.position));
        if let Some(&value) = points.flat_map(Point::iter).find(|x| x.is_nan() || x.abs() > 1e60) {
            return Err(Error::Range {
                name: "coordinate of a point",
                range: "finite and below 1e60",
                value,
            });
        }
        let terms = nodes.into_iter().zip(unknowns.iter().map(|unknown| unknown.to_complex()));
        Ok(
            with_pde!(self.equation, 1.0, pde => Entries::new(pde, self.layer).fields(terms, targets, tolerance, parallelism)),
        )
    }
}

impl<E: Pde<D, W>, const D: usize, const W: usize> Entries<E, D, W> {
    fn fields<'a, T: Scalar>(
        self,
        terms: impl Iterator<Item = (&'a Node<T, D>, Complex<f64>)>,
        targets: &[Point<f64, D>],
        tolerance: f64,
        parallelism: Parallelism,
    ) -> Vec<Field<D>> {
        let (mut layers, mut poles) = (Sources::default(), Sources::default());
        for (node, unknown) in terms {
            let along = |amount: Complex<f64>| {
                E::times(each(|axis| f64::from(axis == node.component())), [amount.re, amount.im])
            };
            match node.role {
                Role::Point => {
                    let [single, double] =
                        self.factors.map(|factor| along(factor * unknown * node.root_weight));
                    layers.add(node.position, Source { single, double: outer(&node.normal.into(), double) });
                }
                Role::Pole { moment, .. } => {
                    let moment = moment * unknown.re / self.viscosity;
                    poles.add(
                        node.position,
                        each::<_, 6>(|mode| if mode == node.component() { moment } else { 0.0 }),
                    );
                }
                Role::Balance { .. } | Role::Proxy(_) | Role::Total => {}
            }
        }
        let cloud = |points: &[Point<f64, D>]| Cloud::new(points, parallelism);
        let targets = cloud(targets);
        let layers =
            cloud(&layers.points).sum(&OfLayers(self), &layers.strengths, &targets, tolerance, parallelism);
        let poles =
            cloud(&poles.points).sum(&OfPoles(self), &poles.strengths, &targets, tolerance, parallelism);
        let field = |(a, b): (E::Local<f64>, E::Local<f64>)| {
            // What follows the value is a pressure, which goes with the viscosity, or a gradient.
            E::field(Tuple::from_fn(|index| {
                (a.at(index) + b.at(index)) * if index < W { 1.0 } else { self.viscosity }
            }))
        };
        layers.into_iter().zip(poles).map(field).collect()
    }

    /// What a user is told of `jet`, whose source has this net `charge`. The [excess](Self::excess) is taken off.
    #[inline(always)]
    fn local(self, jet: Jet<Lanes, D, W>, charge: [Lanes; W]) -> E::Local<Lanes> {
        E::local(Jet { value: plus(jet.value, scaled(charge, Lanes::splat(-self.excess))), ..jet })
    }
}

/// Points with their strengths. The components of one point make one source.
struct Sources<S, const D: usize> {
    points: Vec<Point<f64, D>>,
    strengths: Vec<S>,
}

impl<S, const D: usize> Default for Sources<S, D> {
    fn default() -> Self {
        Self { points: Vec::new(), strengths: Vec::new() }
    }
}

impl<S: Tuple<f64>, const D: usize> Sources<S, D> {
    fn add(&mut self, point: Point<f64, D>, strength: S) {
        match self.strengths.last_mut().filter(|_| self.points.last() == Some(&point)) {
            Some(last) => *last = S::from_fn(|index| last.at(index) + strength.at(index)),
            None => {
                self.points.push(point);
                self.strengths.push(strength);
            }
        }
    }
}

struct OfLayers<E, const D: usize, const W: usize>(Entries<E, D, W>);

impl<E: Pde<D, W>, const D: usize, const W: usize> PointKernel<D> for OfLayers<E, D, W> {
    type Source<R: Entry> = Source<R, D, W>;
    type Field<R: Entry> = E::Local<R>;

    #[inline(always)]
    fn field(&self, offset: [Lanes; D], source: &Source<Lanes, D, W>) -> E::Local<Lanes> {
        self.0.local(self.0.pde.jet(offset, source), source.single)
    }

    fn wavenumber(&self) -> f64 {
        self.0.pde.character().wavenumber
    }
}

struct OfPoles<E, const D: usize, const W: usize>(Entries<E, D, W>);

impl<E: Pde<D, W>, const D: usize, const W: usize> PointKernel<D> for OfPoles<E, D, W> {
    type Source<R: Entry> = Moments<R>;
    type Field<R: Entry> = E::Local<R>;

    #[inline(always)]
    fn field(&self, offset: [Lanes; D], moments: &Moments<Lanes>) -> E::Local<Lanes> {
        self.0.local(self.0.pde.pole(offset, moments), each(|axis| moments[axis]))
    }
}
