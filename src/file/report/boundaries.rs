//! What a report says of the boundaries and their parts.

use crate::Solution;
use serde_json::{Map, Value};

use crate::file::problem::{BoundaryEntry, Instance, Kind, ProblemFile};
use crate::file::quantity::{self, Quantity};

type Entry = Map<String, Value>;

/// An entry for each enabled boundary, in the order of the file.
pub fn describe<const D: usize>(file: &ProblemFile, instance: &Instance<D>, solution: &Solution<D>) -> Entry {
    let enabled = file.boundaries.iter().zip(&instance.built);
    let enabled = enabled.filter_map(|(entry, built)| Some((entry, &built.as_ref()?.shape)));
    let boundaries = enabled.zip(solution.loads()).map(|((entry, shape), (name, load))| {
        let motion = solution.motion(name).as_ref().map(quantity::motion_numbers).unwrap_or_default();
        let value = Vec::from_iter(solution.value(name));
        let own = [quantity::load_numbers(load), vec![shape.enclosed()], motion, value].concat();
        let parts = entry.parts.iter().filter_map(|part| solution.part(name, &part.name)).map(|part| {
            let flow = (file.kind == Kind::Stokes).then_some(part.flow);
            quantity::load_numbers(&part.load).into_iter().chain(flow).chain(part.value).collect()
        });
        (name.clone(), of_boundary(file, entry, &own, parts))
    });
    let plane = file.plane.as_ref().and_then(|plane| solution.load(&plane.name));
    with_plane(file, boundaries.collect(), plane.map(quantity::load_numbers))
}

/// The same with zeros, for every boundary.
pub fn outline(file: &ProblemFile) -> Entry {
    /// More numbers than any entry takes.
    const ZEROS: [f64; 16] = [0.0; 16];
    let boundary = |entry: &BoundaryEntry| {
        (entry.name.clone(), of_boundary(file, entry, &ZEROS, std::iter::repeat(ZEROS.to_vec())))
    };
    with_plane(file, file.boundaries.iter().map(boundary).collect(), Some(ZEROS.to_vec()))
}

fn of_boundary(
    file: &ProblemFile,
    entry: &BoundaryEntry,
    own: &[f64],
    parts: impl Iterator<Item = Vec<f64>>,
) -> Value {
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
        (&part.name, with_load(&[&flow, &only(part.floats(), &[quantity::VALUE])], &numbers))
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
