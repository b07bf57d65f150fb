//! Tests of the differential equations' kernels, each over all equations and dimensions.

use super::{Helmholtz, Kernel, Laplace, NearField, Node, Operator, Pde, Role, Stokes};
use crate::Scalar;
use approx::assert_abs_diff_eq;
use fastrand::Rng;
use nalgebra::{Complex, Point, SVector};
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

const PDES: [Pde; 3] = [Pde::Laplace, Pde::Stokes, Pde::Helmholtz(2.0)];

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

/// The value and the flux or traction across `normal`, by components, of a source with every kind of strength.
/// `L`, `W` and `S` are the lengths of the full strengths of Laplace, Helmholtz and Stokes, and `O = S + 1`.
fn source_field<const D: usize, const L: usize, const W: usize, const S: usize, const O: usize>(
    pde: Pde,
    offset: SVector<f64, D>,
    normal: &SVector<f64, D>,
) -> Vec<[Complex<f64>; 2]> {
    fn strength<const N: usize>() -> [f64; N] {
        std::array::from_fn(|index| (3.0 * index as f64 + 1.0).sin())
    }
    let across = |entry: &dyn Fn(usize) -> Complex<f64>| (0..D).map(|axis| entry(axis) * normal[axis]).sum();
    match pde {
        Pde::Laplace => {
            let field = Laplace::point_field::<f64, D, L, L>(offset.into(), &strength());
            vec![[field[0].into(), across(&|axis| field[1 + axis].into())]]
        }
        Pde::Helmholtz(wavenumber) => {
            let field = Helmholtz { wavenumber }.point_field::<D, W, W>(offset.into(), &strength());
            let number = |index: usize| Complex::new(field[2 * index], field[2 * index + 1]);
            vec![[number(0), across(&|axis| number(1 + axis))]]
        }
        Pde::Stokes => {
            let field = Stokes::point_field::<f64, D, S, O>(offset.into(), &strength());
            let trace: f64 = (0..D).map(|axis| field[D + 1 + axis * D + axis]).sum();
            assert_abs_diff_eq!(field[D], -trace / D as f64, epsilon = 1e-13);
            (0..D).map(|i| [field[i].into(), across(&|j| field[D + 1 + i * D + j].into())]).collect()
        }
    }
}

type SourceField<const D: usize> = fn(Pde, SVector<f64, D>, &SVector<f64, D>) -> Vec<[Complex<f64>; 2]>;

/// `S[∂u/∂n] - D[u]` is `u` inside the sphere, and zero outside. Laplace's also holds for a derivative.
fn check_greens_identity<const D: usize>(field: SourceField<D>) {
    let mut rng = Rng::with_seed(1);
    let source = random_vector::<D>(&mut rng).normalize() * 3.0;
    let cases = PDES.map(|pde| (pde, Role::Double)).into_iter().chain([(Pde::Laplace, Role::Flux)]);
    for ((pde, role), radius) in cases.flat_map(|case| [(case, 0.3), (case, 4.0)]) {
        let operator = Operator::new(pde, &[]);
        let coupling = match pde {
            Pde::Helmholtz(wavenumber) => Helmholtz { wavenumber }.coupling(),
            _ => Complex::default(),
        };
        let [position, normal] =
            [radius, 1.0].map(|length| random_vector::<D>(&mut rng).normalize() * length);
        let exact = field(pde, position - source, &normal);
        for (target, exact) in
            Node::new(role, position.into(), normal, 1.0).components(exact.len()).zip(exact)
        {
            let mut sum = Complex::<f64>::default();
            for (point, weight) in unit_sphere::<D>() {
                for (component, [value, flux]) in field(pde, point - source, &point).into_iter().enumerate() {
                    let node = |role| Node {
                        component: component as u8,
                        ..Node::new(role, point.into(), point, 1.0)
                    };
                    let [single, combined] =
                        [Role::Single, Role::Double].map(|role| operator.entry(&target, &node(role)));
                    sum += (single * flux - (combined - coupling * single) * value) * weight;
                }
            }
            let expected = exact[usize::from(role == Role::Flux)] * f64::from(radius < 1.0);
            assert_abs_diff_eq!((sum - expected).l1_norm(), 0.0, epsilon = 1e-12);
        }
    }
}

