//! One `[[boundary.part]]` table, and the library's part that it gives in each case.

use crate::{Condition, Part};

use super::Kind;
use super::condition::{self, ConditionEntry};
use super::formula::{Formula, Parameters};
use super::item::Item;
use crate::file::failure::Result;
use crate::file::source::Place;

enum Selection {
    Where(Formula),
    Group(String),
}

pub struct PartEntry {
    pub name: String,
    /// Where messages about the whole part point.
    pub place: Place,
    selection: Selection,
    pub condition: Option<ConditionEntry>,
}

/// The selection and the condition are kept apart, so that new data leaves the panels as they are.
pub struct BuiltPart<const D: usize> {
    selection: Part<D>,
    condition: Option<Condition<D>>,
}

impl<const D: usize> BuiltPart<D> {
    pub fn part(&self) -> Part<D> {
        self.condition.iter().cloned().fold(self.selection.clone(), Part::condition)
    }
}

impl PartEntry {
    /// Reads the part that comes `number`-th in a boundary whose shape is under the key `shape`.
    pub fn read(
        item: &Item,
        number: usize,
        kind: Kind,
        dimension: usize,
        shape: &str,
        parameters: &Parameters,
    ) -> Result<Self> {
        let table = item.table(&[&["name", "where", "group"], &condition::keys()[..]].concat())?;
        let name = table.name(format!("part{number}"))?;
        let chosen = table.one_of(&["where", "group"])?;
        let selection = match chosen.key {
            "where" => Selection::Where(parameters.formula(chosen, &condition::VARIABLES)?),
            _ if shape == "mesh" => Selection::Group(chosen.string()?.into()),
            _ => {
                let failure =
                    chosen.key_place.mistake(format!("`group` goes with `mesh`, and not with `{shape}`"));
                return Err(failure.help("choose the part by an expression, such as `where = \"x > 0\"`"));
            }
        };
        let has_condition = condition::keys().iter().any(|key| table.get(key).is_some());
        let condition =
            || ConditionEntry::read(&table, &format!("part `{name}`"), kind, dimension, parameters);
        let condition = has_condition.then(condition).transpose()?;
        Ok(Self { name, place: chosen.place.clone(), selection, condition })
    }

    pub fn floats(&self) -> bool {
        self.condition.as_ref().is_some_and(ConditionEntry::floats)
    }

    pub fn all_formulas(&self) -> impl Iterator<Item = &Formula> {
        self.test().into_iter().chain(self.condition.iter().flat_map(ConditionEntry::all_formulas))
    }

    fn test(&self) -> Option<&Formula> {
        match &self.selection {
            Selection::Where(test) => Some(test),
            Selection::Group(_) => None,
        }
    }

    /// The part at these `values` of the parameters. `before` is another case's.
    pub fn build<const D: usize>(
        &self,
        values: &[f64],
        before: Option<(&BuiltPart<D>, &[f64])>,
    ) -> Result<BuiltPart<D>> {
        let selection = match (&self.selection, before) {
            (Selection::Group(group), _) => Part::group(&self.name, group),
            (Selection::Where(test), Some((built, others))) if !test.differs(values, others) => {
                built.selection.clone()
            }
            (Selection::Where(test), _) => {
                let test = test.compile(values);
                Part::new(&self.name, move |point, normal| {
                    test.evaluate(&condition::variables(point, normal)).abs() > 0.0
                })
            }
        };
        let before = before.and_then(|(built, others)| Some((built.condition.as_ref()?, others)));
        let condition = self.condition.as_ref().map(|entry| entry.build(values, before)).transpose()?;
        Ok(BuiltPart { selection, condition })
    }
}
