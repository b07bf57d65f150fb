//! The operators, functions and constants that expressions know.

use std::f64::consts::PI;

/// An operator that stands between two values. Truth is 1 and falsehood 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    Unequal,
    And,
    Or,
}

impl Operator {
    #[inline]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        let truth = |holds: bool| unless_nan(a, b, f64::from(holds));
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Less => truth(a < b),
            Self::LessOrEqual => truth(a <= b),
            Self::Greater => truth(a > b),
            Self::GreaterOrEqual => truth(a >= b),
            Self::Equal => truth(a == b),
            Self::Unequal => truth(a != b),
            Self::And => truth(a != 0.0 && b != 0.0),
            Self::Or => truth(a != 0.0 || b != 0.0),
        }
    }
}

/// Keeps an undefined operand from vanishing into a plausible result.
#[inline]
fn unless_nan(a: f64, b: f64, result: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { result }
}

pub fn power(base: f64, exponent: f64) -> f64 {
    // Squares are most of the powers in boundary data, and `powf` costs twenty multiplications.
    if exponent == 2.0 { base * base } else { unless_nan(base, exponent, base.powf(exponent)) }
}

#[derive(Clone, Copy)]
pub enum Function {
    Unary(fn(f64) -> f64),
    Binary(fn(f64, f64) -> f64),
    /// A binary function that is folded over two or more arguments.
    Folded(fn(f64, f64) -> f64),
    If,
}

const FUNCTIONS: &[(&str, Function)] = &[
    ("abs", Function::Unary(f64::abs)),
    ("acos", Function::Unary(f64::acos)),
    ("acosh", Function::Unary(f64::acosh)),
    ("asin", Function::Unary(f64::asin)),
    ("asinh", Function::Unary(f64::asinh)),
    ("atan", Function::Unary(f64::atan)),
    ("atan2", Function::Binary(f64::atan2)),
    ("atanh", Function::Unary(f64::atanh)),
    ("cbrt", Function::Unary(f64::cbrt)),
    ("ceil", Function::Unary(f64::ceil)),
    ("cos", Function::Unary(f64::cos)),
    ("cosh", Function::Unary(f64::cosh)),
    ("exp", Function::Unary(f64::exp)),
    ("floor", Function::Unary(f64::floor)),
    ("hypot", Function::Folded(|a, b| unless_nan(a, b, a.hypot(b)))),
    ("if", Function::If),
    ("ln", Function::Unary(f64::ln)),
    ("log10", Function::Unary(f64::log10)),
    ("log2", Function::Unary(f64::log2)),
    ("max", Function::Folded(|a, b| unless_nan(a, b, a.max(b)))),
    ("min", Function::Folded(|a, b| unless_nan(a, b, a.min(b)))),
    ("mod", Function::Binary(f64::rem_euclid)),
    ("not", Function::Unary(|a| Operator::Equal.apply(a, 0.0))),
    ("pow", Function::Binary(power)),
    ("round", Function::Unary(f64::round)),
    ("sign", Function::Unary(|a| if a == 0.0 { 0.0 } else { a.signum() })),
    ("sin", Function::Unary(f64::sin)),
    ("sinh", Function::Unary(f64::sinh)),
    ("sqrt", Function::Unary(f64::sqrt)),
    ("tan", Function::Unary(f64::tan)),
    ("tanh", Function::Unary(f64::tanh)),
];

pub fn function(name: &str) -> Option<Function> {
    FUNCTIONS.iter().find(|(known, _)| *known == name).map(|&(_, function)| function)
}

pub fn function_names<'a>() -> impl Iterator<Item = &'a str> {
    FUNCTIONS.iter().map(|&(name, _)| name)
}

pub fn constant(name: &str) -> Option<f64> {
    matches!(name, "pi" | "π").then_some(PI)
}

/// Whether a word has a fixed meaning, and so cannot name a parameter. Functions are told by their
/// brackets and reserve nothing, so adding one breaks no problem file.
pub fn is_reserved(name: &str) -> bool {
    constant(name).is_some() || matches!(name, "and" | "or")
}