#[test]
fn greens_identity_holds_for_every_kernel() {
    check_greens_identity::<2>(source_field::<2, 3, 6, 6, 7>);
    check_greens_identity::<3>(source_field::<3, 4, 8, 12, 13>);
}

/// Nodes of all `roles` in runs, some with near fields, and bordering nodes among them.
fn medley<const D: usize>(rng: &mut Rng, pde: Pde, roles: &[Role], points: usize) -> Vec<Node<D>> {
    let (components, mut nodes) = (pde.components(D), Vec::<Node<D>>::new());
    for point in 0..points {
        let position = Point::from(random_vector::<D>(rng));
        let mut node = Node::new(
            roles[point / 11 % roles.len()],
            position,
            random_vector::<D>(rng).normalize(),
            rng.f64(),
        );
        node.curvature = rng.f64();
        match (rng.u32(0..12), nodes.last()) {
            (0, _) => {
                node = Node::border(
                    [Role::Force, Role::Normal, Role::Constant][point % 3],
                    0,
                    position,
                    0.1,
                    2.0,
                )
            }
            (1..4, Some(last)) => {
                let block = Vec::from_iter((0..components * components).map(|_| Complex::from(rng.f64())));
                let reach = 1.01 * (last.position - position).norm();
                node.near = Some(Arc::new(NearField::new(reach, components, [(last.position, &block[..])])));
            }
            _ => {}
        }
        nodes.extend(node.components(components));
    }
    nodes
}

fn check_blocks<T: Scalar, const D: usize>() {
    let mut rng = Rng::with_seed(2);
    let cases: [(Pde, &[Role]); 4] = [
        (Pde::Laplace, &[Role::Double, Role::Flux, Role::Single]),
        (Pde::Stokes, &[Role::Double]),
        (Pde::Stokes, &[Role::Single]),
        (PDES[2], &[Role::Double]),
    ];
    for (pde, roles) in cases {
        let (operator, nodes) = (Operator::new(pde, roles), medley::<D>(&mut rng, pde, roles, 280));
        for rows in [0, 1, 7, 8, 13, 259] {
            let (own, others) =
                (Vec::from_iter(&nodes[..rows]), Vec::from_iter(&nodes[rows / 2..rows / 2 + 70]));
            let [mut incoming, mut outgoing, mut alone] =
                [(); 3].map(|()| vec![T::from_real(f64::NAN); rows * others.len()]);
            operator.fill_both(&own, &others, &mut incoming, &mut outgoing);
            operator.fill(&own, &others, &mut alone);
            assert_eq!(alone, incoming);
            for index in 0..incoming.len() {
                let (own, other) = (own[index % rows], others[index / rows]);
                for (found, target, source) in [(incoming[index], own, other), (outgoing[index], other, own)]
                {
                    let (entry, exact) =
                        (operator.entry_for::<T, D>(target, source), operator.entry(target, source));
                    assert_eq!(found, T::from_parts(entry.re, entry.im));
                    // The terms of an entry may cancel, and none exceeds the strongest singularity.
                    let size = target.root_weight * source.root_weight
                        / (target.position - source.position).norm().min(1.0).powi(3);
                    assert!((entry - exact).norm() <= 4.0 * T::EPSILON * size);
                }
            }
        }
    }
}

#[test]
fn blocks_have_the_bits_of_single_entries() {
    check_blocks::<f64, 2>();
    check_blocks::<f64, 3>();
    check_blocks::<f32, 2>();
    check_blocks::<f32, 3>();
    check_blocks::<Complex<f64>, 3>();
}
