//! Movers, against the plain factorization and against fresh runs.

use super::*;
use fastrand::Rng;
use reskel::geometry::{Mesh, Shape, Surface};
use reskel::nalgebra::{Complex, Rotation3};
use reskel::{Material, Parallelism, Part, Plane};

/// A problem whose movable boundaries are marked by a function, at one of many poses.
type Family<'a, const D: usize> = &'a dyn Fn(&mut Rng, fn(Boundary<D>) -> Boundary<D>) -> Problem<D>;

/// The loads, the motions, and the value or velocity at `probe`, each list in one unit.
fn numbers<const D: usize>(solution: &Solution<D>, probe: [f64; D]) -> [Vec<f64>; 3] {
    let load = |(_, load): &(String, Load<D>)| match *load {
        Load::Flux(flux) => vec![flux],
        Load::WaveFlux(flux) => vec![flux.re, flux.im],
        Load::Force { force, torque, .. } => [force.as_slice(), torque.as_slice()].concat(),
        _ => unreachable!(),
    };
    let motions = solution.loads().iter().filter_map(|(name, _)| solution.motion(name));
    let field = match solution.field(probe).unwrap() {
        Field::Potential { value, .. } => vec![value],
        Field::Wave { value, .. } => vec![value.re, value.im],
        Field::Flow { velocity, .. } => velocity.as_slice().to_vec(),
        _ => unreachable!(),
    };
    let motions = motions.flat_map(|motion| [motion.velocity.as_slice(), motion.spin.as_slice()].concat());
    [solution.loads().iter().flat_map(load).collect(), motions.collect(), field]
}

/// Walks through some poses by updates, and gives the boxes that each one factored. The data must be of order 1.
fn walk<const D: usize>(family: Family<D>, (tolerance, probe): (f64, [f64; D]), steps: u64) -> Vec<usize> {
    let options = Options::default().tolerance(tolerance);
    let at = |seed: u64, mark| family(&mut Rng::with_seed(seed), mark);
    let mut solver = Solver::new(&at(0, Boundary::movable), &options).unwrap();
    let step = |seed: u64| {
        solver.update(&at(seed, Boundary::movable)).unwrap();
        let (found, report) = (numbers(solver.solution(), probe), solver.solution().report());
        assert!(report.warnings.is_empty(), "seed {seed}: {report:?}");

        let fresh =
            Solver::new(&at(seed, Boundary::movable), &options.clone().parallelism(Parallelism::Sequential))
                .unwrap();
        assert_eq!(found, numbers(fresh.solution(), probe), "seed {seed}");
        assert_eq!(report.error_estimate, fresh.solution().report().error_estimate, "seed {seed}");

        let plain = Solver::new(&at(seed, |boundary| boundary.moving(false)), &options).unwrap();
        for (found, plain) in found.iter().zip(numbers(plain.solution(), probe)) {
            let size = plain.iter().fold(1.0, |most: f64, number| most.max(number.abs()));
            assert!(
                found.iter().zip(&plain).all(|(a, b)| (a - b).abs() <= tolerance * size),
                "seed {seed}: {found:?} {plain:?}"
            );
        }
        report.recomputed_boxes
    };
    (1..=steps).map(step).collect()
}

fn jitter<const D: usize>(rng: &mut Rng, around: [f64; D], by: f64) -> [f64; D] {
    around.map(|x| x + by * (2.0 * rng.f64() - 1.0))
}

fn tossed(rng: &mut Rng, shape: &Curve, around: [f64; 2]) -> Curve {
    shape.rotated(6.0 * rng.f64()).translated(jitter(rng, around, 0.3))
}

fn thrown(rng: &mut Rng, shape: &Surface, around: [f64; 3]) -> Surface {
    shape.rotated(jitter(rng, [0.0; 3], 2.0)).translated(jitter(rng, around, 0.2))
}

fn egg_and_wedge() -> [Curve; 2] {
    [
        Curve::ellipse([0.0; 2], [0.5, 0.25]).unwrap(),
        Curve::polygon([[-0.3, -0.2], [0.4, -0.1], [0.0, 0.3]]).unwrap(),
    ]
}

