//! Updates of surfaces.

use super::*;
use reskel::Parallelism;

#[test]
fn an_update_has_the_bits_of_a_fresh_solve_and_recomputes_part_of_the_tree() {
    let problem = |heights: &[f64]| {
        let slab = Boundary::new("slab", cube().stretched([12.0, 1.0, 0.5]), moving([0.0; 3])).nodes(1000);
        heights.iter().enumerate().fold(Problem::exterior(STOKES).boundary(slab), |problem, (k, &height)| {
            let shape = ball([5.0 - k as f64, 0.2, height], 0.1);
            problem.boundary(Boundary::new(format!("ball {k}"), shape, moving([1.0, 0.0, 0.0])).nodes(80))
        })
    };
    let mut solver = Solver::new(&problem(&[0.5]), &coarse()).unwrap();
    for heights in [&[0.42][..], &[0.42, 0.6], &[0.55]] {
        solver.update(&problem(heights)).unwrap();
        let fresh = Solver::new(&problem(heights), &coarse().parallelism(Parallelism::Sequential)).unwrap();
        assert_eq!(solver.solution().loads(), fresh.solution().loads());
        let report = solver.solution().report();
        assert!(report.recomputed_boxes < report.boxes);
    }
}
