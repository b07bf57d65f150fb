//! Tests of the entries, each over all equations and dimensions.

use super::{Border, Coefficients, Form, Matrix, NearTable, Node, Role};
use crate::Scalar;
use crate::bie::kernels::TraceKind::{self, Dirichlet, Neumann};
use crate::bie::kernels::{Equation, Layer, Logarithm, Source, unit};
use crate::kernel::Kernel;
use crate::memory::Ledger;
use approx::assert_abs_diff_eq;
use fastrand::Rng;
use nalgebra::{Complex, SVector};
use std::array::from_fn;
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

const STOKES: Equation = Equation::Stokes { viscosity: 1.0 };
const WAVES: Equation = Equation::Helmholtz { wavenumber: 2.0 };

fn matrix<const D: usize>(equation: Equation, bands: u8) -> Matrix<D> {
    let kernels = equation.kernels(1.0, Logarithm::OF_UNIT_FRAME, None);
    Matrix { form: Form { bands: (0..bands).collect(), ..Form::new(*kernels.pde(), &[], 1e-6) }, kernels }
}

/// A block of one row and one column.
fn entry_in<T: Scalar, const D: usize>(matrix: &Matrix<D>, target: &Node<D>, source: &Node<D>) -> T {
    let mut block = [T::from_real(f64::NAN)];
    matrix.fill(&[target], &[source], &mut block);
    block[0]
}

/// The same in double precision.
fn entry<const D: usize>(matrix: &Matrix<D>, target: &Node<D>, source: &Node<D>) -> Complex<f64> {
    if matrix.form.pde.is_complex() {
        entry_in(matrix, target, source)
    } else {
        entry_in::<f64, D>(matrix, target, source).into()
    }
}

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

/// A `trace` across `normal`, by components, of a source with every kind of strength.
fn source_field<const D: usize>(
    matrix: &Matrix<D>,
    trace: TraceKind,
    offset: SVector<f64, D>,
    normal: SVector<f64, D>,
) -> Vec<Complex<f64>> {
    let (pde, strengths) =
        (matrix.form.pde, |first: usize| from_fn(|index| (3.0 * (first + index) as f64 + 1.0).sin()));
    let source = Source { single: strengths(0), double: from_fn(|axis| strengths(D * (axis + 1))) };
    let reals = trace.of(&matrix.kernels.jet(offset, &source), &normal);
    if pde.is_complex() {
        vec![Complex::new(reals[0], reals[1])]
    } else {
        reals.iter().take(pde.reals).map(Complex::from).collect()
    }
}

/// `S[∂u/∂n] - D[u]` is `u` inside the sphere, and zero outside. The same holds for its flux.
fn check_greens_identity<const D: usize>(equation: Equation) {
    let (matrix, mut rng) = (matrix::<D>(equation, 1), Rng::with_seed(1));
    let nodes = |layer: Layer, trace: TraceKind, position: SVector<f64, D>, normal: SVector<f64, D>| {
        let role = Arc::new(Role::Layer(Coefficients::of_layer(layer, trace)));
        Node::new(role, position.into(), normal, 1.0).components(matrix.form.pde.components())
    };
    let source = random_vector::<D>(&mut rng).normalize() * 3.0;
    for (trace, radius) in [(Dirichlet, 0.3), (Dirichlet, 4.0), (Neumann, 0.3), (Neumann, 4.0)] {
        let [position, normal] =
            [radius, 1.0].map(|length| random_vector::<D>(&mut rng).normalize() * length);
        let targets = nodes(Layer::Single, trace, position, normal);
        for (target, exact) in targets.zip(source_field(&matrix, trace, position - source, normal)) {
            let mut sum = Complex::<f64>::default();
            for (point, weight) in unit_sphere::<D>() {
                for (layer, density, sign) in
                    [(Layer::Single, Neumann, 1.0), (Layer::Double, Dirichlet, -1.0)]
                {
                    let densities = source_field(&matrix, density, point - source, point);
                    for (node, density) in nodes(layer, Dirichlet, point, point).zip(densities) {
                        sum += entry(&matrix, &target, &node) * density * weight * sign;
                    }
                }
            }
            assert_abs_diff_eq!((sum - exact * f64::from(radius < 1.0)).l1_norm(), 0.0, epsilon = 1e-12);
        }
    }
}

#[test]
fn greens_identity_holds_for_every_kernel() {
    for equation in [Equation::Laplace, STOKES, WAVES] {
        check_greens_identity::<2>(equation);
        check_greens_identity::<3>(equation);
    }
}

/// Nodes of all `kinds` and bands in runs, some with near tables, and bordering nodes among them.
fn medley<const D: usize>(rng: &mut Rng, form: &Form, kinds: &[Coefficients]) -> Vec<Node<D>> {
    let (mut nodes, components) = (Vec::<Node<D>>::new(), form.pde.components());
    for point in 0..280 {
        let (role, position) =
            (Arc::new(Role::Layer(kinds[point / 11 % kinds.len()])), random_vector::<D>(rng).into());
        let mut node = Node::new(role, position, random_vector::<D>(rng).normalize(), rng.f64());
        (node.curvature, node.body, node.band) =
            (rng.f64(), rng.u32(0..2), form.bands[point / 5 % form.bands.len()]);
        match (rng.u32(0..12), nodes.last()) {
            (0, _) => {
                let border = [Border::Pole, Border::Balance, Border::Constant][point % 3];
                node = Node::bordering(border, 0, position, 0.1, 2.0);
            }
            (1..4, Some(last)) => {
                let entries = Vec::from_iter((0..components * form.pde.reals).map(|_| rng.f64())).into();
                let (panel, targets) =
                    ((position, &[position][..]), (&[last.position][..], &[last.band][..]));
                node.near =
                    Some(Arc::new(NearTable::in_bands(panel, targets, entries, &Ledger::default()).unwrap()));
            }
            _ => {}
        }
        nodes.extend(node.components(components));
    }
    nodes
}

