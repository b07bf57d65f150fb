//! The public kernels, against their formulas, closed forms and dense solves.

use reskel::factor::{FactorOptions, Factorization};
use reskel::kernel::Kernel;
use reskel::nalgebra::{Complex, DMatrix, DVector, Point, Point2, SVector, Vector2};
use reskel::potential::{Layer, Node, Potential};
use reskel::{Equation, Field, Parallelism, Scalar};
use std::f64::consts::{PI, TAU};

const STOKES: Equation = Equation::Stokes { viscosity: 3.0 };
const WAVES: Equation = Equation::Helmholtz { wavenumber: 2.5 };

/// Points of a circle or a sphere with outward normals and equal weights. On the circle that is the trapezoid rule.
fn round<const D: usize>(center: f64, radius: f64, count: u32) -> Vec<(Point<f64, D>, SVector<f64, D>, f64)> {
    let point = |index: u32| {
        let share = (f64::from(index) + 0.5) / f64::from(count);
        let (turn, height) = if D == 2 {
            (TAU * share, 0.0)
        } else {
            (PI * (3.0 - 5f64.sqrt()) * f64::from(index), 2.0 * share - 1.0)
        };
        let ring = (1.0 - height * height).sqrt();
        let normal = SVector::from_fn(|axis, _| [ring * turn.cos(), ring * turn.sin(), height][axis]);
        let weight = TAU * radius * if D == 2 { 1.0 } else { 2.0 * radius } / f64::from(count);
        ((normal * radius + along::<D>(0, center)).into(), normal, weight)
    };
    (0..count).map(point).collect()
}

fn along<const D: usize>(axis: usize, length: f64) -> SVector<f64, D> {
    SVector::from_fn(|own, _| if own == axis { length } else { 0.0 })
}

fn dense<T: Scalar, const D: usize>(
    potential: &Potential<T, D>,
    nodes: &[Node<T, D>],
) -> DMatrix<Complex<f64>> {
    let (list, mut block) = (Vec::from_iter(nodes), vec![T::zero(); nodes.len().pow(2)]);
    potential.fill(&list, &list, &mut block);
    let shift = |i: usize, j: usize| if i == j { potential.diagonal_shift(&nodes[i]) } else { T::zero() };
    DMatrix::from_fn(nodes.len(), nodes.len(), |i, j| (block[i + j * nodes.len()] + shift(i, j)).to_complex())
}

fn value<const D: usize>(field: &Field<D>, component: usize) -> Complex<f64> {
    match field {
        Field::Potential { value, .. } => (*value).into(),
        Field::Flow { velocity, .. } => velocity[component].into(),
        Field::Wave { value, .. } => *value,
        _ => unreachable!(),
    }
}

/// The entry of the first components at (3, 4) and at the origin, where the normals are along x and the weights 1.
fn entry<T: Scalar, const D: usize>(equation: Equation, layer: Layer<T>) -> Complex<f64> {
    let (potential, normal) = (Potential::<T, D>::new(equation, layer).unwrap(), along::<D>(0, 1.0));
    let points = [normal * 3.0 + along::<D>(1, 4.0), normal * 0.0].map(|at| (at, normal, 1.0));
    let nodes = potential.nodes(0, points).unwrap();
    dense(&potential, &nodes)[(0, nodes.len() / 2)]
}

#[test]
fn entries_are_the_documented_kernels() {
    let (single, double, log) = (Layer::single(1.0), Layer::double(1.0), 5f64.ln());
    let wave = Complex::cis(12.5) / (20.0 * PI);
    let slope = wave * (Complex::new(0.0, 2.5) - 0.2) * 0.6;
    for (index, (found, expected)) in [
        (entry::<_, 2>(Equation::Laplace, single), (-log / TAU).into()),
        (entry::<_, 3>(Equation::Laplace, double), (3.0 / (500.0 * PI)).into()),
        (entry::<_, 3>(Equation::Laplace, single.flux()), (-3.0 / (500.0 * PI)).into()),
        (entry::<_, 2>(Equation::Laplace, double.flux()), ((1.0 - 0.72) / (50.0 * PI)).into()),
        (entry::<_, 2>(STOKES, single), ((0.36 - log) / (12.0 * PI)).into()),
        (entry::<_, 3>(STOKES, single), (1.36 / (120.0 * PI)).into()),
        (entry::<_, 2>(STOKES, double), (27.0 / (625.0 * PI)).into()),
        (entry::<_, 3>(STOKES, single.flux()), (-81.0 / (12_500.0 * PI)).into()),
        (
            entry::<_, 3>(WAVES, Layer::combined(Complex::I, Complex::new(2.0, 0.0))),
            wave * Complex::I - 2.0 * slope,
        ),
    ]
    .into_iter()
    .enumerate()
    {
        assert!((found - expected).norm() < 1e-15, "{index}: {found} for {expected}");
    }
}

