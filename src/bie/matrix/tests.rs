//! Tests of the entries, each over all equations and dimensions.

use super::{Border, Entries, Form, NearTable, Node, Operator, Role};
use crate::Scalar;
use crate::bie::condition::{Coupling, Layer, Row, Scheme};
use crate::bie::equation::{Helmholtz, Laplace, Pde, Source, Stokes};
use crate::kernel::Kernel;
use crate::memory::Ledger;
use approx::assert_abs_diff_eq;
use fastrand::Rng;
use nalgebra::{Complex, SVector};
use std::array::from_fn;
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

const STOKES: Stokes = Stokes { viscosity: 1.0 };
const WAVES: Helmholtz = Helmholtz { wavenumber: 2.0 };
const COMBINED: Scheme = Scheme { row: Row::Value, layer: Layer::Combined(Coupling::new(3.0)) };

fn random_vector<const D: usize>(rng: &mut Rng) -> SVector<f64, D> {
    SVector::from_fn(|_, _| rng.f64() - 0.5)
}

/// Points and weights on the unit circle or sphere: equal angles, with Fejér's rule from pole to pole.
fn unit_sphere<const D: usize>() -> Vec<(SVector<f64, D>, f64)> {
    const COUNT: usize = 48;
    let fejer = |ring: usize| {
        let angle = PI * (ring as f64 + 0.5) / COUNT as f64;
        let term = |k: usize| (2.0 * k as f64 * angle).cos() / (4 * k * k - 1) as f64;
        (angle, (2.0 - 4.0 * (1..=COUNT / 2).map(term).sum::<f64>()) / COUNT as f64)
    };
    let rings = if D == 2 { vec![(PI / 2.0, 1.0)] } else { (0..COUNT).map(fejer).collect() };
    let ring = |(polar, weight): (f64, f64)| {
        (0..COUNT).map(move |step| {
            let (sine, cosine) = (TAU * step as f64 / COUNT as f64).sin_cos();
            let point = [polar.sin() * cosine, polar.sin() * sine, polar.cos()];
            (SVector::from_fn(|axis, _| point[axis]), weight * TAU / COUNT as f64)
        })
    };
    rings.into_iter().flat_map(ring).collect()
}

/// What `row` reads across `normal`, by components, of a source with every kind of strength.
fn source_field<E: Pde<D, W>, const D: usize, const W: usize>(
    pde: E,
    row: Row,
    offset: SVector<f64, D>,
    normal: SVector<f64, D>,
) -> Vec<Complex<f64>> {
    let strengths = |first: usize| from_fn(|index| (3.0 * (first + index) as f64 + 1.0).sin());
    let source = Source { single: strengths(0), double: from_fn(|axis| strengths(W * (axis + 1))) };
    let reals = row.of(&pde.jet(offset.into(), &source), &normal.into());
    if E::IS_COMPLEX { vec![Complex::new(reals[0], reals[W - 1])] } else { reals.map(Complex::from).into() }
}

/// `S[∂u/∂n] - D[u]` is `u` inside the sphere, and zero outside. The same holds for its flux.
fn check_greens_identity<E: Pde<D, W>, const D: usize, const W: usize>(pde: E) {
    let mut rng = Rng::with_seed(1);
    let source = random_vector::<D>(&mut rng).normalize() * 3.0;
    for (scheme, radius) in [Scheme::DOUBLE, Scheme::FLUX].into_iter().flat_map(|it| [(it, 0.3), (it, 4.0)]) {
        let [position, normal] =
            [radius, 1.0].map(|length| random_vector::<D>(&mut rng).normalize() * length);
        let targets = Node::new(Role::Layer(scheme), position.into(), normal, 1.0).components(E::COMPONENTS);
        for (target, exact) in targets.zip(source_field(pde, scheme.row, position - source, normal)) {
            let mut sum = Complex::<f64>::default();
            for (point, weight) in unit_sphere::<D>() {
                for (layer, row, sign) in
                    [(Scheme::SINGLE, Row::Flux, 1.0), (Scheme::DOUBLE, Row::Value, -1.0)]
                {
                    let nodes =
                        Node::new(Role::Layer(layer), point.into(), point, 1.0).components(E::COMPONENTS);
                    for (node, density) in nodes.zip(source_field(pde, row, point - source, point)) {
                        sum += Entries(pde, None).entry(&target, &node) * density * weight * sign;
                    }
                }
            }
            assert_abs_diff_eq!((sum - exact * f64::from(radius < 1.0)).l1_norm(), 0.0, epsilon = 1e-12);
        }
    }
}

