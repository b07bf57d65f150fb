//! Every input of a problem is changed, in turn and at random, and each update must have the bits of a fresh run.
//!
//! A new feature joins by adding an [`Input`]. What a change leaves alone stays a clone, so that the solver finds it in its
//! caches, and a key that lacks the changed input shows.

use super::*;
use fastrand::Rng;
use reskel::geometry::{Shape, Surface};
use reskel::nalgebra::Complex;
use reskel::tree::Orthtree;
use reskel::{Ambient, Error, Material, Parallelism, Part, Plane, Precision};
use std::any::Any;
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Input {
    Family,
    Coefficient,
    Exterior,
    Placement,
    WallKind,
    WallData,
    Length,
    PartPlace,
    PartKind,
    BodyPlace,
    BodyShape,
    BodyKind,
    BodyData,
    BodyNodes,
    BodyMoves,
    Joined,
    Substrate,
    Second,
    Reversed,
    Permittivity,
    MaterialPlace,
    PlaneKind,
    PlanePlace,
    AmbientField,
    ProbePlace,
}
use Input::*;

/// Each input, and how many values it has.
const INPUTS: [(Input, usize); 25] = [
    (Family, 3),
    (Coefficient, 3),
    (Exterior, 2),
    (Placement, 3),
    (WallKind, 3),
    (WallData, 3),
    (Length, 3),
    (PartPlace, 3),
    (PartKind, 4),
    (BodyPlace, 3),
    (BodyShape, 2),
    (BodyKind, 4),
    (BodyData, 2),
    (BodyNodes, 2),
    (BodyMoves, 2),
    (Joined, 3),
    (Substrate, 3),
    (Second, 4),
    (Reversed, 2),
    (Permittivity, 4),
    (MaterialPlace, 2),
    (PlaneKind, 3),
    (PlanePlace, 2),
    (AmbientField, 3),
    (ProbePlace, 2),
];

const LAPLACE: usize = 0;
const FLOW: usize = 1;

/// The value of each input that is not zero.
type Inputs = BTreeMap<Input, usize>;

/// Problems that between them give every input an effect.
const STARTS: [&[(Input, usize)]; 6] = [
    &[(WallKind, 1), (BodyKind, 0), (PartPlace, 1), (PartKind, 2), (Permittivity, 2)],
    &[(Family, FLOW), (PartPlace, 1), (PartKind, 1), (BodyKind, 2)],
    &[(Exterior, 1), (PlaneKind, 1), (AmbientField, 1), (BodyKind, 3)],
    &[(WallKind, 1), (BodyKind, 1), (BodyMoves, 1), (Second, 2)],
    &[(Family, FLOW), (BodyKind, 3), (Second, 1)],
    &[(Family, 2), (Exterior, 1)],
];

/// Makes problems, and each of their pieces only once.
struct Workshop<const D: usize> {
    /// The unit ball, and any sheet of about that size.
    ball: Shape<D>,
    sheet: Option<Shape<D>>,
    made: RefCell<HashMap<String, Box<dyn Any>>>,
}

fn axis<const D: usize>(index: usize) -> SVector<f64, D> {
    SVector::from_fn(|axis, _| f64::from(axis == index))
}

