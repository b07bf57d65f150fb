//! Comma-separated tables that spreadsheets read as they are meant.

use std::io::{self, Write};

use reskel::file::quantity::{AXES, Quantity};

use super::samples::{Samples, is_inside};
use crate::cli::scene::Scene;

/// A number that reads back to the same bits, or an empty cell for NaN.
pub fn number(value: f64) -> String {
    match value.abs() {
        _ if value.is_nan() => String::new(),
        0.0 | 1e-4..1e15 => value.to_string(),
        _ => format!("{value:e}"),
    }
}

/// A cell that stays text. Unless it starts with a letter, a spreadsheet might run it as a formula or turn it
/// into a date, so it gets an apostrophe.
pub fn text(text: &str) -> String {
    let guard = if text.starts_with(|c: char| !c.is_alphabetic() && c != '_') { "'" } else { "" };
    if text.contains([',', ';', '"', '\t', '\n', '\r']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}

pub fn row(cells: impl IntoIterator<Item = String>) -> String {
    Vec::from_iter(cells).join(",")
}

/// A row for each point, with empty values outside the domain.
pub fn write_field(scene: &Scene, samples: &Samples, output: &mut dyn Write) -> io::Result<()> {
    let columns = AXES[..scene.dimension].iter().chain(&["inside"]).map(|&name| name.into());
    writeln!(output, "{}", row(columns.chain(scene.field.iter().flat_map(Quantity::columns))))?;
    samples.each(&mut |point, field| {
        let inside = [f64::from(is_inside(field))];
        let numbers = point.iter().take(scene.dimension).chain(&inside).chain(field);
        writeln!(output, "{}", row(numbers.copied().map(number)))
    })
}

/// A row for the middle of each cell of each boundary.
pub fn write_boundaries(scene: &Scene, output: &mut dyn Write) -> io::Result<()> {
    let measure = [if scene.dimension == 2 { "length" } else { "area" }];
    let columns =
        ["boundary"].iter().chain(&AXES[..scene.dimension]).chain(&measure).map(|&name| name.into());
    let has_parts = scene.skins.iter().any(|skin| !skin.part_names.is_empty());
    writeln!(
        output,
        "{}",
        row(columns.chain(scene.trace.columns()).chain(has_parts.then(|| "part".into())))
    )?;
    for skin in &scene.skins {
        for (index, (cell, values)) in skin.cells().zip(skin.values.chunks(scene.trace.size())).enumerate() {
            let part = has_parts
                .then(|| skin.parts[index].map(|part| text(&skin.part_names[part])).unwrap_or_default());
            let (middle, measure) = (skin.middle(cell), [skin.measure(cell)]);
            let numbers = middle.iter().take(scene.dimension).chain(&measure).chain(values);
            writeln!(output, "{},{}", text(&skin.name), row(numbers.copied().map(number).chain(part)))?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text() {
        assert_eq!(
            ["post", "=1+1", "1-2", "a,\"b\""].map(text),
            ["post", "'=1+1", "'1-2", "\"a,\"\"b\"\"\""]
        );
    }

    #[test]
    fn numbers_keep_their_bits() {
        for value in [0.1 + 0.2, -0.0, 1e-300, 3.0, f64::MAX] {
            assert_eq!(number(value).parse::<f64>().unwrap().to_bits(), value.to_bits());
        }
    }
}