#[test]
fn greens_identity_holds_for_every_kernel() {
    check_greens_identity::<_, 2, 1>(Laplace);
    check_greens_identity::<_, 3, 1>(Laplace);
    check_greens_identity::<_, 2, 2>(STOKES);
    check_greens_identity::<_, 3, 3>(STOKES);
    check_greens_identity::<_, 2, 2>(WAVES);
    check_greens_identity::<_, 3, 2>(WAVES);
}

/// Nodes of all `schemes` in runs, some with near tables, and bordering nodes among them.
fn medley<const D: usize>(
    rng: &mut Rng,
    [components, reals]: [usize; 2],
    schemes: &[Scheme],
) -> Vec<Node<D>> {
    let mut nodes = Vec::<Node<D>>::new();
    for point in 0..280 {
        let (role, position) =
            (Role::Layer(schemes[point / 11 % schemes.len()]), random_vector::<D>(rng).into());
        let mut node = Node::new(role, position, random_vector::<D>(rng).normalize(), rng.f64());
        node.curvature = rng.f64();
        match (rng.u32(0..12), nodes.last()) {
            (0, _) => {
                let border = [Border::Pole, Border::Balance, Border::Constant][point % 3];
                node = Node::border(border, 0, position, 0.1, 2.0);
            }
            (1..4, Some(last)) => {
                let (entries, panel) =
                    ((0..components * reals).map(|_| rng.f64()), (position, &[position][..]));
                let table =
                    NearTable::new(panel, &[last.position], Vec::from_iter(entries), &Ledger::default());
                node.near = Some(Arc::new(table.unwrap()));
            }
            _ => {}
        }
        nodes.extend(node.components(components));
    }
    nodes
}

fn check_blocks<T: Scalar, E: Pde<D, W>, const D: usize, const W: usize>(pde: E, schemes: &[Scheme]) {
    let operator = Operator { entries: Entries(pde, None), form: Form::new(pde.character(), schemes, 1e-6) };
    let nodes = medley::<D>(&mut Rng::with_seed(2), [E::COMPONENTS, W], schemes);
    for rows in [0, 1, 7, 8, 13, 259] {
        let (own, others) = (Vec::from_iter(&nodes[..rows]), Vec::from_iter(&nodes[rows / 2..rows / 2 + 70]));
        let [mut incoming, mut outgoing, mut alone] =
            [(); 3].map(|()| vec![T::from_real(f64::NAN); rows * others.len()]);
        operator.fill_both(&own, &others, &mut incoming, &mut outgoing);
        operator.fill(&own, &others, &mut alone);
        assert_eq!(alone, incoming);
        for index in 0..incoming.len() {
            let (own, other) = (own[index % rows], others[index / rows]);
            for (found, target, source) in [(incoming[index], own, other), (outgoing[index], other, own)] {
                let entry = operator.entries.entry_for::<T>(target, source);
                assert_eq!(found, T::from_parts(entry.re, entry.im));
                // The terms of an entry may cancel, and none exceeds the strongest singularity.
                let distance = (target.position - source.position).norm().min(1.0);
                let size = target.root_weight * source.root_weight / distance.powi(3);
                assert!((entry - operator.entries.entry(target, source)).norm() <= 4.0 * T::EPSILON * size);
            }
        }
    }
}

fn check_real_blocks<T: Scalar, const D: usize>() {
    check_blocks::<T, _, D, 1>(Laplace, &[Scheme::DOUBLE, Scheme::FLUX, Scheme::SINGLE, COMBINED]);
    for schemes in [&[Scheme::DOUBLE][..], &[Scheme::SINGLE], &[COMBINED, Scheme::DOUBLE], &[Scheme::GREEN]] {
        check_blocks::<T, _, D, D>(STOKES, schemes);
    }
}

#[test]
fn blocks_have_the_bits_of_single_entries() {
    check_real_blocks::<f64, 2>();
    check_real_blocks::<f64, 3>();
    check_real_blocks::<f32, 2>();
    check_real_blocks::<f32, 3>();
    check_blocks::<Complex<f64>, _, 2, 2>(WAVES, &[COMBINED]);
    check_blocks::<Complex<f64>, _, 3, 2>(WAVES, &[COMBINED]);
}