/// Factors two bodies with their borders, and sums their field at their own nodes.
fn check<T: Scalar, const D: usize>(equation: Equation, layer: Layer<T>, size: f64) {
    let (potential, count) =
        (Potential::<T, D>::new(equation, layer).unwrap(), if D == 2 { 300 } else { 240 });
    let [wall, hole] = [(0, 0.0, 1.0), (1, 2.6, 0.8)]
        .map(|(body, x, radius)| potential.nodes(body, round::<D>(x * size, radius * size, count)).unwrap());
    let poles = potential.poles(&hole, along::<D>(0, 2.6 * size));
    let nodes = [wall.clone(), hole, poles, Vec::from_iter(potential.balance(&wall))].concat();
    let mut random = fastrand::Rng::with_seed(3);
    let mut x = DVector::from_fn(nodes.len(), |_, _| T::from_parts(random.f64() - 0.5, random.f64() - 0.5));
    let matrix = dense(&potential, &nodes);
    let factors = Factorization::new(potential, nodes.clone(), &FactorOptions::new(1e-7)).unwrap();
    let exact = &matrix * x.map(Scalar::to_complex);
    let error = (factors.apply(x.clone()).unwrap().map(Scalar::to_complex) - &exact).norm() / exact.norm();
    assert!(
        error < 2e-6 && (D == 3 || factors.statistics().root_size < nodes.len() / 2),
        "{equation:?} {layer:?}: {error:e}"
    );

    if layer != layer.flux() {
        x[nodes.len() - 1] = T::zero();
        let targets = Vec::from_iter(nodes.iter().map(Node::position));
        let fields = potential.fields(&nodes, &x, &targets, 1e-9, Parallelism::Sequential).unwrap();
        let exact = &matrix * x.map(Scalar::to_complex);
        for (row, node) in wall.iter().enumerate() {
            let found = value(&fields[row], node.component()) * node.root_weight()
                + (potential.diagonal_shift(node) * x[row]).to_complex();
            assert!((found - exact[row]).norm() < 1e-7 * exact.norm(), "{equation:?} {layer:?}");
        }
    }
}

#[test]
fn factorizations_and_fast_sums_agree_with_the_dense_matrix() {
    for size in [1e-3, 1.0] {
        for layer in [Layer::combined(1.0 / size, -0.5).jump(2.0), Layer::single(1.0).flux().jump(0.5)] {
            for equation in [Equation::Laplace, STOKES] {
                check::<f64, 2>(equation, layer, size);
                check::<f64, 3>(equation, layer, size);
            }
        }
    }
    let combined = Layer::combined(Complex::new(0.0, -2.5), Complex::ONE).jump(Complex::new(0.5, 0.0));
    check::<Complex<f64>, 2>(WAVES, combined, 3.0);
    check::<Complex<f64>, 3>(WAVES, combined, 1.0);
}

/// The error of a fast sum at points that fill a cube, over its tolerance times the sum of the terms' magnitudes.
fn excess_in_a_volume<T: Scalar, const D: usize>(equation: Equation, layer: Layer<T>, tolerance: f64) -> f64 {
    let (potential, mut random) =
        (Potential::<T, D>::new(equation, layer).unwrap(), fastrand::Rng::with_seed(1));
    let nodes = potential.nodes(0, round::<D>(0.0, 1.0, 1000)).unwrap();
    let unknowns = DVector::from_fn(nodes.len(), |_, _| T::from_real(random.f64()));
    let point = |_| Point::from(SVector::from_fn(|_, _| 1.1 + 3.0 * random.f64()) - along::<D>(0, 2.6));
    let targets = Vec::from_iter((0..10_000).map(point));
    let sum = |first: usize, count: usize, targets| {
        let unknowns = unknowns.rows(first, count).into();
        potential
            .fields(&nodes[first..][..count], &unknowns, targets, tolerance, Parallelism::Sequential)
            .unwrap()
    };
    let mut sums = [(Complex::ZERO, 0.0); 100];
    for node in 0..nodes.len() {
        for ((total, magnitude), term) in sums.iter_mut().zip(&sum(node, 1, &targets[..100])) {
            (*total, *magnitude) = (*total + value(term, 0), *magnitude + value(term, 0).norm());
        }
    }
    let excess = |(fast, (total, magnitude)): (&Field<D>, (Complex<f64>, f64))| {
        (value(fast, 0) - total).norm() / (tolerance * magnitude)
    };
    sum(0, nodes.len(), &targets).iter().zip(sums).map(excess).fold(0.0, f64::max)
}

