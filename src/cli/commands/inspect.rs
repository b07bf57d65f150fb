//! `reskel inspect`.

use std::path::Path;

use reskel::file::failure::{Failure, Result};
use reskel::file::problem::has_an_outside;
use reskel::file::report::{self, table};
use reskel::geometry::{Bounds, Mesh, Outline, ReadError, Surface};
use serde_json::{Value, json};

use crate::cli::console::Console;

pub fn run(path: &Path, as_json: bool, console: &Console) -> Result<()> {
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
        let failure =
            Failure::input(format!("{} is a problem file, not a mesh or an outline", path.display()));
        return Err(failure.help("run it with `reskel solve`"));
    }
    console.begin("reading");
    let report = describe(path).map_err(|error| {
        let failure = Failure::input(format!("{}: {error}", path.display()));
        match error {
            ReadError::Shape(error) if Mesh::is_mesh_file(path) && has_an_outside(&error) => failure.help(
                "`reskel drag` and `reskel capacitance` take it as it is, and so does `reskel solve` where it is seen \
                 from outside, with a `value`, a `charge`, a `velocity` or a `force`",
            ),
            _ => failure,
        }
    })?;
    console.print(if as_json { format!("{report:#}") } else { summary(&report) })
}

fn describe(path: &Path) -> std::result::Result<Value, ReadError> {
    if Mesh::is_mesh_file(path) {
        let mesh = Mesh::read(path)?;
        return Ok(json!({
            "version": report::VERSION,
            "dimension": 3,
            "bodies": mesh.body_count(),
            "triangles": mesh.triangle_count(),
            "area": mesh.area(),
            "volume": Surface::from(mesh.clone()).enclosed(),
            "bounds": corners(&mesh.bounds()),
            "groups": mesh.groups(),
            "repairs": mesh.repairs(),
        }));
    }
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
    let rows =
        report.as_object().into_iter().flatten().flat_map(|(name, value)| match (name.as_str(), value) {
            ("version", _) => Vec::new(),
            ("groups", Value::Array(list)) => {
                list.iter().map(|group| vec!["group".into(), table::cell(group)]).collect()
            }
            ("repairs", Value::Array(list)) if list.is_empty() => vec![vec![name.clone(), "none".into()]],
            ("repairs", Value::Array(list)) => {
                list.iter().map(|repair| vec!["repair".into(), table::cell(repair)]).collect()
            }
            _ => vec![vec![name.clone(), table::cell(value)]],
        });
    table::aligned(&Vec::from_iter(rows))
}
