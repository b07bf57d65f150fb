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
    let matched = Vec::from_iter(table.names().iter().map(|heading| position(heading, parameters)));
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

/// The parameter that a heading names, in any letter case if that leaves no doubt.
fn position(heading: &str, parameters: &Parameters) -> Option<usize> {
    parameters.position(heading).ok().or_else(|| {
        let names = parameters.names().iter().enumerate();
        let mut alike = names.filter(|(_, name)| name.to_lowercase() == heading.to_lowercase());
        alike.next().filter(|_| alike.next().is_none()).map(|(position, _)| position)
    })
}
