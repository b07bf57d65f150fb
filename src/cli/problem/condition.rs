//! The condition on a boundary, as a function of the parameters.

use reskel::Condition;
use reskel::nalgebra::{Complex, Point, SVector};

use super::Kind;
use super::formula::{Formula, Parameters, vector};
use super::item::Table;
use crate::cli::failure::Result;

pub const KEYS: [&str; 5] = ["velocity", "value", "flux", "force", "torque"];
/// What boundary data sees. In the plane `z` and `nz` are zero.
const VARIABLES: [&str; 6] = ["x", "y", "z", "nx", "ny", "nz"];

#[derive(Clone, Copy, PartialEq)]
enum Given {
    Velocity,
    Value,
    Flux,
    /// The real and imaginary parts of a value.
    Wave,
    /// The load on a free body. Any data is its stroke.
    Load,
}

pub struct ConditionEntry {
    given: Given,
    data: Vec<Formula>,
    force: Vec<Formula>,
    torque: Vec<Formula>,
}

impl ConditionEntry {
    /// Reads the condition of the boundary called `name`.
    pub fn read(
        table: &Table,
        name: &str,
        kind: Kind,
        dimension: usize,
        parameters: &Parameters,
    ) -> Result<Self> {
        let key = match (table.get("force"), table.get("torque")) {
            (Some(_), _) => table.one_of(&["force", "value", "flux"])?,
            (None, Some(torque)) if kind == Kind::Stokes => {
                let failure =
                    torque.key_place.mistake(format!("boundary `{name}`: `torque` needs a `force`"));
                let zero = ["0"; 3][..dimension].join(", ");
                return Err(
                    failure.help(format!("`force = [{zero}]` makes it a free body with no force on it"))
                );
            }
            (None, Some(torque)) => torque,
            (None, None) => table.one_of(&KEYS[..if kind == Kind::Stokes { 4 } else { 3 }])?,
        };
        let (given, lengths): (_, &[usize]) = match (kind, key.key) {
            (Kind::Stokes, "velocity") => (Given::Velocity, &[dimension]),
            (Kind::Stokes, "force") => (Given::Load, &[dimension]),
            (Kind::Laplace, "value") => (Given::Value, &[1]),
            (Kind::Laplace, "flux") => (Given::Flux, &[1]),
            (Kind::Helmholtz, "value") => (Given::Wave, &[1, 2]),
            (_, word) => {
                let message =
                    format!("boundary `{name}`: `{word}` is no condition for the {} equation", kind.name());
                let help =
                    "stokes takes `velocity` or `force`, laplace `value` or `flux`, and helmholtz `value`";
                return Err(key.key_place.mistake(message).help(help));
            }
        };
        let list = |key, lengths: &[usize], variables: &[&str]| -> Result<_> {
            Ok(table.optional(key, |item| parameters.formulas(item, lengths, variables))?.unwrap_or_default())
        };
        Ok(Self {
            given,
            data: list(if given == Given::Load { "velocity" } else { key.key }, lengths, &VARIABLES)?,
            force: list("force", &[dimension], &[])?,
            torque: list("torque", &[2 * dimension - 3], &[])?,
        })
    }

    pub fn is_free(&self) -> bool {
        self.given == Given::Load
    }

    /// Whether it is a velocity of zero, whatever the parameters.
    pub fn is_at_rest(&self) -> bool {
        let is_zero = |part: &Formula| {
            !part.varies() && part.compile(&[]).evaluate(&[f64::NAN; VARIABLES.len()]) == 0.0
        };
        self.given == Given::Velocity && self.data.iter().all(is_zero)
    }

    pub fn all_formulas(&self) -> impl Iterator<Item = &Formula> {
        [&self.data, &self.force, &self.torque].into_iter().flatten()
    }

    pub fn build<const D: usize>(&self, values: &[f64]) -> Result<Condition<D>> {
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
        Ok(match self.given {
            Given::Velocity => Condition::velocity(data),
            Given::Value => Condition::value(move |point, normal| data(point, normal)[0]),
            Given::Flux => Condition::flux(move |point, normal| data(point, normal)[0]),
            Given::Wave => Condition::wave(move |point, normal| {
                let parts = data(point, normal);
                Complex::new(parts[0], parts[1])
            }),
            Given::Load => {
                let (force, torque) = (vector::<D>(&self.force, values)?, vector::<3>(&self.torque, values)?);
                let torque = if D == 2 { [0.0, 0.0, torque[0]] } else { torque };
                match self.data.is_empty() {
                    true => Condition::free(force, torque),
                    false => Condition::swimming(force, torque, data),
                }
            }
        })
    }
}
