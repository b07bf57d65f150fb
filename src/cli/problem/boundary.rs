//! One `[[boundary]]` table, and the library's boundary that it gives in each case.

use reskel::geometry::Shape;
use reskel::{Boundary, Condition};

use super::Kind;
use super::condition::{self, ConditionEntry};
use super::formula::{Formula, Parameters};
use super::item::{Item, Table};
use super::shape::{self, AnyShape, Files, ShapeEntry};
use crate::cli::failure::Result;
use crate::cli::source::Place;

const OTHER_KEYS: [&str; 9] =
    ["name", "smooth", "scale", "rotate", "translate", "nodes", "refine", "enabled", "moving"];

pub struct BoundaryEntry {
    pub name: String,
    /// Where messages about the whole boundary point.
    pub place: Place,
    pub shape: ShapeEntry,
    pub condition: ConditionEntry,
    nodes: Option<Formula>,
    refine: bool,
    moving: Option<bool>,
    pub enabled: Option<Formula>,
}

/// The parts of a boundary that the next case takes over unless a parameter of theirs changes. The solver
/// recognises them, and then neither discretizes the shape nor evaluates the data again.
pub struct Built<const D: usize> {
    base: AnyShape,
    condition: Condition<D>,
    pub shape: Shape<D>,
    pub boundary: Boundary<D>,
}

pub fn table<'a>(item: &Item<'a>) -> Result<Table<'a>> {
    item.table(&[&OTHER_KEYS[..], &shape::KEYS, &condition::KEYS].concat())
}

impl BoundaryEntry {
    /// Reads the boundary that comes `number`-th in the file, counting from 1.
    pub fn read(
        table: &Table,
        number: usize,
        kind: Kind,
        parameters: &Parameters,
        files: &mut Files,
    ) -> Result<Self> {
        let name = table.optional("name", Item::string)?.map_or(format!("boundary{number}"), String::from);
        if name.trim().is_empty() {
            return Err(table.required("name")?.expected("more than blanks, or be left out"));
        }
        let dimension = shape::dimension(table.one_of(&shape::KEYS)?);
        let condition = ConditionEntry::read(table, &name, kind, dimension, parameters)?;
        let scalar = |key| table.optional(key, |item| parameters.formula(item, &[]));
        let (nodes, enabled) = (scalar("nodes")?, scalar("enabled")?);
        let refine = table.optional("refine", Item::boolean)?.unwrap_or(true);
        let moving = table.optional("moving", Item::boolean)?;
        let shape = ShapeEntry::read(table, parameters, files)?;
        let place = table.get("name").map_or(&shape.place, |name| &name.place).clone();
        Ok(Self { name, place, shape, condition, nodes, refine, moving, enabled })
    }

    pub fn is_free(&self) -> bool {
        self.condition.is_free()
    }

    pub fn all_formulas(&self) -> impl Iterator<Item = &Formula> {
        self.shape.all_formulas().chain(self.condition.all_formulas()).chain(&self.nodes).chain(&self.enabled)
    }

    /// Whether its shape or its data names the parameter at `position`.
    pub fn uses(&self, position: usize) -> bool {
        self.shape
            .all_formulas()
            .chain(self.condition.all_formulas())
            .flat_map(Formula::parameters)
            .any(|used| used == position)
    }

    /// The boundary at these `values` of the parameters, if it is enabled. `before` is another case's.
    pub fn build<const D: usize>(
        &self,
        values: &[f64],
        before: Option<(&Built<D>, &[f64])>,
    ) -> Result<Option<Built<D>>> {
        if self.enabled.as_ref().map(|enabled| enabled.value(values)).transpose()? == Some(0.0) {
            return Ok(None);
        }
        let base = match before {
            Some((built, others)) if !self.shape.base_differs(values, others) => built.base.clone(),
            _ => self.shape.base(&self.name, values)?,
        };
        let condition = match before {
            Some((built, others))
                if !self.condition.all_formulas().any(|data| data.differs(values, others)) =>
            {
                built.condition.clone()
            }
            _ => self.condition.build(values)?,
        };
        let shape = self.shape.placed(&base, values)?;
        let boundary = Boundary::new(&self.name, shape.clone(), condition.clone()).refine(self.refine);
        let mut boundary = match self.moving {
            Some(moving) => boundary.moving(moving),
            None if self.shape.placing_formulas().any(Formula::varies) => boundary.movable(),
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
        Ok(Some(Built { base, condition, shape, boundary }))
    }
}
