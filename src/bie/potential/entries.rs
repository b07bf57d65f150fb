//! The entries of a layer potential, eight rows at a time, and its proxies.

use super::definition::{Layer, Potential};
use super::node::{Node, Role};
use crate::Scalar;
use crate::bie::equation::separation::{
    Real, Separation, contract, dot, each, outer, plus, scaled, sphere_measure,
};
use crate::bie::equation::{Pde, with_pde};
use crate::bie::matrix::proxy_directions;
use crate::kernel::{Kernel, Neighbourhood, Site};
use crate::simd::{Lanes, dispatch, keep_lanes_whole};
use crate::summation::broadcast;
use nalgebra::{Complex, SVector};

impl<T: Scalar, const D: usize> Kernel<T, D> for Potential<T, D> {
    type Node = Node<T, D>;

    fn site(&self, node: &Node<T, D>) -> Site<D> {
        match node.role {
            Role::Pole { reach, .. } | Role::Balance { reach } => Site::at(node.position).reaching(reach),
            Role::Point | Role::Proxy(_) | Role::Total => Site::at(node.position),
        }
    }

    fn fill(&self, targets: &[&Node<T, D>], sources: &[&Node<T, D>], block: &mut [T]) {
        with_pde!(self.equation, 1.0, pde => Entries::new(pde, self.layer).fill(targets, sources, block));
    }

    /// A double layer on the proxy surface makes every field inside it, and the rows there fix a field outside.
    fn proxies(&self, around: &Neighbourhood<D>, proxies: &mut Vec<Node<T, D>>) {
        let character = with_pde!(self.equation, 1.0, pde => Pde::<D, _>::character(&pde));
        let (radius, directions) = (around.proxy_radius, proxy_directions(character.wavenumber, around));
        let measure = sphere_measure(D) * radius.powi(D as i32 - 1);
        let size =
            self.layer.double.magnitude() + self.layer.single.magnitude() * radius / character.flux_unit;
        for &normal in &directions {
            let proxy = Node::new(
                Role::Proxy(size),
                around.center + normal * radius,
                normal,
                measure / directions.len() as f64,
            );
            proxies.extend(proxy.components(self.components()));
        }
        if D == 2 && !T::IS_COMPLEX && !self.layer.asks_flux {
            proxies.extend(
                Node::new(Role::Total, around.center, SVector::zeros(), measure)
                    .components(self.components()),
            );
        }
    }

    fn diagonal_shift(&self, node: &Node<T, D>) -> T {
        if node.is_point() { self.layer.jump } else { -T::one() }
    }

    fn error_scale(&self, interaction: f64) -> f64 {
        if self.layer.jump.is_zero() { interaction } else { self.layer.jump.magnitude() }
    }
}

/// One end of an entry between points.
#[derive(Clone, Copy)]
struct End<R, const D: usize, const W: usize> {
    position: [R; D],
    normal: [R; D],
    /// The unit vector of the node's component, times the root of its weight.
    direction: [R; W],
}

/// A layer in the terms of its equation, whose viscosity is 1.
#[derive(Clone, Copy)]
pub(super) struct Entries<E, const D: usize, const W: usize> {
    pub(super) pde: E,
    /// The factors of the single and of the double layer.
    pub(super) factors: [Complex<f64>; 2],
    asks_flux: bool,
    pub(super) viscosity: f64,
    /// By how much the equation's single layer exceeds this one's. In the plane its logarithm has another scale.
    pub(super) excess: f64,
}

impl<E: Pde<D, W>, const D: usize, const W: usize> Entries<E, D, W> {
    pub(super) fn new<T: Scalar>(pde: E, Layer { single, double, asks_flux, .. }: Layer<T>) -> Self {
        // At a unit offset along x, `ln r` vanishes, and so does the y component of a Stokeslet's `r rᵀ` term.
        let green = pde.green(Separation::new(each(|axis| f64::from(axis == 0))));
        let excess = if D == 2 && !E::IS_COMPLEX { E::single(&green, [1.0; W])[W - 1] } else { 0.0 };
        let viscosity = pde.character().flux_unit;
        Self {
            pde,
            factors: [single.to_complex() / viscosity, double.to_complex()],
            asks_flux,
            viscosity,
            excess,
        }
    }

    fn fill<T: Scalar>(self, targets: &[&Node<T, D>], sources: &[&Node<T, D>], block: &mut [T]) {
        let pack = |nodes: &[&Node<T, D>]| {
            let ends: [End<f64, D, W>; Lanes::WIDTH] =
                each(|lane| Self::end(nodes[lane.min(nodes.len() - 1)]));
            End {
                position: each(|axis| Lanes::from_fn(|lane| ends[lane].position[axis])),
                normal: each(|axis| Lanes::from_fn(|lane| ends[lane].normal[axis])),
                direction: each(|axis| Lanes::from_fn(|lane| ends[lane].direction[axis])),
            }
        };
        let packs = Vec::from_iter(targets.chunks(Lanes::WIDTH).map(pack));
        let borders = Vec::from_iter((0..targets.len()).filter(|&row| !targets[row].is_point()));
        for (column, source) in block.chunks_exact_mut(targets.len().max(1)).zip(sources) {
            let is_plain = source.is_point() && self.fill_plainly(&packs, source, column);
            let mend = |row: usize| column[row] = self.entry(targets[row], source);
            if is_plain {
                borders.iter().copied().for_each(mend);
            } else {
                let is_irregular = |row: &usize| {
                    !(source.is_point() && targets[*row].is_point())
                        || targets[*row].position == source.position
                };
                (0..targets.len()).filter(is_irregular).for_each(mend);
            }
        }
    }

