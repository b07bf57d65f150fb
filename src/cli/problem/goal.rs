//! The `[optimize]` table.

use reskel::study::Method;

use super::formula::{Formula, Parameters};
use super::item::Item;
use crate::cli::failure::Result;
use crate::cli::limits;
use crate::cli::query::Query;
use crate::cli::source::Place;

const METHODS: [(&str, Method); 2] = [("quasi-newton", Method::QuasiNewton), ("gradient", Method::Gradient)];

pub struct Goal {
    pub objective: Query,
    pub is_maximized: bool,
    /// Positions among the parameters.
    pub varied: Vec<usize>,
    /// Each is positive where its constraint holds.
    pub margins: Vec<Formula>,
    pub method: Method,
    pub max_iterations: Option<usize>,
    pub place: Place,
}

impl Goal {
    pub fn read(item: &Item, parameters: &Parameters) -> Result<Self> {
        let table =
            item.table(&["maximize", "minimize", "vary", "subject_to", "method", "max_iterations"])?;
        let objective = table.one_of(&["maximize", "minimize"])?;
        let constraints = table.get("subject_to").map(Item::elements).unwrap_or_default();
        let mut margins = Vec::new();
        for constraint in constraints {
            let refuse =
                || constraint.expected("inequalities between parameters, such as \"0.2 < gap < 0.7\"");
            margins.extend(parameters.formula(&constraint, &[])?.margins().ok_or_else(refuse)?);
        }
        let count = |item: &Item| match item.number()? {
            count if count >= 0.0 && count.fract() == 0.0 => Ok(count as usize),
            _ => Err(item.expected("a whole number")),
        };
        Ok(Self {
            objective: Query::parse(objective.string()?, &objective.place)?,
            is_maximized: objective.key == "maximize",
            varied: varied(table.required("vary")?, parameters)?,
            margins,
            method: table.optional("method", |item| item.choice(&METHODS))?.unwrap_or_default(),
            max_iterations: table.optional("max_iterations", count)?,
            place: objective.place.clone(),
        })
    }
}

fn varied(list: &Item, parameters: &Parameters) -> Result<Vec<usize>> {
    let names = list.elements();
    if !(1..=limits::VARIED_PARAMETERS).contains(&names.len()) {
        return Err(list
            .expected(&format!("one parameter or more, up to the limit of {}", limits::VARIED_PARAMETERS)));
    }
    let mut varied = Vec::new();
    for item in names {
        let name = item.string()?;
        let position = parameters.position(name).map_err(|failure| failure.at(&item.place))?;
        if varied.contains(&position) {
            return Err(item.place.mistake(format!("`{name}` is listed twice")));
        }
        varied.push(position);
    }
    Ok(varied)
}
