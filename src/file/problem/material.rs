//! One `[[material]]` table, and the library's material that it gives in each case.

use crate::Material;

use super::files::{AnyShape, Files, Reading};
use super::formula::{Formula, Parameters, listed};
use super::item::{Item, Table};
use super::shape::{self, ShapeEntry};
use crate::file::failure::Result;
use crate::file::source::Place;

const COEFFICIENTS: [&str; 2] = ["permittivity", "conductivity"];

#[derive(Clone)]
pub struct MaterialEntry {
    pub name: String,
    /// Where messages about the whole material point.
    pub place: Place,
    pub shape: ShapeEntry,
    permittivity: Formula,
    enabled: Option<Formula>,
}

pub struct BuiltMaterial<const D: usize> {
    base: AnyShape,
    pub shape: AnyShape,
    pub material: Material<D>,
}

pub fn table<'a>(item: &Item<'a>) -> Result<Table<'a>> {
    item.table(&[&["name", "enabled"], &COEFFICIENTS[..], &shape::KEYS, &shape::OTHER_KEYS].concat())
}

impl MaterialEntry {
    /// Reads the material that comes `number`-th in the file, counting from 1, or its copies.
    pub fn read(
        table: &Table,
        number: usize,
        parameters: &Parameters,
        files: &mut Files,
    ) -> Result<Vec<Self>> {
        let shape = ShapeEntry::read(table, parameters, files, Reading::Solid)?;
        let original = Self {
            name: table.name(format!("material{number}"))?,
            place: table.get("name").map_or(&shape.place, |name| &name.place).clone(),
            permittivity: parameters.formula(table.one_of(&COEFFICIENTS)?, &[])?,
            enabled: table.optional("enabled", |item| parameters.formula(item, &[]))?,
            shape,
        };
        let copies = original.shape.clone().copies((table, &original.name), parameters, files)?;
        Ok(copies.into_iter().map(|(name, shape)| Self { name, shape, ..original.clone() }).collect())
    }

    pub fn all_formulas(&self) -> Vec<&Formula> {
        [self.shape.all_formulas(), vec![&self.permittivity], listed(&[self.enabled.as_slice()])].concat()
    }

    /// The material at these `values` of the parameters, if it is enabled. `before` is another case's.
    pub fn build<const D: usize>(
        &self,
        values: &[f64],
        before: Option<(&BuiltMaterial<D>, &[f64])>,
    ) -> Result<Option<BuiltMaterial<D>>> {
        if Formula::is_off(self.enabled.as_ref(), values)? {
            return Ok(None);
        }
        let permittivity = self.permittivity.value(values)?;
        if permittivity <= 0.0 {
            let message =
                format!("material `{}` needs a positive number here, not {permittivity}", self.name);
            return Err(self.permittivity.place.mistake(message));
        }
        let before = before.map(|(built, others)| (&built.base, others));
        let base = self.shape.base(&format!("material `{}`", self.name), values, before)?;
        let shape = self.shape.placed(&base, values)?;
        let material = Material::new(&self.name, shape.typed().clone(), permittivity);
        Ok(Some(BuiltMaterial { base, shape, material }))
    }
}
