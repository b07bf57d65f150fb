//! The operators, functions and constants that expressions know.

use std::f64::consts::{LOG2_E, LOG10_E, PI};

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

    /// The derivative by each operand.
    pub fn slopes(self, a: f64, b: f64) -> [f64; 2] {
        match self {
            Self::Add => [1.0, 1.0],
            Self::Subtract => [1.0, -1.0],
            Self::Multiply => [b, a],
            Self::Divide => [1.0 / b, -a / b / b],
            _ => [0.0; 2],
        }
    }
}

/// Keeps an undefined operand from vanishing into a plausible result.
#[inline]
fn unless_nan(a: f64, b: f64, result: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { result }
}

fn power(base: f64, exponent: f64) -> f64 {
    // Squares are most of the powers in boundary data, and `powf` costs twenty multiplications.
    if exponent == 2.0 { base * base } else { unless_nan(base, exponent, base.powf(exponent)) }
}

/// A function of one number, and its derivative.
#[derive(Clone, Copy, Debug)]
pub struct Unary(pub fn(f64) -> f64, pub fn(f64) -> f64);

/// A function of two numbers, and its derivative by each.
#[derive(Clone, Copy, Debug)]
pub struct Binary(pub fn(f64, f64) -> f64, pub fn(f64, f64) -> [f64; 2]);

pub const NEGATION: Unary = Unary(|a| -a, |_| -1.0);
pub const POWER: Binary = Binary(power, |a, b| {
    [if b == 0.0 { 0.0 } else { b * a.powf(b - 1.0) }, if a == 0.0 { 0.0 } else { a.powf(b) * a.ln() }]
});

const fn unary(value: fn(f64) -> f64, slope: fn(f64) -> f64) -> Function {
    Function::Unary(Unary(value, slope))
}

/// The derivative of a step.
fn flat(_: f64) -> f64 {
    0.0
}

#[derive(Clone, Copy)]
pub enum Function {
    Unary(Unary),
    Binary(Binary),
    /// A binary function that is folded over two or more arguments.
    Folded(Binary),
    If,
}

const FUNCTIONS: &[(&str, Function)] = &[
    ("abs", unary(f64::abs, f64::signum)),
    ("acos", unary(f64::acos, |a| -(1.0 - a * a).sqrt().recip())),
    ("acosh", unary(f64::acosh, |a| (a * a - 1.0).sqrt().recip())),
    ("asin", unary(f64::asin, |a| (1.0 - a * a).sqrt().recip())),
    ("asinh", unary(f64::asinh, |a| a.hypot(1.0).recip())),
    ("atan", unary(f64::atan, |a| (1.0 + a * a).recip())),
    ("atan2", Function::Binary(Binary(f64::atan2, |y, x| [x, -y].map(|side| side / (x * x + y * y))))),
    ("atanh", unary(f64::atanh, |a| (1.0 - a * a).recip())),
    ("cbrt", unary(f64::cbrt, |a| a.cbrt().powi(-2) / 3.0)),
    ("ceil", unary(f64::ceil, flat)),
    ("cos", unary(f64::cos, |a| -a.sin())),
    ("cosh", unary(f64::cosh, f64::sinh)),
    ("exp", unary(f64::exp, f64::exp)),
    ("floor", unary(f64::floor, flat)),
    (
        "hypot",
        Function::Folded(Binary(
            |a, b| unless_nan(a, b, a.hypot(b)),
            |a, b| [a, b].map(|side| side / a.hypot(b).max(f64::MIN_POSITIVE)),
        )),
    ),
    ("if", Function::If),
    ("ln", unary(f64::ln, f64::recip)),
    ("log10", unary(f64::log10, |a| LOG10_E / a)),
    ("log2", unary(f64::log2, |a| LOG2_E / a)),
    (
        "max",
        Function::Folded(Binary(|a, b| unless_nan(a, b, a.max(b)), |a, b| [a >= b, a < b].map(f64::from))),
    ),
    (
        "min",
        Function::Folded(Binary(|a, b| unless_nan(a, b, a.min(b)), |a, b| [a <= b, a > b].map(f64::from))),
    ),
    ("mod", Function::Binary(Binary(f64::rem_euclid, |a, b| [1.0, -a.div_euclid(b)]))),
    ("not", unary(|a| Operator::Equal.apply(a, 0.0), flat)),
    ("pow", Function::Binary(POWER)),
    ("round", unary(f64::round, flat)),
    ("sign", unary(|a| if a == 0.0 { 0.0 } else { a.signum() }, flat)),
    ("sin", unary(f64::sin, f64::cos)),
    ("sinh", unary(f64::sinh, f64::cosh)),
    ("sqrt", unary(f64::sqrt, |a| 0.5 / a.sqrt())),
    ("tan", unary(f64::tan, |a| a.cos().powi(-2))),
    ("tanh", unary(f64::tanh, |a| a.cosh().powi(-2))),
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
