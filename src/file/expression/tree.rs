//! The tree of an expression: its evaluation, its derivative, and the folding of its constants.

use super::operations::{Binary, Operator, Unary};

/// What a name stands for.
#[derive(Clone, Copy, Debug)]
pub enum Binding {
    Value(f64),
    /// A position among the values that are given at each evaluation.
    Variable(usize),
}

/// One relation, such as `a < b`, as the difference between its sides.
pub struct Margin<T> {
    /// Positive just where an inequality holds, and zero where an equality does.
    pub difference: T,
    pub is_equality: bool,
}

impl<T> Margin<T> {
    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Margin<U> {
        Margin { difference: change(self.difference), is_equality: self.is_equality }
    }
}

#[derive(Clone, Debug)]
pub enum Node {
    Constant(f64),
    Variable(usize),
    Unary(Unary, Box<Node>),
    Binary(Binary, Box<[Node; 2]>),
    /// Operators applied from left to right. A list keeps a series of many terms from making the tree deep.
    Chain(Box<Node>, Vec<(Operator, Node)>),
    If(Box<[Node; 3]>),
}

impl Node {
    /// Leaves are most of a tree, and are read here without a call.
    #[inline(always)]
    pub fn evaluate(&self, variables: &[f64]) -> f64 {
        match *self {
            Self::Constant(value) => value,
            Self::Variable(index) => variables[index],
            _ => self.evaluate_branch(variables),
        }
    }

    fn evaluate_branch(&self, variables: &[f64]) -> f64 {
        match self {
            Self::Constant(_) | Self::Variable(_) => unreachable!("leaves are read by `evaluate`"),
            Self::Unary(Unary(function, _), argument) => function(argument.evaluate(variables)),
            Self::Binary(Binary(function, _), pair) => {
                function(pair[0].evaluate(variables), pair[1].evaluate(variables))
            }
            Self::Chain(first, rest) => {
                let mut value = first.evaluate(variables);
                for (operator, operand) in rest {
                    value = operator.apply(value, operand.evaluate(variables));
                }
                value
            }
            Self::If(parts) => match choice(parts[0].evaluate(variables)) {
                Some(branch) => parts[branch].evaluate(variables),
                None => f64::NAN,
            },
        }
    }

    /// The value and its rate of change, where each variable has the value and the rate that `variables` gives.
    pub fn with_rate(&self, variables: &[[f64; 2]]) -> [f64; 2] {
        // What stands still adds nothing, even where the slope is infinite or undefined.
        let chained = |slope: f64, rate: f64| if rate == 0.0 { 0.0 } else { slope * rate };
        let of_pair = |value: f64, slopes: [f64; 2], rates: [f64; 2]| {
            [value, chained(slopes[0], rates[0]) + chained(slopes[1], rates[1])]
        };
        match self {
            Self::Constant(value) => [*value, 0.0],
            Self::Variable(index) => variables[*index],
            Self::Unary(Unary(function, slope), argument) => {
                let [value, rate] = argument.with_rate(variables);
                [function(value), chained(slope(value), rate)]
            }
            Self::Binary(Binary(function, slopes), pair) => {
                let [[a, of_a], [b, of_b]] = pair.each_ref().map(|node| node.with_rate(variables));
                of_pair(function(a, b), slopes(a, b), [of_a, of_b])
            }
            Self::Chain(first, rest) => {
                rest.iter().fold(first.with_rate(variables), |[a, of_a], (operator, operand)| {
                    let [b, of_b] = operand.with_rate(variables);
                    of_pair(operator.apply(a, b), operator.slopes(a, b), [of_a, of_b])
                })
            }
            Self::If(parts) => choice(parts[0].with_rate(variables)[0])
                .map_or([f64::NAN; 2], |branch| parts[branch].with_rate(variables)),
        }
    }

    /// The tree with variable `i` replaced by `bindings[i]`. Folding reorders nothing, so it changes no bit.
    pub fn bound(&self, bindings: &[Binding]) -> Self {
        let bind = |node: &Self| node.bound(bindings);
        match self {
            Self::Constant(value) => Self::Constant(*value),
            Self::Variable(index) => match bindings[*index] {
                Binding::Value(value) => Self::Constant(value),
                Binding::Variable(index) => Self::Variable(index),
            },
            Self::Unary(function, argument) => match bind(argument) {
                Self::Constant(value) => Self::Constant(function.0(value)),
                argument => Self::Unary(*function, Box::new(argument)),
            },
            Self::Binary(function, pair) => match pair.each_ref().map(bind) {
                [Self::Constant(a), Self::Constant(b)] => Self::Constant(function.0(a, b)),
                pair => Self::Binary(*function, Box::new(pair)),
            },
            Self::Chain(first, rest) => {
                rest.iter().fold(bind(first), |left, (operator, right)| left.then(*operator, bind(right)))
            }
            Self::If(parts) => match bind(&parts[0]) {
                Self::Constant(value) => choice(value).map_or(Self::Constant(value), |i| bind(&parts[i])),
                condition => Self::If(Box::new([condition, bind(&parts[1]), bind(&parts[2])])),
            },
        }
    }

    /// `self operator right`.
    pub fn then(self, operator: Operator, right: Self) -> Self {
        match (self, right) {
            (Self::Constant(a), Self::Constant(b)) => Self::Constant(operator.apply(a, b)),
            (Self::Chain(first, mut rest), right) => {
                rest.push((operator, right));
                Self::Chain(first, rest)
            }
            (left, right) => Self::Chain(Box::new(left), vec![(operator, right)]),
        }
    }

    /// The greater side less the smaller, for each relation of a conjunction.
    pub fn margins(&self) -> Option<Vec<Margin<Self>>> {
        let Self::Chain(first, rest) = self else { return None };
        let mut margins = Vec::new();
        let mut rest = rest.as_slice();
        while let [before @ .., (Operator::And, right)] = rest {
            margins.extend(right.margins()?);
            rest = before;
        }
        match rest.split_last() {
            None => margins.extend(first.margins()?),
            Some(((operator, right), before)) => {
                let (left, right) = (Self::Chain(first.clone(), before.to_vec()), right.clone());
                let difference = match operator {
                    Operator::Greater | Operator::GreaterOrEqual | Operator::Equal => {
                        left.then(Operator::Subtract, right)
                    }
                    Operator::Less | Operator::LessOrEqual => right.then(Operator::Subtract, left),
                    _ => return None,
                };
                margins.push(Margin { difference, is_equality: *operator == Operator::Equal });
            }
        }
        Some(margins)
    }
}

/// Which argument of `if` a condition picks.
fn choice(condition: f64) -> Option<usize> {
    (!condition.is_nan()).then_some(if condition != 0.0 { 1 } else { 2 })
}