    /// Fills a column by the plain rule, and tells whether no target is at the source.
    fn fill_plainly<T: Scalar>(
        self,
        packs: &[End<Lanes, D, W>],
        source: &Node<T, D>,
        column: &mut [T],
    ) -> bool {
        let (End { position, normal, direction }, factors) = (Self::end(source), self.factors_of(source));
        let source = End {
            position: broadcast(&position),
            normal: broadcast(&normal),
            direction: broadcast(&direction),
        };
        dispatch(
            #[inline(always)]
            || {
                let mut least = Lanes::splat(1.0);
                for (pack, entries) in packs.iter().zip(column.chunks_mut(Lanes::WIDTH)) {
                    keep_lanes_whole();
                    let ([real, imaginary], square) = self.plain(pack, &source, factors);
                    let found: [T; Lanes::WIDTH] =
                        each(|lane| T::from_parts(real.0[lane], imaginary.0[lane]));
                    match entries.first_chunk_mut() {
                        Some(whole) => *whole = found,
                        None => entries.copy_from_slice(&found[..entries.len()]),
                    }
                    least = least.greater_than(square).select(square, least);
                }
                !least.0.contains(&0.0)
            },
        )
    }

    /// The entry of two distinct points, and their squared distance.
    #[inline(always)]
    fn plain<R: Real>(
        self,
        target: &End<R, D, W>,
        source: &End<R, D, W>,
        [single, double]: [Complex<f64>; 2],
    ) -> ([R; 2], R) {
        let offset = plus(target.position, scaled(source.position, R::from(-1.0)));
        let (r, [a, b]) = (Separation::new(offset), [target.direction, source.direction]);
        let green = self.pde.green(r);
        let even = E::even_entry(&green, &a, &b);
        // The factors of the term in the even kernel `E`, and of the other term.
        let (first, rest) = if self.asks_flux {
            (single * self.viscosity, double * self.viscosity)
        } else {
            (double, single)
        };
        let across =
            if self.asks_flux { -dot(&offset, &target.normal) } else { dot(&offset, &source.normal) };
        let mut entry = E::times(scaled(even, across), [R::from(first.re), R::from(first.im)]);
        if rest != Complex::ZERO {
            let other = if self.asks_flux {
                E::project(&a, contract(&target.normal, &E::double_flux(&green, &outer(&source.normal, b))))
            } else {
                plus(E::single_entry(&green, &a, &b), [dot(&a, &b) * -self.excess, R::from(0.0)])
            };
            entry = plus(entry, E::times(other, [R::from(rest.re), R::from(rest.im)]));
        }
        (entry, r.square)
    }

    /// The entry of a border, or of two nodes at one point.
    fn entry<T: Scalar>(self, target: &Node<T, D>, source: &Node<T, D>) -> T {
        let (row, column) = (target.component(), source.component());
        let (weights, is_same_body) = (target.root_weight * source.root_weight, target.body == source.body);
        let offset: [f64; D] = (target.position - source.position).into();
        T::from_real(match (target.role, source.role) {
            (own, other) if own == other && is_same_body && offset == [0.0; D] => {
                return target.own.get(column).copied().unwrap_or(T::zero());
            }
            (Role::Pole { .. }, Role::Point) if is_same_body => {
                weights * E::mode(row, &scaled(offset, -1.0))[column]
            }
            (Role::Balance { .. }, Role::Point) if is_same_body => weights * Self::conserved(source),
            (Role::Point, Role::Balance { .. }) if is_same_body => weights * Self::conserved(target),
            (Role::Point | Role::Proxy(_), Role::Pole { moment, .. }) if offset != [0.0; D] => {
                let mut moments = [0.0; 6];
                moments[column] = moment * target.root_weight;
                let jet = self.pde.pole(offset, &moments);
                match self.asks_flux {
                    true => contract(&target.normal.into(), &jet.flux)[row],
                    false => (jet.value[row] - self.excess * moments[row]) / self.viscosity,
                }
            }
            (Role::Total, Role::Point) if row == column => weights * self.factors[0].re,
            (Role::Total, Role::Pole { moment, .. }) if row == column => {
                target.root_weight * moment / self.viscosity
            }
            _ => 0.0,
        })
    }

    fn conserved<T: Scalar>(node: &Node<T, D>) -> f64 {
        E::conserved(&node.normal.into())[node.component()]
    }

    /// For a wave, a proxy's single layer keeps its surface from resonating.
    fn factors_of<T: Scalar>(self, source: &Node<T, D>) -> [Complex<f64>; 2] {
        match source.role {
            Role::Proxy(size) => [Complex::I * size * self.pde.character().wavenumber, size.into()],
            _ => self.factors,
        }
    }

    fn end<T: Scalar>(node: &Node<T, D>) -> End<f64, D, W> {
        let direction = each(|axis| if axis == node.component() { node.root_weight } else { 0.0 });
        End { position: node.position.into(), normal: node.normal.into(), direction }
    }
}