/// An entry from its definition, with no block: a border's, a table's, or the trace of the field of one source.
fn defined_entry<const D: usize>(matrix: &Matrix<D>, target: &Node<D>, source: &Node<D>) -> Complex<f64> {
    let (pde, offset) = (matrix.form.pde, target.position - source.position);
    let is_tabulated = source.near.as_ref().is_some_and(|table| table.row(target.key()).is_some());
    let Some((row, column)) =
        target.coefficients().zip(source.coefficients()).filter(|_| !is_tabulated && offset.norm() > 0.0)
    else {
        return matrix.special_entry(target, source);
    };
    let density = unit::<D>(source.component.into()) * source.root_weight;
    let [single, double] =
        column.along_normal.map(|more| source.normal * (more * source.normal.dot(&density)));
    let (single, double) = (single + pde.times(density, column.single), double + density * column.double);
    let strengths =
        Source { single: single.into(), double: from_fn(|axis| (double * source.normal[axis]).into()) };
    let reals = row.trace.of(&matrix.kernels.jet(offset, &strengths), &target.normal) * target.root_weight;
    let share = f64::from(target.band == source.band)
        + f64::from(target.band == column.other_face.0) * column.other_face.1;
    Complex::new(reals[usize::from(target.component)], if pde.is_complex() { reals[1] } else { 0.0 }) * share
}

fn check_blocks<T: Scalar, const D: usize>(equation: Equation, kinds: &[Coefficients], bands: u8) {
    let matrix = matrix::<D>(equation, bands);
    let nodes = medley::<D>(&mut Rng::with_seed(2), &matrix.form, kinds);
    for rows in [0, 1, 7, 8, 13, 259] {
        let (own, others) = (Vec::from_iter(&nodes[..rows]), Vec::from_iter(&nodes[rows / 2..rows / 2 + 70]));
        let [mut incoming, mut outgoing, mut alone] =
            [(); 3].map(|()| vec![T::from_real(f64::NAN); rows * others.len()]);
        matrix.fill_both(&own, &others, &mut incoming, &mut outgoing);
        matrix.fill(&own, &others, &mut alone);
        assert_eq!(alone, incoming);
        for index in 0..incoming.len() {
            let (own, other) = (own[index % rows], others[index / rows]);
            for (found, target, source) in [(incoming[index], own, other), (outgoing[index], other, own)] {
                assert_eq!(found, entry_in(&matrix, target, source), "{target:?} {source:?}");
                // The terms of an entry may cancel, and none exceeds the strongest singularity.
                let (exact, distance) =
                    (defined_entry(&matrix, target, source), (target.position - source.position).norm());
                let size = target.root_weight * source.root_weight / distance.min(1.0).powi(3) + exact.norm();
                assert!(
                    (found.to_complex() - exact).norm() <= 32.0 * T::EPSILON * size,
                    "{target:?} {source:?}"
                );
            }
        }
    }
}

fn check_real_blocks<T: Scalar, const D: usize>() {
    let [single, double, combined] = [Layer::Single, Layer::Double, Layer::Combined((-3.0).into())]
        .map(|layer| Coefficients::of_layer(layer, Dirichlet));
    let (flux, slip) = (
        Coefficients::of_layer(Layer::Single, Neumann),
        Coefficients { along_normal: [0.7, -0.4], ..combined },
    );
    for equation in [Equation::Laplace, STOKES] {
        for kinds in
            [&[double][..], &[single], &[flux], &[combined, double], &[double, flux, single, combined]]
        {
            check_blocks::<T, D>(equation, kinds, 1);
        }
    }
    check_blocks::<T, D>(STOKES, &[single, slip], 1);
    check_blocks::<T, D>(STOKES, &[slip, flux, double], 1);
    check_blocks::<T, D>(Equation::Laplace, &[single, Coefficients { other_face: (1, -0.3), ..combined }], 3);
}

fn check_complex_blocks<T: Scalar, const D: usize>() {
    let [combined, flux] =
        [Dirichlet, Neumann].map(|trace| Coefficients::of_layer(Layer::Combined(Complex::I * 3.0), trace));
    check_blocks::<T, D>(WAVES, &[combined], 1);
    check_blocks::<T, D>(WAVES, &[combined, flux, Coefficients::of_layer(Layer::Single, Dirichlet)], 1);
}

#[test]
fn real_blocks_have_the_bits_of_single_entries() {
    check_real_blocks::<f64, 2>();
    check_real_blocks::<f64, 3>();
    check_real_blocks::<f32, 2>();
    check_real_blocks::<f32, 3>();
}

#[test]
fn complex_blocks_have_the_bits_of_single_entries() {
    check_complex_blocks::<Complex<f64>, 2>();
    check_complex_blocks::<Complex<f64>, 3>();
    check_complex_blocks::<Complex<f32>, 2>();
    check_complex_blocks::<Complex<f32>, 3>();
}
