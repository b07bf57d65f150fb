//! One `[[boundary]]` table, and the library's boundary that it gives in each case.

use reskel::nalgebra::{Complex, Point, SVector};
use reskel::{Boundary, Condition};

use super::Kind;
use super::formula::{Formula, Parameters};
use super::item::{Item, Table};
use super::shape::{self, AnyShape, Files, ShapeEntry};
use crate::cli::failure::Result;
use crate::cli::source::Place;

const DATA_KEYS: [&str; 3] = ["velocity", "value", "flux"];
const OTHER_KEYS: [&str; 8] =
    ["name", "smooth", "scale", "rotate", "translate", "nodes", "refine", "enabled"];
/// What boundary data sees. In the plane `z` and `nz` are zero.
const VARIABLES: [&str; 6] = ["x", "y", "z", "nx", "ny", "nz"];

#[derive(Clone, Copy)]
enum Given {
    Velocity,
    Value,
    Flux,
    /// The real and imaginary parts of a value.
    Wave,
}

pub struct BoundaryEntry {
    pub name: String,
    /// Where messages about the whole boundary point.
    pub place: Place,
    shape: ShapeEntry,
    given: Given,
    data: Vec<Formula>,
    nodes: Option<Formula>,
    refine: bool,
    enabled: Option<Formula>,
}

/// The parts of a boundary that the next case takes over unless a parameter of theirs changes. The solver
/// recognises them, and then neither discretizes the shape nor evaluates the data again.
pub struct Built<const D: usize> {
    base: AnyShape,
    condition: Condition<D>,
    pub boundary: Boundary<D>,
}

pub fn table<'a>(item: &Item<'a>) -> Result<Table<'a>> {
    item.table(&[&OTHER_KEYS[..], &shape::KEYS, &DATA_KEYS].concat())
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
        let data = table.one_of(&DATA_KEYS)?;
        let (given, lengths): (_, &[usize]) = match (kind, data.key) {
            (Kind::Stokes, "velocity") => (Given::Velocity, &[dimension]),
            (Kind::Laplace, "value") => (Given::Value, &[1]),
            (Kind::Laplace, "flux") => (Given::Flux, &[1]),
            (Kind::Helmholtz, "value") => (Given::Wave, &[1, 2]),
            (_, key) => {
                let message =
                    format!("boundary `{name}`: `{key}` is no condition for the {} equation", kind.name());
                let help = "stokes takes `velocity`, laplace `value` or `flux`, and helmholtz `value`";
                return Err(data.key_place.mistake(message).help(help));
            }
        };
        let data = parameters.formulas(data, lengths, &VARIABLES)?;
        let scalar = |key| table.optional(key, |item| parameters.formula(item, &[]));
        let (nodes, enabled) = (scalar("nodes")?, scalar("enabled")?);
        let refine = table.optional("refine", Item::boolean)?.unwrap_or(true);
        let shape = ShapeEntry::read(table, parameters, files)?;
        let place = table.get("name").map_or(&shape.place, |name| &name.place).clone();
        Ok(Self { name, place, shape, given, data, nodes, refine, enabled })
    }

    /// Whether its shape or its data names the parameter at `position`.
    pub fn uses(&self, position: usize) -> bool {
        self.shape.all_formulas().chain(&self.data).flat_map(Formula::parameters).any(|used| used == position)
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
            Some((built, others)) if !self.data.iter().any(|data| data.differs(values, others)) => {
                built.condition.clone()
            }
            _ => self.condition(values),
        };
        let shape = self.shape.placed(&base, values)?;
        let mut boundary = Boundary::new(&self.name, shape, condition.clone()).refine(self.refine);
        if let Some(nodes) = &self.nodes {
            let count = nodes.value(values)?.round();
            if count < 1.0 {
                return Err(nodes
                    .place
                    .mistake(format!("boundary `{}` cannot have {count} nodes", self.name)));
            }
            boundary = boundary.nodes(count as usize);
        }
        Ok(Some(Built { base, condition, boundary }))
    }

    fn condition<const D: usize>(&self, values: &[f64]) -> Condition<D> {
        let parts = Vec::from_iter(self.data.iter().map(|formula| formula.compile(values)));
        let data = move |point: &Point<f64, D>, normal: &SVector<f64, D>| {
            let (mut variables, mut data) = ([0.0; VARIABLES.len()], [0.0; D]);
            variables[..D].copy_from_slice(point.coords.as_slice());
            variables[3..3 + D].copy_from_slice(normal.as_slice());
            for (component, part) in data.iter_mut().zip(&parts) {
                *component = part.evaluate(&variables);
            }
            data
        };
        match self.given {
            Given::Velocity => Condition::velocity(data),
            Given::Value => Condition::value(move |point, normal| data(point, normal)[0]),
            Given::Flux => Condition::flux(move |point, normal| data(point, normal)[0]),
            Given::Wave => Condition::wave(move |point, normal| {
                let parts = data(point, normal);
                Complex::new(parts[0], parts[1])
            }),
        }
    }
}
