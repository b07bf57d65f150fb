//! The tree of an expression: its evaluation, and the folding of its constants.

use super::operations::Operator;

/// What a name stands for.
#[derive(Clone, Copy, Debug)]
pub enum Binding {
    Value(f64),
    /// A position among the values that are given at each evaluation.
    Variable(usize),
}

#[derive(Clone, Debug)]
pub enum Node {
    Constant(f64),
    Variable(usize),
    Unary(fn(f64) -> f64, Box<Node>),
    Binary(fn(f64, f64) -> f64, Box<[Node; 2]>),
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
            Self::Unary(function, argument) => function(argument.evaluate(variables)),
            Self::Binary(function, pair) => {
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
                Self::Constant(value) => Self::Constant(function(value)),
                argument => Self::Unary(*function, Box::new(argument)),
            },
            Self::Binary(function, pair) => match pair.each_ref().map(bind) {
                [Self::Constant(a), Self::Constant(b)] => Self::Constant(function(a, b)),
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

    /// The greater side less the smaller, for each inequality of a conjunction.
    pub fn margins(&self) -> Option<Vec<Self>> {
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
                margins.push(match operator {
                    Operator::Greater | Operator::GreaterOrEqual => left.then(Operator::Subtract, right),
                    Operator::Less | Operator::LessOrEqual => right.then(Operator::Subtract, left),
                    _ => return None,
                });
            }
        }
        Some(margins)
    }
}

/// Which argument of `if` a condition picks.
fn choice(condition: f64) -> Option<usize> {
    (!condition.is_nan()).then_some(if condition != 0.0 { 1 } else { 2 })
}