#[test]
fn fast_sums_meet_their_tolerance_at_targets_that_fill_a_volume() {
    let (layer, wave) = (Layer::combined(1.0, 0.5), Layer::combined(Complex::I, Complex::ONE));
    let excesses = [
        excess_in_a_volume::<f64, 2>(Equation::Laplace, layer, 1e-10),
        excess_in_a_volume::<f64, 2>(STOKES, layer, 1e-7),
        excess_in_a_volume::<Complex<f64>, 2>(WAVES, wave, 1e-8),
        excess_in_a_volume::<f64, 3>(Equation::Laplace, layer, 1e-5),
        excess_in_a_volume::<f64, 3>(STOKES, layer, 1e-3),
        excess_in_a_volume::<Complex<f64>, 3>(WAVES, wave, 1e-4),
    ];
    assert!(excesses.iter().all(|&excess| excess < 1.0), "{excesses:?}");
}

/// Between a wall at rest and a rod that spins at unit rate, the torque is `4π μ a² b² / (b² - a²)`.
#[test]
fn the_completed_double_layer_gives_couette_flow() {
    let stokes = Potential::<f64, 2>::new(STOKES, Layer::double(1.0).jump(-0.5)).unwrap();
    let circle = |body: u32, radius: f64, sign: f64| {
        let nodes = stokes.nodes(
            body,
            round::<2>(0.0, radius, 400).into_iter().map(|(at, normal, weight)| (at, normal * sign, weight)),
        );
        Vec::from_iter(nodes.unwrap().into_iter().map(|node| {
            let tangent = Vector2::new(-node.normal().y, node.normal().x);
            let row =
                tangent * tangent[node.component()] * (-sign / (TAU * radius)) * node.root_weight().powi(2);
            node.with_own_entries(row.as_slice())
        }))
    };
    let (wall, rod) = (circle(0, 2.0, 1.0), circle(1, 1.0, -1.0));
    let nodes = [Vec::from_iter(stokes.balance(&wall)), stokes.poles(&rod, [0.2, 0.1]), wall, rod].concat();
    let spin = |node: &Node<f64, 2>| {
        f64::from(node.body())
            * node.root_weight()
            * [-node.position().y, node.position().x][node.component() % 2]
    };
    let factors = Factorization::new(stokes, nodes.clone(), &FactorOptions::new(1e-12)).unwrap();
    let x = factors.solve(DVector::from(Vec::from_iter(nodes.iter().map(spin)))).unwrap();
    assert!((nodes[3].moment() * x[3] / (16.0 * PI) - 1.0).abs() < 1e-9);
    let fields = stokes.fields(&nodes, &x, &[Point2::new(1.5, 0.0)], 1e-12, Parallelism::Sequential).unwrap();
    assert!((value(&fields[0], 1).re - (4.0 / 1.5 - 1.5) / 3.0).abs() < 1e-9);
}

#[test]
fn what_has_no_meaning_is_refused() {
    assert!(Potential::<f64, 2>::new(WAVES, Layer::single(1.0)).is_err());
    assert!(Potential::<f64, 2>::new(Equation::Stokes { viscosity: 0.0 }, Layer::single(1.0)).is_err());
    let laplace = Potential::<f32, 2>::new(Equation::Laplace, Layer::single(1.0)).unwrap();
    for (normal, weight) in [([0.0; 2], 1.0), ([1.0; 2], -1.0), ([f64::NAN; 2], 1.0)] {
        assert!(
            laplace
                .nodes(7, [([0.0; 2], normal, weight)])
                .unwrap_err()
                .to_string()
                .contains("point 0 of body 7")
        );
    }
    let sum = |count, x| {
        laplace.fields([], &DVector::zeros(count), &[Point2::new(x, 0.0)], 1e-3, Parallelism::Sequential)
    };
    assert!(sum(0, 1.0).is_ok() && sum(1, 1.0).is_err() && sum(0, f64::NAN).is_err());
    assert!(laplace.poles(&[], [0.0; 2]).is_empty() && laplace.balance(&[]).is_none());
}

#[cfg(debug_assertions)]
#[test]
fn a_kernel_that_skips_its_zeros_is_caught() {
    use reskel::kernel::{Neighbourhood, Site};
    use reskel::nalgebra::Point1;

    struct Banded;
    impl Kernel<f64, 1> for Banded {
        type Node = Point1<f64>;

        fn site(&self, node: &Point1<f64>) -> Site<1> {
            Site::at(*node).reaching(1.5)
        }
        fn fill(&self, targets: &[&Point1<f64>], sources: &[&Point1<f64>], block: &mut [f64]) {
            for (place, entry) in block.iter_mut().enumerate() {
                let distance = (targets[place % targets.len()] - sources[place / targets.len()]).norm();
                if distance < 1.5 {
                    *entry = 4.0 - 3.0 * distance;
                }
            }
        }
        fn proxies(&self, _: &Neighbourhood<1>, _: &mut Vec<Point1<f64>>) {}
    }
    for count in [5, 500] {
        let error = Factorization::new(
            Banded,
            (0..count).map(|x| Point1::new(f64::from(x))),
            &FactorOptions::new(1e-8),
        )
        .unwrap_err();
        assert!(
            matches!(error, reskel::factor::FactorError::Entry { .. })
                && error.to_string().contains("unwritten")
        );
    }
}
