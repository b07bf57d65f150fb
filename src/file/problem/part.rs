//! One `[[boundary.part]]` table, and the library's part that it gives in each case.

use nalgebra::{Point, SVector};

use crate::geometry::Noise;
use crate::{Condition, Part};

use super::Kind;
use super::condition::{self, ConditionEntry};
use super::formula::{Formula, Parameters};
use super::item::Item;
use crate::file::failure::Result;
use crate::file::source::Place;

#[derive(Clone)]
enum Selection {
    Where(Formula),
    Group(String),
}

#[derive(Clone)]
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
    /// What the selection allows for.
    noise: Noise,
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
                let failure = chosen
                    .key_place
                    .mistake(format!("in a part, `group` goes with `mesh`, and not with `{shape}`"));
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

    pub fn all_formulas(&self) -> Vec<&Formula> {
        let conditions = self.condition.as_ref().map(ConditionEntry::all_formulas).unwrap_or_default();
        [self.test().as_slice(), &conditions].concat()
    }

    fn test(&self) -> Option<&Formula> {
        match &self.selection {
            Selection::Where(test) => Some(test),
            Selection::Group(_) => None,
        }
    }

    /// The part at these `values` of the parameters, on a shape with this `noise`. `before` is another case's.
    pub(super) fn build<const D: usize>(
        &self,
        values: &[f64],
        noise: Noise,
        before: Option<(&BuiltPart<D>, &[f64])>,
    ) -> Result<BuiltPart<D>> {
        let selection = match (&self.selection, before) {
            (Selection::Group(group), _) => Part::group(&self.name, group),
            (Selection::Where(test), Some((built, others)))
                if !test.differs(values, others) && built.noise == noise =>
            {
                built.selection.clone()
            }
            (Selection::Where(test), _) => {
                let test = test.compile(values);
                Part::new(&self.name, move |point, normal| {
                    let holds = |point: &Point<f64, D>| {
                        test.evaluate(&condition::variables(point, normal)).abs() > 0.0
                    };
                    holds(point) || on_round_side(point, normal, noise).is_some_and(|point| holds(&point))
                })
            }
        };
        let before = before.and_then(|(built, others)| Some((built.condition.as_ref()?, others)));
        let condition = self.condition.as_ref().map(|entry| entry.build(values, before)).transpose()?;
        Ok(BuiltPart { selection, noise, condition })
    }
}

/// The `point` at a round coordinate, if its side lies across an axis and within the `noise` of one.
///
/// A side that is at 20 mm is at no round number in a file in inches, so only the scaled mesh shows it.
fn on_round_side<const D: usize>(
    point: &Point<f64, D>,
    normal: &SVector<f64, D>,
    noise: Noise,
) -> Option<Point<f64, D>> {
    /// The noise tilts a small face by up to 1e-4.
    const LEAST_COSINE: f64 = 1.0 - 5e-9;
    let axis = normal.iter().position(|cosine| noise.0 > 0.0 && cosine.abs() > LEAST_COSINE)?;
    let mut moved = *point;
    moved[axis] = noise.round_number_near(point[axis])?;
    Some(moved)
}
