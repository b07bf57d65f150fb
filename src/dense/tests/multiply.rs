use super::*;
use crate::dense::kernels::{Action, Triangle};

for_each_scalar!(copies_between_layouts, products_match, lower_products_match, products_ignore_threads);

fn copies_between_layouts<T: Scalar>() {
    let mut rng = Rng::with_seed(1);
    for engine in engines::<T>() {
        for _ in 0..40 {
            let (rows, cols) = (rng.usize(0..40), rng.usize(0..40));
            let source = random::<T>(&mut rng, rows, cols);
            let mut target = Framed::new(&Exact::zeros(rows, cols), rng.bool());
            engine.copy(target.view_mut(), Framed::new(&source, rng.bool()).view());
            assert_eq!(target.exact(), source);
        }
    }
}

fn products_match<T: Scalar>() {
    let mut rng = Rng::with_seed(2);
    let alpha = T::from_parts(-0.75, 0.5);
    for _ in 0..150 {
        let [rows, depth, cols] = [(); 3].map(|()| match rng.u8(0..8) {
            0 | 1 => 1,
            2 => rng.usize(0..5),
            3 => rng.usize(60..150),
            _ => rng.usize(2..55),
        });
        let [c, a, b] =
            [(rows, cols), (rows, depth), (depth, cols)].map(|(m, n)| random::<T>(&mut rng, m, n));
        let expected = &c + &a * &b * alpha.to_complex();
        for engine in engines::<T>() {
            let [mut found, left, right] = [&c, &a, &b].map(|matrix| Framed::new(matrix, rng.bool()));
            engine.multiply_add(found.view_mut(), alpha, left.view(), right.view());
            assert_close::<T>(&found.exact(), &expected, 4.0, c.norm() + a.norm() * b.norm());
        }
    }
}

/// Large enough to be streamed, packed and cut with the usual block sizes. A random vector checks each.
#[test]
fn large_products_match() {
    fn check<T: Scalar>(rng: &mut Rng, (rows, depth, cols): (usize, usize, usize)) {
        let [a, b, x] = [(rows, depth), (depth, cols), (cols, 1)].map(|(m, n)| random::<T>(rng, m, n));
        for (path, by_rows) in Path::available().flat_map(|path| [(path, false), (path, true)]) {
            let (mut c, [left, right]) =
                (Framed::new(&Exact::zeros(rows, cols), false), [&a, &b].map(|m| Framed::new(m, by_rows)));
            Engine::new(path, &Tuning::MEASURED, Parallelism::Rayon).multiply_add(
                c.view_mut(),
                T::one(),
                left.view(),
                right.view(),
            );
            assert_close::<T>(&(c.exact() * &x), &(&a * (&b * &x)), 1.0, a.norm() * b.norm());
        }
    }
    let mut rng = Rng::with_seed(17);
    for shape in [(601, 299, 1), (601, 299, 9), (530, 270, 141)] {
        check::<f64>(&mut rng, shape);
        check::<Complex<f32>>(&mut rng, shape);
    }
}

/// The usual block sizes decide the order of each sum, and many threads must keep that.
#[test]
fn pieces_have_the_bits_of_the_whole() {
    fn check<T: Scalar>(rng: &mut Rng, (rows, depth, cols): (usize, usize, usize)) {
        let shapes = [(rows, cols), (rows, depth), (depth, cols), (rows, rows)];
        let [c, a, b, square] = shapes.map(|(m, n)| Framed::<T>::new(&random::<T>(rng, m, n), false));
        for path in Path::available() {
            let [whole, pieces] = [usize::MAX, 0].map(|many_threads| {
                let tuning = Tuning { many_threads, ..Tuning::MEASURED };
                let (engine, [mut product, mut lower]) =
                    (Engine::new(path, &tuning, Parallelism::Sequential), [c.clone(), square.clone()]);
                engine.multiply_add(product.view_mut(), -T::one(), a.view(), b.view());
                let triangle = Triangle { entries: square.view(), is_lower: true, is_unit: true };
                engine.triangular(Action::Multiply, triangle, product.view_mut());
                engine.multiply_add_lower(lower.view_mut(), T::one(), a.view(), a.view().transposed());
                (product.exact(), lower.exact().lower_triangle())
            });
            assert!(whole == pieces, "{rows} x {depth} x {cols} on {path:?}");
        }
    }
    let mut rng = Rng::with_seed(18);
    for shape in [(331, 270, 1), (170, 270, 40), (203, 270, 171), (40, 270, 331)] {
        check::<f64>(&mut rng, shape);
        check::<f32>(&mut rng, shape);
    }
}

fn lower_products_match<T: Scalar>() {
    let mut rng = Rng::with_seed(3);
    for size in (1..70).step_by(3) {
        let (c, a) = (random::<T>(&mut rng, size, size), random::<T>(&mut rng, size, 9));
        let expected = (&c + &a * a.transpose()).lower_triangle();
        for engine in engines::<T>() {
            let (mut found, a) = (Framed::new(&c, false), Framed::new(&a, false));
            engine.multiply_add_lower(found.view_mut(), T::one(), a.view(), a.view().transposed());
            assert_close::<T>(&found.exact().lower_triangle(), &expected, 8.0, expected.norm());
        }
    }
}

fn products_ignore_threads<T: Scalar>() {
    let a = Framed::<T>::new(&random::<T>(&mut Rng::with_seed(4), 70, 70), false);
    assert_same_on_any_pool(|engine| {
        let mut c = a.clone();
        engine.multiply_add(c.view_mut(), T::one(), a.view().transposed(), a.view());
        c.exact()
    });
}
