//! `reskel inspect`.

use std::path::Path;

use reskel::file::failure::{Failure, Result};
use reskel::file::problem::has_an_outside;
use reskel::file::report::{self, table};
use reskel::geometry::{Bounds, Drawing, Mesh, Outline, ReadError, Soup, Surface, Traced};
use serde_json::{Value, json};

use crate::cli::console::Console;

/// The summary lists at most so many loops of a layer.
const SHOWN_LOOPS: usize = 8;
/// Each layer takes a pass over the drawing, so no more are described.
const MOST_LAYERS: usize = 1000;

pub fn run(path: &Path, is_sheet: bool, as_json: bool, console: &Console) -> Result<()> {
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
        let failure =
            Failure::input(format!("{} is a problem file, not a mesh or an outline", path.display()));
        return Err(failure.help("run it with `reskel solve`"));
    }
    console.begin("reading");
    let is_drawing = Drawing::is_drawing_file(path);
    let is_mesh = !is_drawing && Mesh::is_mesh_file(path);
    let report = match (is_drawing, is_mesh) {
        (true, _) => drawing(path, is_sheet),
        (_, true) => mesh(path, is_sheet),
        _ if is_sheet => {
            Err(ReadError::Format("--sheet goes with a mesh or a drawing, and this is neither".into()))
        }
        _ => outline(path),
    };
    let report = report.map_err(|error| {
        let failure = Failure::input(format!("{}: {error}", path.display()));
        match error {
            ReadError::Shape(error) if is_mesh && !is_sheet && has_an_outside(&error) => failure.help(
                "`reskel drag` and `reskel capacitance` take it as it is, and so does `reskel solve` where it is seen \
                 from outside, with a `value`, a `charge`, a `velocity` or a `force`",
            ),
            _ => failure,
        }
    })?;
    console.print(if as_json { format!("{report:#}") } else { summary(&report) })
}

type Description = std::result::Result<Value, ReadError>;

fn mesh(path: &Path, is_sheet: bool) -> Description {
    let mesh = if is_sheet { Soup::read(path)?.into_sheet()? } else { Mesh::read(path)? };
    Ok(json!({
        "version": report::VERSION,
        "dimension": 3,
        "bodies": mesh.body_count(),
        "triangles": mesh.triangle_count(),
        "area": mesh.area(),
        "volume": if is_sheet { 0.0 } else { Surface::from(mesh.clone()).enclosed() },
        "bounds": corners(&mesh.bounds()),
        "groups": mesh.groups(),
        "repairs": mesh.repairs(),
    }))
}

/// A drawing is refused only if neither all of it nor any layer makes a shape.
fn drawing(path: &Path, is_sheet: bool) -> Description {
    let drawing = Drawing::read(path)?;
    let trace = |group| if is_sheet { drawing.sheet(group) } else { drawing.curve(group) };
    let (names, mut notes, mut layers) = (drawing.layers(), drawing.notes(), Vec::new());
    notes.extend(
        (names.len() > MOST_LAYERS).then(|| format!("described {MOST_LAYERS} of {} layers", names.len())),
    );
    for &name in names.iter().take(MOST_LAYERS) {
        layers.push(with_shape(json!({ "name": name }), &trace(Some(name)), Vec::new()));
    }
    let whole = match trace(None) {
        Err(error) if layers.iter().all(|layer| layer.get("refusal").is_some()) => return Err(error),
        whole => whole,
    };
    let mut report = with_shape(
        json!({ "version": report::VERSION, "dimension": 2, "unit": drawing.unit() }),
        &whole,
        notes,
    );
    report["layers"] = layers.into();
    Ok(report)
}

/// `report` with the description of a shape or its refusal, and with `notes` before its repairs.
fn with_shape(
    mut report: Value,
    traced: &std::result::Result<Traced, ReadError>,
    mut notes: Vec<String>,
) -> Value {
    match traced {
        Ok(Traced { curve, depths, repairs, .. }) => {
            let loops = curve.loops().into_iter().zip(depths).map(
                |(own, depth)| json!({ "hole": depth % 2 == 1, "area": own.enclosed(), "bounds": corners(&own.bounds()) }),
            );
            report["bodies"] = depths.len().into();
            report["area"] = curve.enclosed().into();
            report["bounds"] = corners(&curve.bounds());
            report["loops"] = loops.collect();
            notes.extend_from_slice(repairs);
        }
        Err(error) => report["refusal"] = error.to_string().into(),
    }
    report["repairs"] = notes.into();
    report
}

fn outline(path: &Path) -> Description {
    let outline = Outline::read(path)?;
    Ok(json!({
        "version": report::VERSION,
        "dimension": 2,
        "bodies": 1,
        "points": outline.points().len(),
        "length": outline.length(),
        "area": outline.area(),
        "bounds": corners(&outline.bounds()),
        "repairs": outline.repairs(),
    }))
}

fn corners<const D: usize>(bounds: &Bounds<D>) -> Value {
    json!({ "min": bounds.min.coords.as_slice(), "max": bounds.max.coords.as_slice() })
}

fn summary(report: &Value) -> String {
    let (mut rows, layers) = (rows(report), report["layers"].as_array().map_or(&[][..], Vec::as_slice));
    for layer in layers {
        rows.push(Vec::new());
        rows.append(&mut self::rows(layer));
    }
    table::aligned(&rows)
}

fn rows(report: &Value) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    let mut add = |name: &str, cell: String| rows.push(vec![name.into(), cell]);
    for (name, value) in report.as_object().into_iter().flatten() {
        match (name.as_str(), value) {
            ("version" | "layers", _) | (_, Value::Null) => {}
            ("name", _) => add("layer", table::cell(value)),
            ("groups", Value::Array(list)) => list.iter().for_each(|group| add("group", table::cell(group))),
            ("repairs", Value::Array(list)) if list.is_empty() && report.get("name").is_none() => {
                add(name, "none".into())
            }
            ("repairs", Value::Array(list)) => {
                list.iter().for_each(|repair| add("repair", table::cell(repair)))
            }
            ("loops", Value::Array(list)) => {
                for own in list.iter().take(SHOWN_LOOPS).filter(|_| list.len() > 1) {
                    let [area, bounds] = [&own["area"], &own["bounds"]].map(table::cell);
                    add(if own["hole"] == true { "hole" } else { "loop" }, format!("area {area}, {bounds}"));
                }
                if list.len() > SHOWN_LOOPS {
                    add("", format!("and {} more", list.len() - SHOWN_LOOPS));
                }
            }
            _ => add(name, table::cell(value)),
        }
    }
    rows
}
