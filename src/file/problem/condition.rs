//! The condition on a boundary or a part, as a function of the parameters.

use crate::Condition;
use nalgebra::{Complex, Point, SVector};

use super::Kind;
use super::formula::{Formula, Parameters, listed, vector};
use super::item::{Item, Table};
use crate::file::failure::{Failure, Result};
use crate::file::quantity::rotation_axes;

/// The keys of which a condition has one, and those that may stand beside it.
const MAIN: [&str; 7] = ["velocity", "value", "flux", "force", "pressure", "traction", "charge"];
const BESIDE: [&str; 3] = ["torque", "slip", "transfer"];
/// What boundary data sees. In the plane `z` and `nz` are zero.
pub const VARIABLES: [&str; 6] = ["x", "y", "z", "nx", "ny", "nz"];

#[derive(Clone, Copy, PartialEq)]
enum Given {
    Velocity,
    Pressure,
    Traction,
    Value,
    Flux,
    /// The real and imaginary parts of a value.
    Wave,
    /// The load on a free body. Any data is its stroke.
    Load,
    Charge,
}

#[derive(Clone)]
pub struct ConditionEntry {
    given: Given,
    data: Vec<Formula>,
    /// The force or the charge.
    total: Vec<Formula>,
    torque: Vec<Formula>,
    /// The slip length or the transfer coefficient.
    coefficient: Option<Formula>,
}

pub fn keys() -> Vec<&'static str> {
    [&MAIN[..], &BESIDE].concat()
}

/// The keys that suit an equation.
fn keys_of(kind: Kind) -> &'static [&'static str] {
    match kind {
        Kind::Stokes => &["velocity", "force", "pressure", "traction", "torque", "slip"],
        Kind::Laplace => &["value", "flux", "charge", "transfer"],
        Kind::Helmholtz => &["value"],
    }
}

/// The values of the [`VARIABLES`].
pub fn variables<const D: usize>(point: &Point<f64, D>, normal: &SVector<f64, D>) -> [f64; VARIABLES.len()] {
    let mut variables = [0.0; VARIABLES.len()];
    variables[..D].copy_from_slice(point.coords.as_slice());
    variables[3..3 + D].copy_from_slice(normal.as_slice());
    variables
}

/// The entry that says which condition `table` has, once all its keys are seen to go together.
fn main_key<'a>(table: &'a Table<'a>, owner: &str, kind: Kind, dimension: usize) -> Result<&'a Item<'a>> {
    let refuse = |item: &Item, reason: String| -> Failure {
        item.key_place.mistake(format!("{owner}: `{}` {reason}", item.key))
    };
    let is_main = |key: &&str| MAIN.contains(key);
    let main = Vec::from_iter(keys_of(kind).iter().copied().filter(is_main));
    let mut strays = keys().into_iter().filter(|key| !keys_of(kind).contains(key));
    if let Some(stray) = strays.find_map(|key| table.get(key)) {
        let failure = refuse(stray, format!("is no condition for the {} equation", kind.name()));
        return Err(failure.help(format!("{} takes `{}`", kind.name(), main.join("` or `"))));
    }
    let zero = ["0"; 3][..dimension].join(", ");
    let needs = [
        ("torque", &["force"][..], format!("`force = [{zero}]` makes it a free body with no force on it")),
        ("slip", &["velocity", "force"], format!("`velocity = [{zero}]` is a wall at rest")),
        ("transfer", &["value"], "the `value` is that of the surroundings".into()),
    ];
    for (key, others, help) in needs {
        if let Some(item) = table.get(key).filter(|_| others.iter().all(|other| table.get(other).is_none())) {
            return Err(refuse(item, format!("needs a `{}`", others[0])).help(help));
        }
    }
    let is_stroke = |key: &str| key == "velocity" && table.get("force").is_some();
    table.one_of(&Vec::from_iter(main.into_iter().filter(|key| !is_stroke(key))))
}

