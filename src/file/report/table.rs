//! Reports for people: rounded numbers in aligned columns.

use serde_json::Value;

/// Significant digits in a table. JSON has them all.
pub const DIGITS: usize = 7;

/// `value` to at most `digits` significant digits, with an exponent if it is very large or small.
pub fn number(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 {
        "0".into()
    } else if (1e-3..1e7).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

/// A value on one line. Control characters in a user's names must not reach the terminal.
pub fn cell(value: &Value) -> String {
    match value {
        Value::Number(float) if float.is_f64() => number(float.as_f64().unwrap_or_default(), DIGITS),
        Value::Array(list) => format!("({})", Vec::from_iter(list.iter().map(cell)).join(", ")),
        Value::Object(fields) => {
            Vec::from_iter(fields.iter().map(|(name, value)| format!("{name} = {}", cell(value)))).join(", ")
        }
        Value::String(text) => text.replace(char::is_control, " "),
        Value::Null => "-".into(),
        other => other.to_string(),
    }
}

/// One row, with its cells padded to `widths`.
pub fn row(cells: &[String], widths: &[usize]) -> String {
    // `format!` panics at a width past `u16::MAX`, and an expression that heads a column may be longer.
    let padded = |(cell, width): (&String, &usize)| {
        cell.clone() + &" ".repeat(width.saturating_sub(cell.chars().count()) + 2)
    };
    cells.iter().zip(widths).map(padded).collect::<String>().trim_end().into()
}

pub fn aligned(rows: &[Vec<String>]) -> String {
    /// One long cell should not push the others off the screen.
    const WIDEST: usize = 60;
    let width = |column: usize| rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max();
    let widths = Vec::from_iter((0..).map_while(width).map(|width| width.min(WIDEST)));
    Vec::from_iter(rows.iter().map(|cells| row(cells, &widths))).join("\n")
}

/// The report of a solve, an optimisation or a matrix.
pub fn summary(report: &Value) -> String {
    let mut sections = vec![overview(report)];
    sections.extend(entries("probe", &report["probes"]));
    sections.extend(entries("boundary", &report["boundaries"]));
    sections.extend(
        ["capacitance", "resistance", "mobility"].iter().filter_map(|name| matrix(name, report.get(name)?)),
    );
    for (name, rates) in report["derivatives"].as_object().into_iter().flatten() {
        sections.extend(entries(&format!("d probe / d {name}"), &rates["probes"]));
        sections.extend(entries(&format!("d boundary / d {name}"), &rates["boundaries"]));
    }
    sections.extend(report.get("optimization").map(history));
    Vec::from_iter(sections.iter().map(|rows| aligned(rows))).join("\n\n")
}

fn overview(report: &Value) -> Vec<Vec<String>> {
    let short = |value: &Value, unit: f64| value.as_f64().map_or("-".into(), |value| number(value / unit, 2));
    let [equation, dimension, unknowns] = ["equation", "dimension", "unknowns"].map(|key| cell(&report[key]));
    let seconds = report["seconds"].as_object().into_iter().flatten();
    let seconds = seconds.map(|(phase, time)| format!("{phase} {:.3}", time.as_f64().unwrap_or_default()));
    let megabytes = short(&report["factor_bytes"], 1e6);
    let rows = [
        ("problem", format!("{equation} in {dimension}D, {unknowns} unknowns")),
        ("parameters", cell(&report["parameters"])),
        ("objective", report.get("objective").map(cell).unwrap_or_default()),
        ("residual", short(&report["residual"], 1.0)),
        ("error estimate", short(&report["error_estimate"], 1.0)),
        ("factorization", format!("{} boxes, {megabytes} MB", report["boxes"]["total"])),
        ("seconds", Vec::from_iter(seconds).join(", ")),
    ];
    rows.into_iter()
        .filter(|(_, text)| !text.is_empty())
        .map(|(name, text)| vec![name.into(), text])
        .collect()
}

/// A row for each probe or boundary, and beneath a boundary for each of its parts.
fn entries(title: &str, entries: &Value) -> Option<Vec<Vec<String>>> {
    let mut named = Vec::new();
    for (name, entry) in entries.as_object().filter(|entries| !entries.is_empty())? {
        let parts = entry["parts"].as_object().into_iter().flatten();
        named.push((name.clone(), entry));
        named.extend(parts.map(|(part, entry)| (format!("  {part}"), entry)));
    }
    let mut columns = Vec::new();
    for key in named.iter().filter_map(|(_, entry)| entry.as_object()).flat_map(|fields| fields.keys()) {
        if key != "inside" && key != "parts" && !columns.contains(key) {
            columns.push(key.clone());
        }
    }
    let mut rows = vec![[&[title.into()], &columns[..]].concat()];
    for (name, entry) in named {
        let mut cells =
            Vec::from_iter(columns.iter().map(|column| entry.get(column).map(cell).unwrap_or_default()));
        if entry["inside"] == false {
            cells.retain(|cell| !cell.is_empty());
            cells.push("outside the domain".into());
        }
        rows.push([cell(&name.into())].into_iter().chain(cells).collect());
    }
    Some(rows)
}

fn matrix(title: &str, matrix: &Value) -> Option<Vec<Vec<String>>> {
    let labels = Vec::from_iter(matrix["labels"].as_array()?.iter().map(cell));
    let mut rows = vec![[&[title.into()], &labels[..]].concat()];
    for (label, entries) in labels.into_iter().zip(matrix["matrix"].as_array()?) {
        rows.push([label].into_iter().chain(entries.as_array()?.iter().map(cell)).collect());
    }
    Some(rows)
}

fn history(optimization: &Value) -> Vec<Vec<String>> {
    let mut rows = vec![["step", "solves", "objective", "parameters"].map(String::from).to_vec()];
    for (step, iterate) in optimization["history"].as_array().into_iter().flatten().enumerate() {
        let cells = ["solves", "objective", "parameters"].map(|key| cell(&iterate[key]));
        rows.push([step.to_string()].into_iter().chain(cells).collect());
    }
    rows.push(vec!["end".into(), cell(&optimization["solves"]), cell(&optimization["stop"])]);
    rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_short() {
        let table =
            [(-0.0, "0"), (0.1 + 0.2, "0.3"), (-4.18879020, "-4.189"), (1.5e-9, "1.5e-9"), (2e7, "2e7")];
        for (value, text) in table {
            assert_eq!(number(value, 4), text);
        }
    }

    #[test]
    fn cells_are_padded_to_any_width() {
        let cells = ["é", "b"].map(String::from);
        assert_eq!(row(&cells, &[3, 3]), "é    b");
        assert_eq!(row(&cells, &[70_000, 1]).chars().count(), 70_003);
    }
}