fn faceted(count: usize, radii: [f64; 3]) -> Surface {
    let triangles = Surface::ellipsoid([0.0; 3], radii).unwrap().triangles(count);
    let faces = (0..triangles.len()).map(|face| [0, 1, 2].map(|corner| 3 * face + corner));
    Mesh::new(triangles.concat(), faces).unwrap().into()
}

fn ripple<const D: usize>() -> Condition<D> {
    Condition::wave(|at: &Point<f64, D>, _| Complex::cis(at[0]))
}

fn sinking<const D: usize>() -> Condition<D> {
    Condition::free(SVector::<f64, D>::repeat(3.0), [0.0, 0.0, 1.0])
}

#[test]
fn flows_in_the_plane() {
    let [egg, wedge] = egg_and_wedge();
    let tank = Curve::rectangle([-2.0, -1.0], [2.0, 1.0]).unwrap();
    let tank =
        Boundary::new("tank", tank, Condition::velocity(|at: &Point<f64, 2>, _| [1.0 - at.y * at.y, 0.0]));
    let family = |rng: &mut Rng, mark: fn(Boundary<2>) -> Boundary<2>| {
        let egg = Boundary::new("egg", tossed(rng, &egg, [-1.0, 0.0]), sinking());
        let wedge = Boundary::new("wedge", tossed(rng, &wedge, [1.0, 0.0]), moving([0.0, 1.0]));
        interior(STOKES, [mark(egg), tank.clone(), mark(wedge)])
    };
    walk(&family, (1e-6, [0.0, 0.9]), 3);
}

/// Alone, an insulated wall is singular, and so are insulated bodies in the open.
#[test]
fn potentials_and_waves_in_the_plane() {
    let ([egg, wedge], insulated) =
        (egg_and_wedge(), Condition::flux(|_, normal: &SVector<f64, 2>| normal.x));
    let wall = Boundary::new("wall", circle(0.0, 0.0, 2.5), insulated.clone());
    let cases = [
        (interior(Equation::Laplace, [wall]), [held(1.0), insulated.clone()]),
        (
            exterior(Equation::Laplace, [Boundary::new("post", circle(0.0, -1.5, 0.5), insulated)]),
            [held(1.0), held(0.0)],
        ),
        (Problem::exterior(Equation::Helmholtz { wavenumber: 3.0 }), [ripple(), ripple()]),
    ];
    for (still, [first, second]) in cases {
        let family = |rng: &mut Rng, mark: fn(Boundary<2>) -> Boundary<2>| {
            let egg = Boundary::new("egg", tossed(rng, &egg, [-1.0, 0.0]), first.clone());
            let wedge = Boundary::new("wedge", tossed(rng, &wedge, [1.0, 0.0]), second.clone());
            still.clone().boundary(mark(egg)).boundary(mark(wedge))
        };
        walk(&family, (1e-6, [0.0, 1.2]), 2);
    }
}

#[test]
fn one_of_many_pillars_with_given_nodes_refactors_nothing() {
    let egg = Curve::ellipse([0.0; 2], [0.15, 0.1]).unwrap();
    let family = |rng: &mut Rng, mark: fn(Boundary<2>) -> Boundary<2>| {
        let pillar = |index: i32| {
            let shape = circle(f64::from(index % 4) * 2.0 - 3.0, f64::from(index / 4) * 2.0 - 3.0, 0.3);
            Boundary::new(format!("pillar {index}"), shape, moving([0.0; 2])).nodes(32)
        };
        let wall = Boundary::new("wall", circle(0.0, 0.0, 6.0), moving([1.0, 0.0])).nodes(256);
        let egg = Boundary::new("egg", tossed(rng, &egg, [0.0; 2]), sinking()).nodes(64);
        interior(STOKES, (0..16).map(pillar).chain([wall, mark(egg)]))
    };
    assert_eq!(walk(&family, (1e-5, [0.0, 2.0]), 2), [0, 0]);
}

