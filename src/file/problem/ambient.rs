//! The field far from the bodies of an exterior problem, as a function of the parameters.

use crate::Ambient;
use nalgebra::Point;

use super::Kind;
use super::formula::{Formula, Parameters};
use super::item::Item;
use crate::file::failure::Result;
use crate::file::quantity::AXES;
use crate::file::source::Place;

pub struct AmbientEntry {
    /// A potential, or the components of a velocity.
    pub formulas: Vec<Formula>,
    pub place: Place,
}

impl AmbientEntry {
    pub fn read(
        item: &Item,
        kind: Kind,
        dimension: usize,
        is_exterior: bool,
        parameters: &Parameters,
    ) -> Result<Self> {
        if kind == Kind::Helmholtz {
            let failure = item.key_place.mistake("the helmholtz equation has no ambient field");
            return Err(failure.help("give minus the incident wave as each boundary's `value`"));
        }
        if !is_exterior {
            let failure =
                item.key_place.mistake("`ambient` is the field far away, which an interior problem lacks");
            return Err(failure.help("add `domain = \"exterior\"`, or give the field on the outer boundary"));
        }
        let length = if kind == Kind::Stokes { dimension } else { 1 };
        Ok(Self { formulas: parameters.formulas(item, &[length], &AXES)?, place: item.place.clone() })
    }

    pub fn build<const D: usize>(&self, values: &[f64]) -> Ambient<D> {
        let parts = Vec::from_iter(self.formulas.iter().map(|formula| formula.compile(values)));
        let component = move |point: &Point<f64, D>, axis: usize| {
            let mut variables = [0.0; AXES.len()];
            variables[..D].copy_from_slice(point.coords.as_slice());
            parts[axis].evaluate(&variables)
        };
        match self.formulas.len() {
            1 => Ambient::potential(move |point| component(point, 0)),
            _ => Ambient::flow(move |point| std::array::from_fn::<_, D, _>(|axis| component(point, axis))),
        }
    }
}
