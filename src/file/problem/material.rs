//! One `[[material]]` table, and the library's material that it gives in each case.

use crate::Material;

use super::files::{AnyShape, Files, Reading};
use super::formula::{Formula, Parameters, listed};
use super::item::{Item, Table};
use super::plane::{self, Level};
use super::shape::{self, ShapeEntry};
use crate::file::failure::Result;
use crate::file::source::Place;

const COEFFICIENTS: [&str; 2] = ["permittivity", "conductivity"];

/// What a material fills.
#[derive(Clone)]
#[allow(clippy::large_enum_variant, reason = "there is one for each material")]
enum Extent {
    Within(ShapeEntry),
    Beneath(Level),
}

#[derive(Clone)]
pub struct MaterialEntry {
    pub name: String,
    /// Where messages about the whole material point.
    pub place: Place,
    extent: Extent,
    permittivity: Formula,
    enabled: Option<Formula>,
}

pub struct BuiltMaterial<const D: usize> {
    /// Its shape before it is placed and after, or the point and the `up` of a substrate.
    pub shapes: Option<[AnyShape; 2]>,
    pub level: Option<[[f64; D]; 2]>,
    pub material: Material<D>,
}

pub fn table<'a>(item: &Item<'a>) -> Result<Table<'a>> {
    item.table(
        &[&["name", "enabled", plane::KEY], &COEFFICIENTS[..], &shape::KEYS, &shape::OTHER_KEYS].concat(),
    )
}

impl MaterialEntry {
    /// Reads the material that comes `number`-th in the file, counting from 1, or its copies.
    pub fn read(
        table: &Table,
        [number, dimension]: [usize; 2],
        parameters: &Parameters,
        files: &mut Files,
    ) -> Result<Vec<Self>> {
        let (extent, place) = match table.get(plane::KEY) {
            Some(item) => (
                Extent::Beneath(Level::read((table, &COEFFICIENTS), dimension, parameters)?),
                item.key_place.clone(),
            ),
            None => {
                let shape = ShapeEntry::read(table, parameters, files, Reading::Solid)?;
                (Extent::Within(shape.clone()), shape.place)
            }
        };
        let original = Self {
            name: table.name(format!("material{number}"))?,
            place: table.get("name").map_or(place, |name| name.place.clone()),
            permittivity: parameters.formula(table.one_of(&COEFFICIENTS)?, &[])?,
            enabled: table.optional("enabled", |item| parameters.formula(item, &[]))?,
            extent,
        };
        let Some(shape) = original.shape() else { return Ok(vec![original]) };
        let copies = shape.clone().copies((table, &original.name), parameters, files)?.into_iter();
        Ok(copies
            .map(|(name, shape)| Self { name, extent: Extent::Within(shape), ..original.clone() })
            .collect())
    }

    /// Its shape, unless it is a substrate.
    pub fn shape(&self) -> Option<&ShapeEntry> {
        if let Extent::Within(shape) = &self.extent { Some(shape) } else { None }
    }

    pub fn all_formulas(&self) -> Vec<&Formula> {
        let of_extent = match &self.extent {
            Extent::Within(shape) => shape.all_formulas(),
            Extent::Beneath(level) => level.all_formulas(),
        };
        [of_extent, vec![&self.permittivity], listed(&[self.enabled.as_slice()])].concat()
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
        Ok(Some(match &self.extent {
            Extent::Within(entry) => {
                let before = before.and_then(|(built, others)| Some((&built.shapes.as_ref()?[0], others)));
                let base = entry.base(&format!("material `{}`", self.name), values, before)?;
                let shape = entry.placed(&base, values)?;
                let material = Material::new(&self.name, shape.typed().clone(), permittivity);
                BuiltMaterial { shapes: Some([base, shape]), level: None, material }
            }
            Extent::Beneath(level) => {
                let [point, up] = level.build(values)?;
                let material = Material::substrate(&self.name, point, up, permittivity);
                BuiltMaterial { shapes: None, level: Some([point, up]), material }
            }
        }))
    }
}
