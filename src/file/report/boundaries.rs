//! What a report says of the boundaries and their parts.

use crate::Solution;
use serde_json::{Map, Value};

use crate::file::problem::{BoundaryEntry, Instance, Kind, ProblemFile};
use crate::file::quantity::{self, Quantity};

type Entry = Map<String, Value>;

/// An entry for each enabled boundary, in the order of the file.
pub fn describe<const D: usize>(file: &ProblemFile, instance: &Instance<D>, solution: &Solution<D>) -> Entry {
    let (mut boundaries, mut loads) = (Entry::new(), solution.loads().iter());
    for (entry, built) in file.boundaries.iter().zip(&instance.built) {
        let Some(built) = built else { continue };
        let Some((name, load)) = loads.next() else { break };
        let motion = solution.motion(name).as_ref().map(quantity::motion_numbers).unwrap_or_default();
        let own = [
            &quantity::load_numbers(load)[..],
            &[built.shape.enclosed()],
            &motion,
            solution.value(name).as_slice(),
        ]
        .concat();
        let mut parts = Vec::new();
        for part in &entry.parts {
            let Some(part) = solution.part(name, &part.name) else { continue };
            let flow = (file.kind == Kind::Stokes).then_some(part.flow);
            parts
                .push([&quantity::load_numbers(&part.load), flow.as_slice(), part.value.as_slice()].concat());
        }
        boundaries.insert(name.clone(), of_boundary(file, entry, &own, &parts));
    }
    let plane = file.plane.as_ref().and_then(|plane| solution.load(&plane.name));
    with_plane(file, boundaries, plane.map(quantity::load_numbers))
}

/// The same with zeros, for every boundary.
pub fn outline(file: &ProblemFile) -> Entry {
    /// More numbers than any entry takes.
    const ZEROS: [f64; 16] = [0.0; 16];
    let boundary = |entry: &BoundaryEntry| {
        (entry.name.clone(), of_boundary(file, entry, &ZEROS, &vec![ZEROS.to_vec(); entry.parts.len()]))
    };
    with_plane(file, file.boundaries.iter().map(boundary).collect(), Some(ZEROS.to_vec()))
}

fn of_boundary(file: &ProblemFile, entry: &BoundaryEntry, own: &[f64], parts: &[Vec<f64>]) -> Value {
    let with_load = |others: &[&[Quantity]], numbers: &[f64]| {
        quantity::to_json(&[quantity::of_load(file.kind, file.dimension), others.concat()].concat(), numbers)
    };
    let only =
        |is_wanted: bool, quantities: &[Quantity]| if is_wanted { quantities.to_vec() } else { Vec::new() };
    let motion = only(entry.is_free(), &quantity::of_motion(file.dimension));
    let value = only(entry.condition.floats(), &[quantity::VALUE]);
    let mut fields = with_load(&[&[quantity::ENCLOSED], &motion, &value], own);
    let flow = only(file.kind == Kind::Stokes, &[quantity::FLOW]);
    let parts = entry.parts.iter().zip(parts).map(|(part, numbers)| {
        (&part.name, with_load(&[&flow, &only(part.floats(), &[quantity::VALUE])], numbers))
    });
    if !entry.parts.is_empty() {
        fields.insert("parts".into(), Value::from_iter(parts));
    }
    fields.into()
}

/// `boundaries` with the `load` of the plane in its place, if there is one.
fn with_plane(file: &ProblemFile, mut boundaries: Entry, load: Option<Vec<f64>>) -> Entry {
    if let Some((plane, load)) = file.plane.as_ref().zip(load) {
        let earlier = file.boundaries[..plane.position].iter();
        let place = earlier.filter(|entry| boundaries.contains_key(&entry.name)).count();
        let entry = quantity::to_json(&quantity::of_load(file.kind, file.dimension), &load);
        boundaries.shift_insert(place, plane.name.clone(), entry.into());
    }
    boundaries
}
