use super::*;
use crate::factor::{Edit, FactorError};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

#[test]
fn a_refused_or_cancelled_update_leaves_the_factorization_whole() {
    let is_cancelling = Arc::new(AtomicBool::new(false));
    let flag = is_cancelling.clone();
    let options = FactorOptions::new(1e-6).observer(move |progress| {
        assert!(progress.done <= progress.total);
        if flag.load(Relaxed) && progress.done > 2 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    let nodes = curve(300);
    let (mut factorization, b) =
        (factor(&TestKernel::<f64, 2>::smooth(false), &nodes, &options), vector::<f64>(300));
    let before = factorization.solve(b.clone()).unwrap();
    let mut refusal = |edit| {
        let error = factorization.update(edit).unwrap_err();
        assert_eq!(factorization.solve(b.clone()).unwrap(), before);
        error
    };

    assert_eq!(refusal(Edit::new().remove(300)), FactorError::Edit { range: 300..301, nodes: 300 });
    assert_eq!(
        refusal(Edit::new().remove(4).splice(2..5, [])),
        FactorError::Edit { range: 4..5, nodes: 300 }
    );
    for point in [[f64::NAN, 0.0], [0.0, 1e61]] {
        assert_eq!(refusal(Edit::new().replace(9, Node::at(point.into()))), FactorError::Site { node: 9 });
    }
    assert_eq!(
        refusal(Edit::new().insert([Node { reach: -1.0, ..nodes[0] }])),
        FactorError::Site { node: 300 }
    );
    let infinite = Node { shift: f64::INFINITY, ..nodes[3] };
    assert!(matches!(refusal(Edit::new().replace(3, infinite)), FactorError::Entry { .. }));
    let twin = Node { shift: 0.0, ..Node::at(nodes[0].point) };
    assert!(matches!(refusal(Edit::new().insert([twin, twin])), FactorError::Singular { node: 300 | 301 }));
    is_cancelling.store(true, Relaxed);
    assert_eq!(refusal(Edit::new().splice(0..100, [])), FactorError::Cancelled);
}

#[test]
fn bad_tolerances_kernels_and_vectors_are_named() {
    let (kernel, nodes) = (TestKernel::<f64, 2>::smooth(false), curve(200));
    for tolerance in [0.0, -1.0, 1.0, f64::NAN] {
        let refused = Factorization::new(kernel.clone(), nodes.clone(), &FactorOptions::new(tolerance));
        assert!(matches!(refused, Err(FactorError::Tolerance(_))));
    }
    let options = FactorOptions::new(1e-6);
    let singular_at_zero: Function<f64, 2> = Arc::new(|x, y| (x - y).norm().recip());
    let undefined_far_off: Function<f64, 2> = Arc::new(|x, y| (1.0 - (x - y).norm()).sqrt());
    for function in [singular_at_zero, undefined_far_off] {
        let refused = Factorization::new(TestKernel { function, ..kernel.clone() }, nodes.clone(), &options);
        assert!(matches!(refused, Err(FactorError::Entry { .. })));
    }

    let (factorization, mut b) = (factor(&kernel, &nodes, &options), vectors::<f64>(200, 2));
    assert_eq!(factorization.solve(vector(7)), Err(FactorError::Rows { expected: 200, found: 7 }));
    b[(13, 1)] = f64::NAN;
    assert_eq!(factorization.apply(b), Err(FactorError::NotFinite { row: 13 }));
    assert_eq!(factorization.solve(DMatrix::zeros(200, 0)).unwrap().ncols(), 0);
}