#[test]
fn a_wall_and_all_in_it_move_far_and_refactor_nothing() {
    let shapes = [circle(0.0, 0.0, 2.0), circle(0.1, 0.0, 0.2)];
    let family = |rng: &mut Rng, mark: fn(Boundary<2>) -> Boundary<2>| {
        let (angle, shift) = (6.0 * rng.f64(), jitter(rng, [0.0; 2], 0.8));
        let boundary = |index: usize| {
            let shape = shapes[index].rotated(angle).translated(shift);
            mark(Boundary::new(format!("{index}"), shape, held(index as f64)))
        };
        interior(Equation::Laplace, [0, 1].map(boundary))
    };
    assert_eq!(walk(&family, (1e-6, [0.0, 1.1]), 2), [0, 0]);
}

fn in_space(
    shape: &Shape<3>,
    (equation, [own, other]): (Equation, [Condition<3>; 2]),
    tolerance: f64,
) -> Vec<usize> {
    let family = |rng: &mut Rng, mark: fn(Boundary<3>) -> Boundary<3>| {
        let still = Boundary::new("still", shape.clone(), other.clone()).refine(false);
        let mover = Boundary::new("mover", thrown(rng, shape, [4.5, 0.0, 0.0]), own.clone()).refine(false);
        exterior(equation, [still, mark(mover)])
    };
    walk(&family, (tolerance, [2.0, 1.0, 0.0]), 2)
}

fn equations() -> [(Equation, [Condition<3>; 2]); 3] {
    [
        (STOKES, [sinking(), moving([1.0, 0.0, 0.0])]),
        (Equation::Laplace, [held(1.0), Condition::flux(|_, normal: &Vector3<f64>| normal.x)]),
        (Equation::Helmholtz { wavenumber: 1.0 }, [ripple(), ripple()]),
    ]
}

#[test]
fn curved_panels_turn() {
    let egg = Surface::ellipsoid([0.0; 3], [1.0, 0.8, 0.7]).unwrap();
    for case in equations() {
        in_space(&egg, case, 3e-3);
    }
}

#[test]
fn triangles_turn_and_refactor_nothing() {
    for case in equations() {
        assert_eq!(in_space(&faceted(320, [1.0, 0.8, 0.7]), case, 1e-2), [0, 0]);
    }
}

/// A plane at this `depth` below the origin.
fn floor<const D: usize>(depth: f64, condition: Condition<D>) -> Plane<D> {
    let up = SVector::<f64, D>::from_fn(|axis, _| f64::from(axis + 1 == D));
    Plane::new("floor", up * -depth, up, condition)
}

#[test]
fn a_body_moves_beside_a_plane() {
    let [egg, wedge] = egg_and_wedge();
    for (equation, own, plane) in
        [(STOKES, sinking(), moving([0.0; 2])), (Equation::Laplace, held(1.0), held(0.0))]
    {
        let family = |rng: &mut Rng, mark: fn(Boundary<2>) -> Boundary<2>| {
            let still = Boundary::new("wedge", wedge.translated([2.0, 0.0]), plane.clone());
            let egg = Boundary::new("egg", tossed(rng, &egg, [0.0; 2]), own.clone());
            exterior(equation, [still, mark(egg)]).plane(floor(0.9, plane.clone()))
        };
        walk(&family, (1e-6, [1.0, 1.0]), 2);
    }
    let egg = faceted(320, [1.0, 0.8, 0.7]);
    for (equation, own, plane) in
        [(STOKES, sinking(), moving([0.0; 3])), (Equation::Laplace, held(1.0), held(0.0))]
    {
        let family = |rng: &mut Rng, mark: fn(Boundary<3>) -> Boundary<3>| {
            let egg = Boundary::new("egg", thrown(rng, &egg, [0.0; 3]), own.clone()).refine(false);
            exterior(equation, [mark(egg)]).plane(floor(1.5, plane.clone()))
        };
        assert_eq!(walk(&family, (1e-2, [2.0, 1.0, 0.0]), 2), [0, 0]);
    }
}

