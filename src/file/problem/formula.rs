//! Numbers and expressions of a problem file, with their names tied to its parameters.

use std::collections::HashMap;

use super::item::Item;
use crate::file::expression::{self, Binding, Compiled, Expression};
use crate::file::failure::{Failure, Result};
use crate::file::source::Place;

const TIME: &str = "time";

#[derive(Clone, Copy)]
enum Slot {
    Parameter(usize),
    Variable(usize),
    /// The position of the time among the values, after all the parameters. Values that end before it are at time zero.
    Time(usize),
}

#[derive(Clone)]
pub struct Formula {
    expression: Expression,
    /// What each of the expression's names stands for.
    slots: Vec<Slot>,
    pub place: Place,
}

impl Formula {
    pub fn constant(value: f64, place: &Place) -> Self {
        Self { expression: Expression::constant(value), slots: Vec::new(), place: place.clone() }
    }

    /// A function of the formula's variables, for these values of the parameters.
    pub fn compile(&self, values: &[f64]) -> Compiled {
        let binding = |slot: &Slot| match *slot {
            Slot::Parameter(index) => Binding::Value(values[index]),
            Slot::Variable(index) => Binding::Variable(index),
            Slot::Time(index) => Binding::Value(values.get(index).copied().unwrap_or(0.0)),
        };
        self.expression.bind(&Vec::from_iter(self.slots.iter().map(binding)))
    }

    /// The value of a formula without variables, which must be finite.
    pub fn value(&self, values: &[f64]) -> Result<f64> {
        let value = self.compile(values).evaluate(&[]);
        if value.is_finite() {
            return Ok(value);
        }
        let text = &self.place.source.text[self.place.span.clone()];
        Err(self.place.mistake(format!("{text} is not finite: it comes to {value}")))
    }

    /// Whether an `enabled` key, if there is one, comes to zero.
    pub fn is_off(enabled: Option<&Self>, values: &[f64]) -> Result<bool> {
        Ok(enabled.map(|enabled| enabled.value(values)).transpose()? == Some(0.0))
    }

    /// The positions of the parameters that it uses.
    pub fn parameters(&self) -> impl Iterator<Item = usize> {
        self.slots.iter().filter_map(|slot| match *slot {
            Slot::Parameter(index) => Some(index),
            Slot::Variable(_) | Slot::Time(_) => None,
        })
    }

    /// Whether it could differ between two cases.
    pub fn varies(&self) -> bool {
        self.slots.iter().any(|slot| !matches!(slot, Slot::Variable(_)))
    }

    /// Whether it uses a parameter, or a time, that differs between two cases.
    pub fn differs(&self, values: &[f64], others: &[f64]) -> bool {
        let bits = |values: &[f64], index: usize| values.get(index).map_or(0, |value| value.to_bits());
        self.slots.iter().any(|slot| match *slot {
            Slot::Parameter(index) | Slot::Time(index) => bits(values, index) != bits(others, index),
            Slot::Variable(_) => false,
        })
    }

    /// The rate of change of a formula without variables, where the parameters change at these `rates`.
    pub fn slope(&self, values: &[f64], rates: &[f64]) -> f64 {
        let value_and_rate = |slot: &Slot| match *slot {
            Slot::Parameter(index) => [values[index], rates[index]],
            Slot::Time(index) => [values.get(index).copied().unwrap_or(0.0), 0.0],
            Slot::Variable(_) => [f64::NAN; 2],
        };
        self.expression.rate(&Vec::from_iter(self.slots.iter().map(value_and_rate)))
    }

    /// For each inequality among the relations that this one states, a formula that is positive just where it holds.
    pub fn margins(&self) -> Vec<Self> {
        let inequalities =
            self.expression.margins().into_iter().flatten().filter(|margin| !margin.is_equality);
        inequalities.map(|margin| Self { expression: margin.difference, ..self.clone() }).collect()
    }
}

/// The values of `N` formulas without variables.
pub fn vector<const N: usize>(formulas: &[Formula], values: &[f64]) -> Result<[f64; N]> {
    let mut vector = [0.0; N];
    for (component, formula) in vector.iter_mut().zip(formulas) {
        *component = formula.value(values)?;
    }
    Ok(vector)
}

/// The `[parameters]` table. Each may be a formula in those above it.
#[derive(Default)]
pub struct Parameters {
    names: Vec<String>,
    positions: HashMap<String, usize>,
    formulas: Vec<Formula>,
    /// How many there are in all, which the time's slot needs before all are read.
    count: usize,
    /// Whether one of them takes the name of the time.
    hides_time: bool,
}

impl Parameters {
    /// Numbers that tell one use of [`set`](Self::set) from another: each constant, and NaN for any other formula.
    pub fn settings(&self) -> impl Iterator<Item = f64> {
        let constant = |formula: &Formula| formula.compile(&[]).evaluate(&[]);
        self.formulas.iter().map(move |formula| if formula.varies() { f64::NAN } else { constant(formula) })
    }

