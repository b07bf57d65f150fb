//! Arithmetic expressions that read as in mathematics.
//!
//! Text is parsed once into an [`Expression`], whose names mean nothing yet. Binding the names gives a
//! [`Compiled`] tree with everything constant folded away, which is what runs at each boundary node.

mod operations;
mod parser;
mod tokens;
mod tree;

use std::ops::Range;

pub use operations::{function_names, is_reserved};
use tree::Node;
pub use tree::{Binding, Margin};

/// The longest expression, in bytes.
pub const MAX_LENGTH: usize = 100_000;
/// The deepest nesting of brackets, calls, signs and powers.
pub const MAX_DEPTH: usize = 100;

/// Why a text is no expression.
#[derive(Clone, Debug, PartialEq)]
pub struct SyntaxError {
    pub message: String,
    /// The bytes at fault.
    pub span: Range<usize>,
    /// Set if the fault is a call of a function that does not exist.
    pub unknown_function: Option<String>,
}

impl SyntaxError {
    fn new(message: impl Into<String>, span: Range<usize>) -> Self {
        Self { message: message.into(), span, unknown_function: None }
    }
}

/// A name such as `gap`, or a path such as `probes.centre.velocity[0]`, and where it first stands.
#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    pub text: String,
    pub span: Range<usize>,
}

/// A parsed expression.
#[derive(Clone, Debug)]
pub struct Expression {
    root: Node,
    names: Vec<Name>,
}

impl Expression {
    pub fn parse(text: &str) -> Result<Self, SyntaxError> {
        parser::parse(text)
    }

    pub fn constant(value: f64) -> Self {
        Self { root: Node::Constant(value), names: Vec::new() }
    }

    /// The distinct names that must be bound, in order of appearance.
    pub fn names(&self) -> &[Name] {
        &self.names
    }

    /// Gives each of the [names](Self::names) its meaning, and folds what is then constant.
    pub fn bind(&self, bindings: &[Binding]) -> Compiled {
        Compiled(self.root.bound(bindings))
    }

    /// The value, given that of each of the [names](Self::names).
    pub fn evaluate(&self, values: &[f64]) -> f64 {
        self.root.evaluate(values)
    }

    /// The rate of change, given the value and the rate of each of the [names](Self::names).
    pub fn rate(&self, variables: &[[f64; 2]]) -> f64 {
        self.root.with_rate(variables)[1]
    }

    /// The margin of each relation, if it states only relations that must all hold, such as `0 < a < 1 and b == 2`.
    pub fn margins(&self) -> Option<Vec<Margin<Self>>> {
        let with_names = |root| Self { root, names: self.names.clone() };
        Some(self.root.margins()?.into_iter().map(|margin| margin.map(with_names)).collect())
    }
}

/// An expression in numbered variables.
#[derive(Clone, Debug)]
pub struct Compiled(Node);

impl Compiled {
    /// Not-a-number spreads to the result from wherever it is computed, conditions included.
    #[inline]
    pub fn evaluate(&self, variables: &[f64]) -> f64 {
        self.0.evaluate(variables)
    }
}

#[cfg(test)]
mod tests;
