//! Arithmetic expressions that read as in mathematics.
//!
//! Text is parsed once into an [`Expression`], whose names mean nothing yet. Binding the names gives a
//! [`Compiled`] tree with everything constant folded away, which is what runs at each boundary node.

mod operations;
mod parser;
mod tokens;
mod tree;

pub use operations::{function_names, is_reserved};
pub use parser::{MAX_DEPTH, MAX_LENGTH, Name};
pub use tokens::SyntaxError;
use tree::Node;
pub use tree::{Binding, Margin};

/// A parsed expression.
#[derive(Clone, Debug)]
pub struct Expression {
    root: Node,
    names: Vec<Name>,
}

impl Expression {
    pub fn parse(text: &str) -> Result<Self, SyntaxError> {
        parser::parse(text).map(|(root, names)| Self { root, names })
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
