//! The cases of a sweep, from `--vary` or from a table.

use std::path::Path;

use reskel::file::failure::{Failure, Result, closest};
use reskel::file::problem::Parameters;
use reskel::geometry::Table;
use reskel::study::Grid;

use crate::cli::arguments::Variation;
use crate::cli::console::Console;
use crate::cli::limits;

pub struct Cases {
    /// The positions of the parameters that vary.
    pub varied: Vec<usize>,
    pub count: usize,
    values: Values,
}

enum Values {
    Grid(Grid),
    Columns(Vec<Vec<f64>>),
}

impl Cases {
    pub fn grid(variations: &[Variation], parameters: &Parameters) -> Result<Self> {
        let varied =
            variations.iter().map(|variation| parameters.position(&variation.name)).collect::<Result<_>>()?;
        let grid = Grid::new(variations.iter().map(Variation::axis)).ok_or_else(too_many)?;
        Self { varied, count: grid.count(), values: Values::Grid(grid) }.checked(parameters)
    }

    pub fn table(path: &Path, parameters: &Parameters, console: &Console) -> Result<Self> {
        let refuse = |error: &dyn std::fmt::Display| Failure::input(format!("{}: {error}", path.display()));
        let table = Table::read(path).map_err(|error| refuse(&error))?;
        for repair in table.column_repairs() {
            console.tell(format!("note: {}: {repair}", path.display()));
        }
        let pairs = match_columns(&table, parameters, console).map_err(|failure| refuse(&failure))?;
        let columns =
            pairs.iter().map(|&(column, _)| table.column_at(column).map_err(|error| refuse(&error)));
        let values = Values::Columns(columns.collect::<Result<_>>()?);
        Self { varied: pairs.iter().map(|pair| pair.1).collect(), count: table.row_count(), values }
            .checked(parameters)
    }

    fn checked(self, parameters: &Parameters) -> Result<Self> {
        let repeated = (1..self.varied.len()).find(|&k| self.varied[..k].contains(&self.varied[k]));
        match repeated.map(|k| &parameters.names()[self.varied[k]]) {
            Some(name) => Err(Failure::input(format!("the parameter `{name}` is varied twice"))),
            None if self.count > limits::SWEEP_CASES => Err(too_many()),
            None => Ok(self),
        }
    }

    /// The values of the varied parameters in one case.
    pub fn case(&self, index: usize) -> Vec<f64> {
        match &self.values {
            Values::Grid(grid) => grid.case(index),
            Values::Columns(columns) => columns.iter().map(|column| column[index]).collect(),
        }
    }
}

fn too_many() -> Failure {
    Failure::input(format!("the sweep is past the limit of {} cases", limits::SWEEP_CASES))
}

/// Pairs of a column and the position of its parameter.
fn match_columns(table: &Table, parameters: &Parameters, console: &Console) -> Result<Vec<(usize, usize)>> {
    let known = parameters.names();
    let advice = || match known {
        [] => "declare them in the [parameters] table".into(),
        _ => format!("start it with a row of names from {}", known.join(", ")),
    };
    if table.names().is_empty() {
        if table.column_count() != known.len() {
            return Err(Failure::input("no header says which parameters the columns give").help(advice()));
        }
        console.tell(format!(
            "note: the cases have no header, so their columns are taken as {}",
            known.join(", ")
        ));
        return Ok((0..known.len()).map(|k| (k, k)).collect());
    }
    let claims = Vec::from_iter(table.names().iter().map(|heading| claim(heading, parameters)));
    // A sweep's own table has a column `error`, and may have one for a parameter `error` or `Error` too.
    let is_best = |&(position, fit): &(usize, Fit)| {
        claims.iter().flatten().all(|other| other.0 != position || other.1 >= fit)
    };
    let matched = Vec::from_iter(claims.iter().map(|claim| Some(claim.filter(is_best)?.0)));
    let unmatched = || (0..known.len()).filter(|&k| !matched.contains(&Some(k))).map(|k| known[k].as_str());
    for (heading, _) in table.names().iter().zip(&matched).filter(|(name, k)| k.is_none() && !name.is_empty())
    {
        // A column of labels is harmless, but a misspelt one would leave its parameter unvaried.
        if let Some(meant) = closest(heading, unmatched()) {
            return Err(Failure::input(format!(
                "there is no parameter `{heading}`; did you mean `{meant}`?"
            )));
        }
        console
            .tell(format!("warning: the column `{heading}` of the cases names no parameter, and is ignored"));
    }
    let pairs = Vec::from_iter(
        matched.iter().enumerate().filter_map(|(column, &position)| Some((column, position?))),
    );
    if pairs.is_empty() {
        Err(Failure::input("no column names a parameter").help(advice()))
    } else {
        Ok(pairs)
    }
}

/// How a heading names a parameter, the surest way first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Fit {
    /// As in `parameters.gap`.
    Path,
    Name,
    OtherLetterCase,
}

/// The position of the parameter that a heading names, in any letter case if that leaves no doubt.
fn claim(heading: &str, parameters: &Parameters) -> Option<(usize, Fit)> {
    let (name, fit) =
        heading.strip_prefix("parameters.").map_or((heading, Fit::Name), |name| (name, Fit::Path));
    parameters.position(name).ok().map(|position| (position, fit)).or_else(|| {
        let names = parameters.names().iter().enumerate();
        let mut alike = names.filter(|(_, known)| known.to_lowercase() == name.to_lowercase());
        alike.next().filter(|_| alike.next().is_none()).map(|(position, _)| (position, Fit::OtherLetterCase))
    })
}
