//! The factorization against nalgebra's dense algebra, and updates against fresh factorizations.

mod accuracy;
mod cuts;
mod faults;
mod memory;
mod updates;

use super::tuning::Tuning;
use super::{FactorOptions, Factorization};
use crate::Scalar;
use crate::kernel::{Kernel, Neighbourhood, Pointwise, Site};
use nalgebra::{Complex, DMatrix, DVector, Point};
use std::sync::Arc;

type Function<T, const D: usize> = Arc<dyn Fn(&Point<f64, D>, &Point<f64, D>) -> T + Send + Sync>;

/// A point that may perturb its row and column within a reach, as quadrature corrections and borders do.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Node<const D: usize> {
    point: Point<f64, D>,
    reach: f64,
    shift: f64,
    is_proxy: bool,
}

impl<const D: usize> Node<D> {
    fn at(point: Point<f64, D>) -> Self {
        Self { point, reach: 0.0, shift: 1.0, is_proxy: false }
    }
}

/// One kernel type for every test, so that the factorization is compiled few times.
#[derive(Clone)]
struct TestKernel<T, const D: usize> {
    function: Function<T, D>,
    is_symmetric: bool,
    has_proxies: bool,
}

impl<T: Scalar, const D: usize> TestKernel<T, D> {
    /// Smooth, with a sharp peak, and with an odd part unless it is symmetric.
    fn smooth(is_symmetric: bool) -> Self {
        let odd = if is_symmetric { 0.0 } else { 0.7 };
        let function = move |x: &Point<f64, D>, y: &Point<f64, D>| {
            let inverse = (1e-3 + (x - y).norm_squared()).sqrt().recip();
            T::from_parts(1e-3 * inverse * (1.0 + odd * (x[0] - y[0]) * inverse), 2e-3 * inverse.sqrt())
        };
        Self { function: Arc::new(function), is_symmetric, has_proxies: true }
    }
}

impl<T: Scalar, const D: usize> Kernel<T, D> for TestKernel<T, D> {
    type Node = Node<D>;

    fn site(&self, node: &Node<D>) -> Site<D> {
        Site::at(node.point).reaching(node.reach)
    }

    fn fill(&self, targets: &[&Node<D>], sources: &[&Node<D>], block: &mut [T]) {
        let pairs = sources.iter().flat_map(|source| targets.iter().map(move |target| (target, source)));
        for (entry, (x, y)) in block.iter_mut().zip(pairs) {
            *entry = (self.function)(&x.point, &y.point);
            if !x.is_proxy && !y.is_proxy && (x.point - y.point).norm() < x.reach.max(y.reach) {
                *entry += T::from_real(0.01 * (1e3 * (x.point[0] + y.point[0])).sin());
            }
        }
    }

    fn proxies(&self, around: &Neighbourhood<D>, proxies: &mut Vec<Node<D>>) {
        let mut points = Vec::new();
        if self.has_proxies {
            Pointwise::new(|_: &Point<f64, D>, _: &Point<f64, D>| 0.0, 5.0)
                .unwrap()
                .proxies(around, &mut points);
        }
        proxies.extend(points.into_iter().map(|point| Node { is_proxy: true, ..Node::at(point) }));
    }

    fn diagonal_shift(&self, node: &Node<D>) -> T {
        T::from_real(node.shift)
    }

    fn is_symmetric(&self) -> bool {
        self.is_symmetric
    }
}

type Tested<T, const D: usize> = Factorization<T, D, TestKernel<T, D>>;

/// With small leaves and strips, so that a few hundred nodes reach every branch.
fn factor<T: Scalar, const D: usize>(
    kernel: &TestKernel<T, D>,
    nodes: &[Node<D>],
    options: &FactorOptions<D>,
) -> Tested<T, D> {
    let tuning = Tuning { leaf_size: 24, large_box: 40, strip_bytes: 20_000, ..Tuning::new(options) };
    Factorization::tuned(kernel.clone(), nodes.to_vec(), options, tuning).unwrap()
}

/// A node on a closed curve that winds through every axis. One in twenty has a reach.
fn node_on_curve<const D: usize>(random: &mut fastrand::Rng) -> Node<D> {
    let t = std::f64::consts::TAU * random.f64();
    let point =
        Point::from(std::array::from_fn(|axis| (t * (1 + axis / 2) as f64 + 1.6 * axis as f64).cos()));
    let reach =
        if random.usize(..20) == 0 { [0.01, 0.05, 0.1, 0.5, f64::INFINITY][random.usize(..5)] } else { 0.0 };
    Node { reach, ..Node::at(point) }
}

fn curve<const D: usize>(count: usize) -> Vec<Node<D>> {
    let mut random = fastrand::Rng::with_seed(count as u64);
    (0..count).map(|_| node_on_curve(&mut random)).collect()
}

fn vectors<T: Scalar>(rows: usize, columns: usize) -> DMatrix<T> {
    let mut random = fastrand::Rng::with_seed(3);
    DMatrix::from_fn(rows, columns, |_, _| T::from_parts(random.f64() - 0.3, random.f64() - 0.5))
}

fn vector<T: Scalar>(rows: usize) -> DVector<T> {
    vectors(rows, 1).column(0).into_owned()
}

fn dense<T: Scalar, const D: usize, K: Kernel<T, D>>(kernel: &K, nodes: &[K::Node]) -> DMatrix<Complex<f64>> {
    let (all, mut matrix): (Vec<_>, _) = (nodes.iter().collect(), DMatrix::zeros(nodes.len(), nodes.len()));
    kernel.fill(&all, &all, matrix.as_mut_slice());
    nodes.iter().enumerate().for_each(|(i, node)| matrix[(i, i)] += kernel.diagonal_shift(node));
    matrix.map(T::to_complex)
}

fn relative_error<T: Scalar>(found: &DMatrix<T>, exact: &DMatrix<Complex<f64>>) -> f64 {
    (found.map(T::to_complex) - exact).norm() / exact.norm()
}