    pub fn read(table: &Item) -> Result<Self> {
        let entries = table.entries()?;
        let hides_time = entries.iter().any(|entry| entry.key == TIME);
        let mut parameters = Self { count: entries.len(), hides_time, ..Self::default() };
        for entry in entries {
            let is_word = entry.key.starts_with(|c: char| c.is_alphabetic() || c == '_')
                && entry.key.chars().all(|c| c.is_alphabetic() || c.is_ascii_digit() || c == '_');
            if !is_word || expression::is_reserved(entry.key) {
                let failure = entry.key_place.mistake(format!("`{}` cannot name a parameter", entry.key));
                return Err(failure.help("use letters, digits and `_`, other than `pi`, `and` and `or`"));
            }
            if matches!(entry.key, "tolerance" | "domain" | "equation") {
                let failure = entry.key_place.mistake(format!("`{}` would be a parameter here", entry.key));
                return Err(failure.help("this key belongs at the top of the file, above the first table"));
            }
            parameters.formulas.push(parameters.formula(&entry, &[])?);
            parameters.positions.insert(entry.key.into(), parameters.names.len());
            parameters.names.push(entry.key.into());
        }
        Ok(parameters)
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn position(&self, name: &str) -> Result<usize> {
        self.positions.get(name).copied().ok_or_else(|| {
            let failure = Failure::input(format!("there is no parameter `{name}`"));
            let failure = failure.help("declare it in the [parameters] table");
            failure.suggest(name, self.names.iter().map(String::as_str))
        })
    }

    /// Replaces a parameter's formula by a number, in all cases.
    pub fn set(&mut self, name: &str, value: f64) -> Result<()> {
        let position = self.position(name)?;
        self.formulas[position] = Formula::constant(value, &self.formulas[position].place);
        Ok(())
    }

    /// The value of every parameter, where those at the positions `varied` have the values `given`.
    pub fn values(&self, varied: &[usize], given: &[f64]) -> Result<Vec<f64>> {
        let mut values = Vec::with_capacity(self.formulas.len());
        for (position, formula) in self.formulas.iter().enumerate() {
            values.push(match varied.iter().position(|&varied| varied == position) {
                Some(k) => given[k],
                None => formula.value(&values)?,
            });
        }
        Ok(values)
    }

    /// The derivative of every parameter by the one at `position`, if those at `fixed` do not follow their formulas.
    pub fn slopes(&self, values: &[f64], position: usize, fixed: &[usize]) -> Vec<f64> {
        let mut slopes = Vec::with_capacity(values.len());
        for (index, formula) in self.formulas.iter().enumerate() {
            let is_given = index == position || fixed.contains(&index);
            slopes.push(if is_given { f64::from(index == position) } else { formula.slope(values, &slopes) });
        }
        slopes
    }

    pub fn place(&self, position: usize) -> &Place {
        &self.formulas[position].place
    }

    /// The value of every parameter at `time`, and then that time. Those at some positions are `given`.
    pub fn values_at(&self, time: f64, given: &[(usize, f64)]) -> Result<Vec<f64>> {
        let mut values = vec![time; self.count + 1];
        for (position, formula) in self.formulas.iter().enumerate() {
            let own = given.iter().find(|given| given.0 == position);
            values[position] = own.map_or_else(|| formula.value(&values), |given| Ok(given.1))?;
        }
        Ok(values)
    }

    /// A test of whether a formula depends on the time, itself or through a parameter.
    pub fn timing(&self) -> impl Fn(&Formula) -> bool {
        let is_timed = |formula: &Formula, timed: &[bool]| {
            formula.slots.iter().any(|slot| matches!(slot, Slot::Time(_)))
                || formula.parameters().any(|index| timed[index])
        };
        let mut timed = Vec::new();
        self.formulas.iter().for_each(|formula| timed.push(is_timed(formula, &timed)));
        move |formula| is_timed(formula, &timed)
    }

    /// Reads a number, or an expression in the parameters, the time and these `variables`.
    pub fn formula(&self, item: &Item, variables: &[&str]) -> Result<Formula> {
        let Some(text) = item.value.as_str() else {
            let number = item.value.as_bool().map_or_else(|| item.number(), |truth| Ok(truth.into()));
            let number = number.map_err(|_| item.expected("a finite number, or an expression in quotes"))?;
            return Ok(Formula::constant(number, &item.place));
        };
        let expression = item.place.parse(text)?;
        let slot = |name: &expression::Name| {
            let mistake = |message| item.place.within(text, name.span.clone()).mistake(message);
            let name = name.text.as_str();
            match (self.positions.get(name), variables.iter().position(|&variable| variable == name)) {
                (Some(&index), None) => Ok(Slot::Parameter(index)),
                (None, Some(index)) => Ok(Slot::Variable(index)),
                (Some(_), Some(_)) => {
                    Err(mistake(format!("`{name}` is both a parameter and a variable here"))
                        .help("rename the parameter"))
                }
                (None, None) if name == TIME && !self.hides_time => Ok(Slot::Time(self.count)),
                (None, None) => Err(mistake(format!("unknown name `{name}` in `{}`", item.key)).suggest(
                    name,
                    self.names.iter().map(String::as_str).chain(variables.iter().copied()).chain(["pi"]),
                )),
            }
        };
        let slots = expression.names().iter().map(slot).collect::<Result<_>>()?;
        Ok(Formula { expression, slots, place: item.place.clone() })
    }

    /// Reads a list of formulas, whose length must be one of `lengths`.
    pub fn formulas(&self, item: &Item, lengths: &[usize], variables: &[&str]) -> Result<Vec<Formula>> {
        let elements = item.elements();
        if !lengths.contains(&elements.len()) {
            let lengths = Vec::from_iter(lengths.iter().map(usize::to_string)).join(" or ");
            let noun = if lengths == "1" { "value" } else { "values" };
            return Err(item.expected(&format!("{lengths} {noun} here, not {}", elements.len())));
        }
        elements.iter().map(|element| self.formula(element, variables)).collect()
    }
}

/// The formulas of all the `lists`, in turn.
pub fn listed<'a>(lists: &[&'a [Formula]]) -> Vec<&'a Formula> {
    lists.iter().copied().flatten().collect()
}
