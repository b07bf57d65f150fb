//! The `[optimize]` table.

use crate::study::Method;

use super::formula::{Formula, Parameters};
use super::item::Item;
use crate::file::failure::Result;
use crate::file::query::Query;
use crate::file::source::Place;

const MOST_VARIED_PARAMETERS: usize = 200;

const METHODS: [(&str, Method); 2] = [("quasi-newton", Method::QuasiNewton), ("gradient", Method::Gradient)];

pub struct Goal {
    pub objective: Query,
    pub is_maximized: bool,
    /// Positions among the parameters.
    pub varied: Vec<usize>,
    /// Of the inequalities between parameters, which no trial breaks. Each is positive where it holds.
    pub margins: Vec<Formula>,
    /// The other constraints likewise, each with whether it is to be zero instead.
    pub conditions: Vec<(Query, bool)>,
    pub method: Method,
    /// Whether slopes come from the factorization, rather than from differences between updates, if the file says.
    pub derivatives: Option<bool>,
    pub max_iterations: Option<usize>,
    pub place: Place,
}

impl Goal {
    pub fn read(item: &Item, parameters: &Parameters) -> Result<Self> {
        let table = item.table(&[
            "maximize",
            "minimize",
            "vary",
            "subject_to",
            "method",
            "derivatives",
            "max_iterations",
        ])?;
        let objective = table.one_of(&["maximize", "minimize"])?;
        let constraints = table.get("subject_to").map(Item::elements).unwrap_or_default();
        let (mut margins, mut conditions) = (Vec::new(), Vec::new());
        for constraint in constraints {
            let refuse = || constraint.expected("inequalities or equalities, such as \"0.2 < gap < 0.7\"");
            let query = Query::parse(constraint.value.as_str().ok_or_else(refuse)?, &constraint.place)?;
            let mut relations = query.margins().ok_or_else(refuse)?;
            if !query.has_paths() {
                margins.extend(parameters.formula(&constraint, &[])?.margins());
                relations.retain(|&(_, is_equality)| is_equality);
            }
            conditions.extend(relations);
        }
        let method = table.optional("method", |item| item.choice(&METHODS))?.unwrap_or_default();
        let count = |item: &Item| match item.number()? {
            count if count >= 0.0 && count.fract() == 0.0 => Ok(count as usize),
            _ => Err(item.expected("a whole number")),
        };
        Ok(Self {
            objective: Query::parse(objective.string()?, &objective.place)?,
            is_maximized: objective.key == "maximize",
            varied: varied(table.required("vary")?, parameters)?,
            margins,
            conditions,
            method,
            derivatives: table.optional("derivatives", Item::boolean)?,
            max_iterations: table.optional("max_iterations", count)?,
            place: objective.place.clone(),
        })
    }

    /// The objective, and then each of the conditions.
    pub fn queries(&self) -> impl Iterator<Item = &Query> {
        [&self.objective].into_iter().chain(self.conditions.iter().map(|(query, _)| query))
    }
}

fn varied(list: &Item, parameters: &Parameters) -> Result<Vec<usize>> {
    let names = list.elements();
    if !(1..=MOST_VARIED_PARAMETERS).contains(&names.len()) {
        return Err(
            list.expected(&format!("one parameter or more, up to the limit of {}", MOST_VARIED_PARAMETERS))
        );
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
