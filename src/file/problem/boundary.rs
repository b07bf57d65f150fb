//! One `[[boundary]]` table, and the library's boundary that it gives in each case.

use crate::geometry::Shape;
use crate::{Boundary, Condition};

use super::condition::{self, ConditionEntry};
use super::files::{AnyShape, Files, Reading};
use super::formula::{Formula, Parameters, listed};
use super::item::{Item, Table, check_names};
use super::part::{BuiltPart, PartEntry};
use super::shape::{self, ShapeEntry};
use super::{Kind, plane};
use crate::file::failure::Result;
use crate::file::source::Place;

const OTHER_KEYS: [&str; 8] = ["name", "nodes", "refine", "enabled", "moving", "joined", "part", plane::KEY];

#[derive(Clone)]
pub struct BoundaryEntry {
    pub name: String,
    /// Where messages about the whole boundary point.
    pub place: Place,
    pub shape: ShapeEntry,
    pub condition: ConditionEntry,
    pub parts: Vec<PartEntry>,
    pub nodes: Option<Formula>,
    refine: bool,
    joined: bool,
    moving: Option<bool>,
    pub enabled: Option<Formula>,
}

/// The pieces of a boundary that the next case takes over unless a parameter of theirs changes. The solver
/// recognises them, and then neither discretizes the shape nor evaluates the data again.
pub struct Built<const D: usize> {
    base: AnyShape,
    condition: Condition<D>,
    parts: Vec<BuiltPart<D>>,
    pub shape: Shape<D>,
    pub boundary: Boundary<D>,
}

pub fn table<'a>(item: &Item<'a>) -> Result<Table<'a>> {
    item.table(&[&OTHER_KEYS[..], &shape::KEYS, &shape::OTHER_KEYS, &condition::keys()].concat())
}

impl BoundaryEntry {
    /// Reads the boundary that comes `number`-th in the file, counting from 1, or its copies. The domain is inside it if it `is_outer`.
    pub fn read(
        table: &Table,
        number: usize,
        is_outer: bool,
        kind: Kind,
        parameters: &Parameters,
        files: &mut Files,
    ) -> Result<Vec<Self>> {
        let (name, form) = (table.name(format!("boundary{number}"))?, table.one_of(&shape::KEYS)?);
        let dimension = shape::dimension(table)?;
        let condition =
            ConditionEntry::read(table, &format!("boundary `{name}`"), kind, dimension, parameters)?;
        let part = |(number, item)| PartEntry::read(&item, number, kind, dimension, form.key, parameters);
        let parts = (1..).zip(table.list("part")).map(part).collect::<Result<Vec<_>>>()?;
        check_names("parts", parts.iter().map(|part| (&part.name, &part.place)))?;
        let scalar = |key| table.optional(key, |item| parameters.formula(item, &[]));
        let (nodes, enabled) = (scalar("nodes")?, scalar("enabled")?);
        let refine = table.optional("refine", Item::boolean)?.unwrap_or(true);
        let joined = table.optional("joined", Item::boolean)?.unwrap_or(false);
        let moving = table.optional("moving", Item::boolean)?;
        let suits_a_sheet = parts
            .iter()
            .flat_map(|part| &part.condition)
            .chain([&condition])
            .all(ConditionEntry::suits_a_sheet);
        let reading = match suits_a_sheet {
            _ if is_outer => Reading::Solid,
            true => Reading::Obstacle,
            false => Reading::SolidObstacle,
        };
        let shape = ShapeEntry::read(table, parameters, files, reading)?;
        let place = table.get("name").map_or(&shape.place, |name| &name.place).clone();
        let copies = shape.clone().copies((table, &name), parameters, files)?;
        let original = Self { name, place, shape, condition, parts, nodes, refine, joined, moving, enabled };
        Ok(copies.into_iter().map(|(name, shape)| Self { name, shape, ..original.clone() }).collect())
    }

    pub fn is_free(&self) -> bool {
        self.condition.is_free()
    }

    pub fn all_formulas(&self) -> Vec<&Formula> {
        [self.physical_formulas(), listed(&[self.nodes.as_slice(), self.enabled.as_slice()])].concat()
    }

    fn physical_formulas(&self) -> Vec<&Formula> {
        let mut formulas = [self.shape.all_formulas(), self.condition.all_formulas()].concat();
        for part in &self.parts {
            formulas.append(&mut part.all_formulas());
        }
        formulas
    }

    /// Whether its shape or its data names the parameter at `position`.
    pub fn uses(&self, position: usize) -> bool {
        self.physical_formulas().iter().any(|formula| formula.parameters().any(|used| used == position))
    }

    /// The boundary at these `values` of the parameters, if it is enabled. `before` is another case's.
    pub fn build<const D: usize>(
        &self,
        values: &[f64],
        before: Option<(&Built<D>, &[f64])>,
    ) -> Result<Option<Built<D>>> {
        if Formula::is_off(self.enabled.as_ref(), values)? {
            return Ok(None);
        }
        let owner = format!("boundary `{}`", self.name);
        let base = self.shape.base(&owner, values, before.map(|(built, others)| (&built.base, others)))?;
        let condition =
            self.condition.build(values, before.map(|(built, others)| (&built.condition, others)))?;
        let noise = self.shape.noise(values)?;
        let mut parts = Vec::with_capacity(self.parts.len());
        for (index, part) in self.parts.iter().enumerate() {
            parts.push(part.build(
                values,
                noise,
                before.map(|(built, others)| (&built.parts[index], others)),
            )?);
        }
        let shape = self.shape.placed(&base, values)?.typed().clone();
        let boundary = Boundary::new(&self.name, shape.clone(), condition.clone())
            .refine(self.refine)
            .joined(self.joined);
        let boundary = parts.iter().map(BuiltPart::part).fold(boundary, Boundary::part);
        let mut boundary = match self.moving {
            Some(moving) => boundary.moving(moving),
            None if self.shape.placing_formulas().into_iter().any(Formula::varies) => boundary.movable(),
            None => boundary,
        };
        if let Some(nodes) = &self.nodes {
            let count = nodes.value(values)?.round();
            if count < 1.0 {
                return Err(nodes
                    .place
                    .mistake(format!("boundary `{}` cannot have {count} nodes", self.name)));
            }
            boundary = boundary.nodes(count as usize);
        }
        Ok(Some(Built { base, condition, parts, shape, boundary }))
    }
}
