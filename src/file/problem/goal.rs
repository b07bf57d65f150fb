//! The `[optimize]` table.

use crate::study::Method;

use super::boundary::BoundaryEntry;
use super::formula::{Formula, Parameters};
use super::item::Item;
use crate::file::expression::Margin;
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
    /// The other constraints: equalities, and those on the report. They need hold only at the end.
    pub conditions: Vec<Margin<Query>>,
    pub method: Method,
    derivatives: Option<bool>,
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
        let constraints = table.list("subject_to");
        let (mut margins, mut conditions) = (Vec::new(), Vec::new());
        for constraint in constraints {
            let refuse = || constraint.expected("inequalities or equalities, such as \"0.2 < gap < 0.7\"");
            let query = Query::parse(constraint.value.as_str().ok_or_else(refuse)?, &constraint.place)?;
            let mut relations = query.margins().ok_or_else(refuse)?;
            if !query.has_paths() {
                margins.extend(parameters.formula(&constraint, &[])?.margins());
                relations.retain(|relation| relation.is_equality);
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
        [&self.objective].into_iter().chain(self.conditions.iter().map(|condition| &condition.difference))
    }

    /// Whether slopes come from the factorization, rather than from differences between updates.
    ///
    /// Unless the file says, they do but for the paper's gradient method, and for curves whose nodes are all given and
    /// many. An update touches few of those, and so costs less than a derivative's sums over them all.
    pub fn uses_derivatives(&self, boundaries: &[BoundaryEntry], dimension: usize, values: &[f64]) -> bool {
        const MANY_NODES: f64 = 4096.0;
        let given = |boundary: &BoundaryEntry| boundary.nodes.as_ref()?.value(values).ok();
        let nodes: Option<f64> = boundaries.iter().map(given).sum();
        let has_many_nodes = dimension == 2 && nodes.is_some_and(|nodes| nodes > MANY_NODES);
        self.derivatives.unwrap_or(self.method != Method::Gradient && !has_many_nodes)
    }
}

fn varied(list: &Item, parameters: &Parameters) -> Result<Vec<usize>> {
    let names = list.elements();
    if !(1..=MOST_VARIED_PARAMETERS).contains(&names.len()) {
        return Err(
            list.expected(&format!("one parameter or more, up to the limit of {MOST_VARIED_PARAMETERS}"))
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