/// The contrasts give one band, two bands with a floating subdomain, and a mover within such a one.
#[test]
fn a_body_moves_among_materials() {
    let ([egg, _], wall) = (egg_and_wedge(), Boundary::new("wall", circle(0.0, 0.0, 6.0), held(0.0)));
    for (permittivity, place, own) in
        [(3.0, -2.5, held(1.0)), (1e4, -2.5, held(1.0)), (80.0, 2.0, Condition::charge(1.0))]
    {
        let glass = Material::new("glass", circle(2.0, 0.0, 2.0), permittivity);
        let family = |rng: &mut Rng, mark: fn(Boundary<2>) -> Boundary<2>| {
            let egg = Boundary::new("egg", tossed(rng, &egg, [place, 0.0]), own.clone());
            interior(Equation::Laplace, [wall.clone(), mark(egg)]).material(glass.clone())
        };
        walk(&family, (1e-6, [0.0, 3.0]), 2);
    }
    let (egg, glass) =
        (faceted(320, [1.0, 0.8, 0.7]), Material::new("glass", Surface::sphere([0.0; 3], 1.0).unwrap(), 3.0));
    let family = |rng: &mut Rng, mark: fn(Boundary<3>) -> Boundary<3>| {
        let egg = Boundary::new("egg", thrown(rng, &egg, [6.0, 0.0, 0.0]), held(1.0)).refine(false);
        exterior(Equation::Laplace, [mark(egg)]).material(glass.clone())
    };
    assert_eq!(walk(&family, (1e-2, [2.0, 1.0, 0.0]), 2), [0, 0]);
}

/// A body whose front, beyond a slanted plane that moves with it, is insulated.
fn janus<const D: usize>(shape: Shape<D>, front: SVector<f64, D>) -> Boundary<D> {
    let center = shape.centroid();
    let cap = Part::new("cap", move |at: &Point<f64, D>, _| (at - center).dot(&front) > 0.1);
    Boundary::new("janus", shape, held(1.0)).part(cap.condition(Condition::flux(|_, _| 0.0)))
}

#[test]
fn parts_move_with_their_body_and_refactor_nothing() {
    let (egg, post) = (egg_and_wedge()[0].clone(), Boundary::new("post", circle(9.0, 0.0, 0.5), held(0.0)));
    let family = |rng: &mut Rng, mark: fn(Boundary<2>) -> Boundary<2>| {
        let (angle, shift) = (6.0 * rng.f64(), jitter(rng, [0.0; 2], 0.3));
        let body =
            janus(egg.rotated(angle).translated(shift), [(angle + 0.4).cos(), (angle + 0.4).sin()].into());
        exterior(Equation::Laplace, [post.clone(), mark(body)])
    };
    assert_eq!(walk(&family, (1e-4, [2.0, 1.0]), 2), [0, 0]);
    for egg in [Surface::ellipsoid([0.0; 3], [1.0, 0.8, 0.7]).unwrap(), faceted(320, [1.0, 0.8, 0.7])] {
        let family = |rng: &mut Rng, mark: fn(Boundary<3>) -> Boundary<3>| {
            let (turn, shift) = (Vector3::from(jitter(rng, [0.0; 3], 2.0)), jitter(rng, [0.0; 3], 0.2));
            let front = Rotation3::new(turn) * Vector3::new(0.3, 0.2, 1.0);
            exterior(Equation::Laplace, [mark(janus(egg.rotated(turn).translated(shift), front))])
        };
        assert_eq!(walk(&family, (2e-2, [2.0, 1.0, 0.0]), 2), [0, 0]);
    }
}

#[test]
fn copies_share_their_factors_and_a_crowd_is_solved_by_products() {
    let row = |count: i32, mark: fn(Boundary<3>) -> Boundary<3>| {
        let ball = |index: i32| {
            let shape =
                Surface::sphere([8.0 * f64::from(index % 8), 8.0 * f64::from(index / 8), 0.0], 1.0).unwrap();
            mark(Boundary::new(format!("{index}"), shape, sinking()))
        };
        solve(&exterior(STOKES, (0..count).map(ball)), 1e-2)
    };
    let (crowd, plain) = (row(80, Boundary::movable), row(80, |boundary| boundary.moving(false)));
    assert_eq!(crowd.report().factor_bytes, row(2, Boundary::movable).report().factor_bytes);
    for (name, _) in crowd.loads() {
        let [found, plain] = [&crowd, &plain].map(|solution| solution.motion(name).unwrap().velocity);
        assert!((found - plain).norm() < 1e-2 * plain.norm(), "{found} {plain}");
    }
}