impl ConditionEntry {
    /// Reads the condition in `table`. Messages call that its `owner`.
    pub fn read(
        table: &Table,
        owner: &str,
        kind: Kind,
        dimension: usize,
        parameters: &Parameters,
    ) -> Result<Self> {
        let key = main_key(table, owner, kind, dimension)?.key;
        // A free body's data is its stroke. A floating conductor has none, since `value` excludes `charge`.
        let (given, data, lengths): (_, _, &[usize]) = match key {
            "velocity" => (Given::Velocity, key, &[dimension]),
            "force" => (Given::Load, "velocity", &[dimension]),
            "pressure" => (Given::Pressure, key, &[1]),
            "traction" => (Given::Traction, key, &[dimension]),
            "flux" => (Given::Flux, key, &[1]),
            "charge" => (Given::Charge, "value", &[1]),
            _ if kind == Kind::Helmholtz => (Given::Wave, key, &[1, 2]),
            _ => (Given::Value, key, &[1]),
        };
        let list = |key, lengths: &[usize], variables: &[&str]| -> Result<_> {
            Ok(table.optional(key, |item| parameters.formulas(item, lengths, variables))?.unwrap_or_default())
        };
        let coefficient = |item: &Item| match item.is_infinite() {
            true => Ok(Formula::constant(f64::INFINITY, &item.place)),
            false => parameters.formula(item, &[]),
        };
        Ok(Self {
            given,
            data: list(data, lengths, &VARIABLES)?,
            total: [list("force", &[dimension], &[])?, list("charge", &[1], &[])?].concat(),
            torque: list("torque", &[rotation_axes(dimension)], &[])?,
            coefficient: table.get("slip").or(table.get("transfer")).map(coefficient).transpose()?,
        })
    }

    pub fn is_free(&self) -> bool {
        self.given == Given::Load
    }

    /// Whether it gives the value or the velocity itself, which needs no inside.
    pub fn suits_a_sheet(&self) -> bool {
        matches!(self.given, Given::Velocity | Given::Value | Given::Load | Given::Charge)
            && self.coefficient.is_none()
    }

    pub fn floats(&self) -> bool {
        self.given == Given::Charge
    }

    /// Whether it is a velocity of zero, whatever the parameters.
    pub fn is_at_rest(&self) -> bool {
        let is_zero = |part: &Formula| {
            !part.varies() && part.compile(&[]).evaluate(&[f64::NAN; VARIABLES.len()]) == 0.0
        };
        self.given == Given::Velocity && self.data.iter().all(is_zero)
    }

    pub fn all_formulas(&self) -> Vec<&Formula> {
        listed(&[&self.data, &self.total, &self.torque, self.coefficient.as_slice()])
    }

    /// The condition at these `values`. It is the one `before`, at other values, unless they matter to it.
    pub fn build<const D: usize>(
        &self,
        values: &[f64],
        before: Option<(&Condition<D>, &[f64])>,
    ) -> Result<Condition<D>> {
        if let Some((condition, others)) = before
            && !self.all_formulas().iter().any(|formula| formula.differs(values, others))
        {
            return Ok(condition.clone());
        }
        let parts = Vec::from_iter(self.data.iter().map(|formula| formula.compile(values)));
        let data = move |point: &Point<f64, D>, normal: &SVector<f64, D>| {
            let (variables, mut data) = (variables(point, normal), [0.0; D]);
            for (component, part) in data.iter_mut().zip(&parts) {
                *component = part.evaluate(&variables);
            }
            data
        };
        let coefficient = self.coefficient(values)?;
        let condition = match (self.given, coefficient) {
            (Given::Velocity, _) => Condition::velocity(data),
            (Given::Pressure, _) => Condition::pressure(move |point, normal| data(point, normal)[0]),
            (Given::Traction, _) => Condition::traction(data),
            (Given::Value, None) => Condition::value(move |point, normal| data(point, normal)[0]),
            (Given::Value, Some(transfer)) => {
                return Ok(Condition::transfer(transfer, move |point, normal| data(point, normal)[0]));
            }
            (Given::Flux, _) => Condition::flux(move |point, normal| data(point, normal)[0]),
            (Given::Charge, _) => Condition::charge(self.total[0].value(values)?),
            (Given::Wave, _) => Condition::wave(move |point, normal| {
                let parts = data(point, normal);
                Complex::new(parts[0], parts[1])
            }),
            (Given::Load, _) => {
                let (force, torque) = (vector::<D>(&self.total, values)?, vector::<3>(&self.torque, values)?);
                let torque = if D == 2 { [0.0, 0.0, torque[0]] } else { torque };
                match self.data.is_empty() {
                    true => Condition::free(force, torque),
                    false => Condition::swimming(force, torque, data),
                }
            }
        };
        Ok(coefficient.into_iter().fold(condition, Condition::slip))
    }

    fn coefficient(&self, values: &[f64]) -> Result<Option<f64>> {
        let Some(formula) = &self.coefficient else { return Ok(None) };
        let name = if self.given == Given::Value { "transfer" } else { "slip" };
        match formula.compile(values).evaluate(&[]) {
            value if value >= 0.0 => Ok(Some(value)),
            value => Err(formula.place.mistake(format!("`{name}` must be from 0 to inf, not {value}"))),
        }
    }
}