impl<const D: usize> Workshop<D> {
    fn once<T: Clone + 'static>(&self, key: impl std::fmt::Debug, make: impl FnOnce() -> T) -> T {
        let known = self.made.borrow().get(&format!("{key:?}")).and_then(|made| made.downcast_ref().cloned());
        known.unwrap_or_else(|| {
            let made = make();
            self.made.borrow_mut().insert(format!("{key:?}"), Box::new(made.clone()));
            made
        })
    }

    /// Its data conserves what flows, so that any kinds go together.
    fn condition(&self, family: usize, kind: usize, data: usize, length: f64) -> Condition<D> {
        let (size, level) = [(1.0, 0.0), (3.0, 0.0), (1.0, 300.0)][data];
        let value = move |_: &Point<f64, D>, normal: &SVector<f64, D>| level + size * normal[0];
        let plain = self.once(("condition", family, kind, data, (family, kind) == (LAPLACE, 2)), || {
            match (family, kind) {
                (LAPLACE, 1) => Condition::flux(move |_, normal| size * normal[0]),
                (LAPLACE, 3) => Condition::charge(size - 1.0),
                (LAPLACE, _) => Condition::value(value),
                (FLOW, 1) => Condition::pressure(value),
                (FLOW, 3) => Condition::free(axis::<D>(0) * size, [0.0; 3]),
                (FLOW, _) => Condition::velocity(move |_, normal| axis::<D>(1) * (level + size * normal[0])),
                _ => Condition::wave(move |_, normal| Complex::new(size, normal[1])),
            }
        });
        match (family, kind) {
            (LAPLACE, 2) => {
                self.once(("transfer", data, length), || Condition::transfer(length.recip(), value))
            }
            (FLOW, 2) => plain.slip(length),
            _ => plain,
        }
    }

    fn problem(&self, inputs: &Inputs) -> Problem<D> {
        let of = |input: Input| inputs.get(&input).copied().unwrap_or(0);
        let (family, coefficient) = (of(Family), [1.0, 2.0, 3.5][of(Coefficient)]);
        let equation = [
            Equation::Laplace,
            Equation::Stokes { viscosity: coefficient },
            Equation::Helmholtz { wavenumber: coefficient },
        ];
        let (shift, scale) = [(0.0, 1.0), (8.0, 1.0), (0.0, 2.0)][of(Placement)];
        let place = |shape: &Shape<D>, radius: f64, center: SVector<f64, D>| {
            shape.scaled(radius * scale).translated((center + axis(0) * shift) * scale)
        };
        let condition = |kind, data| self.condition(family, kind, data, [0.1, 0.3, 1e4][of(Length)]);

        let mut wall = Boundary::new(
            "wall",
            place(&self.ball, 1.0, SVector::zeros()),
            condition(of(WallKind), of(WallData)),
        );
        if let Some(edge) = [None, Some(0.0), Some(0.5)][of(PartPlace)] {
            let part =
                self.once(("part", edge), || Part::<D>::new("cap", move |_, normal| normal[D - 1] > edge));
            wall = wall.part(if of(PartKind) > 0 {
                part.condition(condition(of(PartKind) % 3, 0))
            } else {
                part
            });
        }
        let oval = self.ball.stretched(SVector::repeat(1.0) - axis::<D>(1) * (0.2 * of(BodyShape) as f64));
        let shape = place(&oval, 0.2, axis(0) * [0.35, 0.351, 0.42][of(BodyPlace)]);
        let mut body = Boundary::new("body", shape, condition(of(BodyKind), of(BodyData)));
        body = if of(BodyNodes) > 0 { body.nodes(80) } else { body };
        body = if of(BodyMoves) > 0 { body.movable() } else { body };
        let second = |shape: &Shape<D>, kind| {
            Boundary::new("second", place(shape, 0.15, axis(0) * -0.5), condition(kind, 1))
        };
        let second = match of(Second) {
            0 => None,
            3 => self.sheet.as_ref().map(|sheet| second(sheet, 0)),
            kind => Some(second(&self.ball, kind - 1)),
        };
        let bump = [None, Some(0.25), Some(0.3)][of(Joined)].map(|radius| {
            Boundary::new(
                "bump",
                place(&self.ball, radius, -axis(D - 1)),
                condition(of(WallKind), of(WallData)),
            )
            .joined(true)
        });
        let mut boundaries = Vec::from_iter(
            (of(Exterior) == 0).then_some(wall).into_iter().chain([body]).chain(second).chain(bump),
        );
        if of(Reversed) > 0 {
            boundaries.reverse();
        }

        let mut problem = [interior, exterior][of(Exterior)](equation[family], boundaries);
        if let Some(permittivity) = [None, Some(4.0), Some(1e6), Some(1e-6)][of(Permittivity)] {
            let shape = place(&self.ball, [0.42, 0.45][of(MaterialPlace)], axis(0) * 0.33);
            problem = problem.material(Material::new("coat", shape, permittivity));
        }
        if let Some(height) = [None, Some(-0.6), Some(0.05)][of(Substrate)] {
            let point = axis::<D>(D - 1) * (height * scale);
            problem = problem.material(Material::substrate("base", point, axis(D - 1), 3.0));
        }
        if of(PlaneKind) > 0 {
            let zero = self.once(("plane", family, of(PlaneKind)), || match (family, of(PlaneKind)) {
                (FLOW, _) => moving([0.0; D]),
                (_, 1) => Condition::flux(|_, _| 0.0),
                _ => held(0.0),
            });
            let point = axis::<D>(D - 1) * (-[0.8, 0.9][of(PlanePlace)] * scale);
            problem = problem.plane(Plane::new("floor", point, axis(D - 1), zero));
        }
        if let Some(level) = [None, Some(0.0), Some(40.0)][of(AmbientField)] {
            problem = problem.ambient(self.once(("ambient", family, level), || match family {
                FLOW => Ambient::flow(move |point: &Point<f64, D>| axis::<D>(0) * (level + point[1])),
                _ => Ambient::potential(move |point: &Point<f64, D>| level + point[0]),
            }));
        }
        let probe = axis::<D>(0) * (0.35 + shift) + axis(1) * [0.6, 0.25][of(ProbePlace)];
        problem.probe("probe", probe * scale)
    }
}

