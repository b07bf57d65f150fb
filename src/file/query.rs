//! Expressions over the numbers of a report, such as `-probes.centre.velocity[0]`.

use serde_json::Value;

use super::expression::{Expression, Margin, Name};
use super::failure::{Failure, Result};
use super::source::{Place, Source};

#[derive(Clone)]
pub struct Query {
    pub text: String,
    expression: Expression,
    pub place: Place,
}

impl Query {
    pub fn parse(text: &str, place: &Place) -> Result<Self> {
        Ok(Self { text: text.into(), expression: place.parse(text)?, place: place.clone() })
    }

    /// A query that was given with a command-line `option`.
    pub fn from_option(option: &str, text: &str) -> Result<Self> {
        Self::parse(text, &Place::whole(Source::inline(option, text)))
    }

    /// Whether it has a path into the report, rather than bare names alone.
    pub fn has_paths(&self) -> bool {
        self.expression.names().iter().any(|name| name.text.contains(['.', '[']))
    }

    /// See [`Expression::margins`].
    pub fn margins(&self) -> Option<Vec<Margin<Self>>> {
        let query = |expression| Self { expression, ..self.clone() };
        Some(self.expression.margins()?.into_iter().map(|margin| margin.map(query)).collect())
    }

    /// The value in `report`, where a parameter may go by its bare name. It need not be finite.
    pub fn evaluate(&self, report: &Value) -> Result<f64> {
        let values = self.expression.names().iter().map(|name| {
            number(report, &name.text)
                .map_err(|failure| failure.at(&self.place.within(&self.text, name.span.clone())))
        });
        Ok(self.expression.evaluate(&values.collect::<Result<Vec<_>>>()?))
    }

    /// Its rate of change in `report`, if `rates` has those of all the numbers that it names.
    pub fn rate(&self, report: &Value, rates: &Value) -> Option<f64> {
        let both = |name: &Name| Some([number(report, &name.text).ok()?, number(rates, &name.text).ok()?]);
        Some(self.expression.rate(&self.expression.names().iter().map(both).collect::<Option<Vec<_>>>()?))
    }
}

fn number(report: &Value, name: &str) -> Result<f64> {
    report["parameters"][name].as_f64().map_or_else(|| look_up(report, name), Ok)
}

fn look_up(report: &Value, path: &str) -> Result<f64> {
    let (mut value, mut rest) = (report, path);
    while !rest.is_empty() {
        let (step, after) = match rest.strip_prefix('[').and_then(|inside| inside.split_once(']')) {
            Some((inside, after)) => (inside.trim().trim_matches(['\'', '"']), after),
            None => rest.split_at(rest.find(['.', '[']).filter(|&end| end > 0).unwrap_or(rest.len())),
        };
        let next = step.parse::<usize>().ok().and_then(|index| value.get(index)).or_else(|| value.get(step));
        value = next.ok_or_else(|| absent(value, step, path))?;
        rest = after.strip_prefix('.').unwrap_or(after);
    }
    value.as_f64().ok_or_else(|| {
        let failure = Failure::input(format!("`{path}` is not a number"));
        match leaves(value, path).first() {
            Some((example, _)) => failure.help(format!("pick one number from it, such as `{example}`")),
            None => failure,
        }
    })
}

fn absent(parent: &Value, step: &str, path: &str) -> Failure {
    let failure = Failure::input(format!("the report has no `{path}`"));
    match parent {
        _ if parent["inside"] == false => failure.help("the probe lies outside the domain"),
        Value::Object(fields) => failure.suggest(step, fields.keys().map(String::as_str)),
        Value::Array(list) => failure.help(format!("the list has {} entries, counted from 0", list.len())),
        _ => failure,
    }
}

/// Every number under `value`, which is at `path`, with its own path.
pub fn leaves(value: &Value, path: &str) -> Vec<(String, f64)> {
    let field = |key: &str| match path {
        "" => key.into(),
        _ if !key.is_empty() && key.chars().all(|c| c.is_alphabetic() || c.is_ascii_digit() || c == '_') => {
            format!("{path}.{key}")
        }
        _ => format!("{path}['{key}']"),
    };
    let mut found = Vec::new();
    match value {
        Value::Object(fields) => {
            for (key, value) in fields {
                found.append(&mut leaves(value, &field(key)));
            }
        }
        Value::Array(list) => {
            for (i, value) in list.iter().enumerate() {
                found.append(&mut leaves(value, &format!("{path}[{i}]")));
            }
        }
        _ => {
            if let Some(number) = value.as_f64() {
                found.push((path.into(), number));
            }
        }
    }
    found
}
