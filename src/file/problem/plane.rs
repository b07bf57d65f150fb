//! The `[[boundary]]` table of an infinite plane.

use crate::{Condition, Plane};

use super::Kind;
use super::condition::{self, ConditionEntry};
use super::formula::{Formula, Parameters, listed, vector};
use super::item::{Item, Table};
use crate::file::failure::Result;
use crate::file::source::Place;

pub const KEY: &str = "plane";

/// The `point` and the `up` of a plane.
#[derive(Clone)]
pub struct Level {
    point: Vec<Formula>,
    up: Vec<Formula>,
}

impl Level {
    /// Reads the plane of a `table` that may have these other `keys`.
    pub fn read((table, keys): (&Table, &[&str]), dimension: usize, parameters: &Parameters) -> Result<Self> {
        if let Some(stray) = table.stray(&[&["name", "enabled", KEY], keys].concat()) {
            return Err(stray.key_place.mistake(format!("`{}` does not go with `{KEY}`", stray.key)));
        }
        let fields = table.required(KEY)?.table(&["point", "up"])?;
        let read = |key| parameters.formulas(fields.required(key)?, &[dimension], &[]);
        Ok(Self { point: read("point")?, up: read("up")? })
    }

    pub fn all_formulas(&self) -> Vec<&Formula> {
        listed(&[&self.point, &self.up])
    }

    /// The two at these `values` of the parameters.
    pub fn build<const D: usize>(&self, values: &[f64]) -> Result<[[f64; D]; 2]> {
        Ok([vector(&self.point, values)?, vector(&self.up, values)?])
    }
}

pub struct PlaneEntry {
    pub name: String,
    /// Where messages about it point.
    pub place: Place,
    /// How many other boundaries come before it in the file.
    pub position: usize,
    level: Level,
    condition: ConditionEntry,
    enabled: Option<Formula>,
}

pub struct BuiltPlane<const D: usize> {
    pub point: [f64; D],
    pub up: [f64; D],
    condition: Condition<D>,
    pub plane: Plane<D>,
}

impl PlaneEntry {
    /// Reads the plane whose table comes `number`-th in the file, counting from 1, and which has this `position`.
    pub fn read(
        table: &Table,
        [number, position]: [usize; 2],
        kind: Kind,
        dimension: usize,
        parameters: &Parameters,
    ) -> Result<Self> {
        let level = Level::read((table, &condition::keys()), dimension, parameters)?;
        let (name, item) = (table.name(format!("boundary{number}"))?, table.required(KEY)?);
        Ok(Self {
            place: table.get("name").map_or(&item.key_place, |name| &name.place).clone(),
            position,
            level,
            condition: ConditionEntry::read(
                table,
                &format!("boundary `{name}`"),
                kind,
                dimension,
                parameters,
            )?,
            enabled: table.optional("enabled", |item: &Item| parameters.formula(item, &[]))?,
            name,
        })
    }

    pub fn all_formulas(&self) -> Vec<&Formula> {
        [self.level.all_formulas(), self.condition.all_formulas(), listed(&[self.enabled.as_slice()])]
            .concat()
    }

    /// The plane at these `values` of the parameters, if it is enabled. `before` is another case's.
    pub fn build<const D: usize>(
        &self,
        values: &[f64],
        before: Option<(&BuiltPlane<D>, &[f64])>,
    ) -> Result<Option<BuiltPlane<D>>> {
        if Formula::is_off(self.enabled.as_ref(), values)? {
            return Ok(None);
        }
        let [point, up] = self.level.build(values)?;
        let condition =
            self.condition.build(values, before.map(|(built, others)| (&built.condition, others)))?;
        let plane = Plane::new(&self.name, point, up, condition.clone());
        Ok(Some(BuiltPlane { point, up, condition, plane }))
    }
}