/// All that must not depend on how a solver came to its problem. Debug output tells every bit of a float.
fn outcome<const D: usize>(solver: &Result<Solver<D>, Error>) -> Result<String, String> {
    let solution = solver.as_ref().map_err(Error::to_string)?.solution();
    let report = solution.report();
    let fields = solution.fields(&[0.0, 8.0].map(|shift| (axis::<D>(0) * shift + axis::<D>(1) * 0.3).into()));
    let free = ["wall", "body"]
        .map(|name| (solution.value(name), solution.motion(name), solution.part(name, "cap")));
    let quality = (report.unknowns, report.residual, report.error_estimate, &report.warnings);
    Ok(format!("{:?}", (solution.loads(), fields, free, quality)))
}

/// From each start, changes each input that `is_tried` there, and then walks so many `steps` at random. It gives the inputs
/// that were seen to change a solution.
fn check<const D: usize>(
    workshop: Workshop<D>,
    options: Options<D>,
    is_tried: impl Fn(usize, Input) -> bool,
    steps: usize,
) -> BTreeSet<Input> {
    let mut effective = BTreeSet::new();
    for (seed, start) in STARTS.into_iter().enumerate() {
        // A fork inherits its options, so each start has its own.
        let options = match seed % 3 {
            0 => options.clone(),
            1 => options.clone().tree(Orthtree).precision(Precision::Single),
            _ => options.clone().compression(1e-7),
        };
        let (mut rng, mut inputs) = (Rng::with_seed(seed as u64), Inputs::from_iter(start.iter().copied()));
        let mut solver = Solver::new(&workshop.problem(&inputs), &options).unwrap();
        let in_turn = INPUTS.into_iter().filter(|&(input, _)| is_tried(seed, input)).map(|input| vec![input]);
        let mut changes = Vec::from_iter(in_turn.map(|change| (change, false)));
        changes.extend((0..steps).map(|_| (rng.choose_multiple(INPUTS, 2), true)));
        for (change, is_kept) in changes {
            let mut next = inputs.clone();
            for &(input, count) in &change {
                let value = next.entry(input).or_default();
                *value = (*value + rng.usize(1..count)) % count;
            }
            let problem = workshop.problem(&next);
            let fork = solver.fork(&problem);
            let fresh = Solver::new(&problem, &options.clone().parallelism(Parallelism::Sequential));
            assert_eq!(outcome(&fork), outcome(&fresh), "from {inputs:?} to {next:?}");
            if !is_kept && fork.is_ok() && outcome(&fork) != outcome(&Ok(solver.clone())) {
                effective.insert(change[0].0);
            }
            if let (Ok(fork), true) = (fork, is_kept) {
                (solver, inputs) = (fork, next);
            }
        }
    }
    effective
}

#[test]
fn in_the_plane() {
    let sheet = Curve::sheet([[-1.0, 0.0], [1.0, 0.5]]).ok();
    let workshop = Workshop { ball: circle(0.0, 0.0, 1.0), sheet, made: RefCell::default() };
    let effective = check(workshop, Options::default().tolerance(1e-3), |_, _| true, 40);
    assert_eq!(effective, INPUTS.into_iter().map(|(input, _)| input).collect());
}

/// A solve costs far more here, so each start changes only the inputs that matter most to it.
#[test]
fn in_space() {
    let tried: [&[Input]; 6] = [
        &[Permittivity, MaterialPlace, Length, PartKind, Substrate],
        &[Coefficient, PartPlace, WallData],
        &[PlaneKind, PlanePlace, AmbientField, Placement, BodyData],
        &[BodyKind, BodyMoves, BodyPlace, WallKind, Exterior, Reversed, ProbePlace],
        &[Second, BodyShape],
        &[Coefficient, Family, BodyNodes, Joined],
    ];
    let workshop =
        Workshop { ball: Surface::sphere([0.0; 3], 1.0).unwrap(), sheet: None, made: RefCell::default() };
    let effective =
        check(workshop, Options::default().tolerance(3e-2), |start, input| tried[start].contains(&input), 2);
    assert_eq!(effective, INPUTS.into_iter().map(|(input, _)| input).collect());
}
