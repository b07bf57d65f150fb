//! Recursive descent over this grammar, loosest binding first:
//!
//! ```text
//! either     = both {"or" both}
//! both       = comparison {"and" comparison}
//! comparison = sum [relation sum [relation sum]]      a < b < c is a < b and b < c
//! sum        = product {("+" | "-") product}
//! product    = signed {("*" | "/") signed}
//! signed     = ("+" | "-") signed | atom ["^" signed]
//! atom       = number | name | name "(" either {"," either} ")" | "(" either ")"
//! ```

use std::collections::HashMap;
use std::ops::Range;

use super::operations::{self, Binary, Function, Operator};
use super::tokens::{self, SyntaxError, Token};
use super::tree::Node;

/// The longest expression, in bytes.
pub const MAX_LENGTH: usize = 100_000;

/// The deepest nesting of brackets, calls, signs and powers.
pub const MAX_DEPTH: usize = 100;

/// A name such as `gap`, or a path such as `probes.centre.velocity[0]`, and where it first stands.
#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    pub text: String,
    pub span: Range<usize>,
}

type Parsed<T = Node> = Result<T, SyntaxError>;

const RELATIONS: &[Operator] = {
    use Operator::*;
    &[Less, LessOrEqual, Greater, GreaterOrEqual, Equal, Unequal]
};

pub fn parse(text: &str) -> Parsed<(Node, Vec<Name>)> {
    if text.len() > MAX_LENGTH {
        return Err(SyntaxError::new(
            format!("the expression is past the limit of {MAX_LENGTH} bytes"),
            0..0,
        ));
    }
    let (token, span) = tokens::next(text, 0)?;
    let mut parser =
        Parser { text, token, span, depth: 0, ranges: 0, names: Vec::new(), positions: HashMap::new() };
    let root = parser.either()?;
    parser.expect(Token::End, "the end of the expression")?;
    Ok((root, parser.names))
}

struct Parser<'a> {
    text: &'a str,
    /// The token that is next to be taken, and its bytes.
    token: Token,
    span: Range<usize>,
    depth: usize,
    /// How many comparisons of the form `a < b < c` have been read.
    ranges: usize,
    names: Vec<Name>,
    positions: HashMap<&'a str, usize>,
}

impl Parser<'_> {
    fn advance(&mut self) -> Parsed<()> {
        (self.token, self.span) = tokens::next(self.text, self.span.end)?;
        Ok(())
    }

    fn take(&mut self, token: Token) -> Parsed<bool> {
        if self.token == token { self.advance().map(|()| true) } else { Ok(false) }
    }

    fn take_operator(&mut self, among: &[Operator]) -> Parsed<Option<Operator>> {
        match self.token {
            Token::Operator(operator) if among.contains(&operator) => self.advance().map(|()| Some(operator)),
            _ => Ok(None),
        }
    }

    fn expect(&mut self, token: Token, wanted: &str) -> Parsed<()> {
        let advice = match self.token {
            found if found == token => return self.advance(),
            Token::Name if self.text[..self.span.start].ends_with('.') => {
                "; a name with `-` stands in brackets, as in `boundaries['post-1'].force`"
            }
            Token::Name | Token::Number(_) | Token::Open => "; write `*` for a product",
            Token::Comma => "; write decimals with a point",
            _ => "",
        };
        Err(self.unexpected(wanted, advice))
    }

    fn unexpected(&self, wanted: &str, advice: &str) -> SyntaxError {
        let message = match &self.text[self.span.clone()] {
            "" => format!("the expression ends where {wanted} should follow"),
            found => format!("expected {wanted}, found `{found}`{advice}"),
        };
        SyntaxError::new(message, self.span.clone())
    }

    fn chain(&mut self, operators: &[Operator], operand: fn(&mut Self) -> Parsed) -> Parsed {
        let mut node = operand(self)?;
        while let Some(operator) = self.take_operator(operators)? {
            node = node.then(operator, operand(self)?);
        }
        Ok(node)
    }

    fn either(&mut self) -> Parsed {
        self.chain(&[Operator::Or], |parser| parser.chain(&[Operator::And], Self::comparison))
    }

    fn comparison(&mut self) -> Parsed {
        let left = self.sum()?;
        let Some(first) = self.take_operator(RELATIONS)? else { return Ok(left) };
        let (start, ranges) = (self.span.start, self.ranges);
        let middle = self.sum()?;
        let middle_span = start..self.span.start;
        let Some(second) = self.take_operator(RELATIONS)? else { return Ok(left.then(first, middle)) };
        // The middle is copied, so nesting there would double the tree at each level.
        if self.ranges > ranges {
            return Err(SyntaxError::new("join these nested comparisons with `and`", middle_span));
        }
        self.ranges += 1;
        Ok(left.then(first, middle.clone()).then(Operator::And, middle.then(second, self.sum()?)))
    }

    fn sum(&mut self) -> Parsed {
        self.chain(&[Operator::Add, Operator::Subtract], |parser| {
            parser.chain(&[Operator::Multiply, Operator::Divide], Self::signed)
        })
    }

    /// Every cycle of the grammar passes through here, so this is where depth is counted.
    fn signed(&mut self) -> Parsed {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            let message = format!("the expression is nested past the limit of {MAX_DEPTH} levels");
            return Err(SyntaxError::new(message, self.span.clone()));
        }
        let node = match self.take_operator(&[Operator::Add, Operator::Subtract])? {
            Some(Operator::Add) => self.signed()?,
            Some(_) => Node::Unary(operations::NEGATION, Box::new(self.signed()?)),
            None => match (self.atom()?, self.take(Token::Power)?) {
                (base, true) => Node::Binary(operations::POWER, Box::new([base, self.signed()?])),
                (atom, false) => atom,
            },
        };
        self.depth -= 1;
        Ok(node)
    }

    fn atom(&mut self) -> Parsed {
        let span = self.span.clone();
        match self.token {
            Token::Number(value) => self.advance().map(|()| Node::Constant(value)),
            Token::Open => {
                self.advance()?;
                let node = self.either()?;
                self.expect(Token::Close, "`)`").map(|()| node)
            }
            Token::Name => {
                self.advance()?;
                if self.take(Token::Open)? { self.call(span) } else { Ok(self.name(span)) }
            }
            _ => Err(self.unexpected("a value", "")),
        }
    }

    fn name(&mut self, span: Range<usize>) -> Node {
        let text = &self.text[span.clone()];
        operations::constant(text).map(Node::Constant).unwrap_or_else(|| {
            Node::Variable(*self.positions.entry(text).or_insert_with(|| {
                self.names.push(Name { text: text.into(), span });
                self.names.len() - 1
            }))
        })
    }

    fn call(&mut self, span: Range<usize>) -> Parsed {
        let name = &self.text[span.clone()];
        let function = operations::function(name).ok_or_else(|| unknown_function(name, span.clone()))?;
        let mut arguments = vec![self.either()?];
        while self.take(Token::Comma)? {
            arguments.push(self.either()?);
        }
        self.expect(Token::Close, "`,` or `)`")?;
        let given = arguments.len();
        let wrong = |wanted: &str| SyntaxError::new(format!("`{name}` takes {wanted}, not {given}"), span);
        Ok(match function {
            Function::Unary(function) => {
                let [argument] = arguments.try_into().map_err(|_| wrong("1 argument"))?;
                Node::Unary(function, Box::new(argument))
            }
            Function::Binary(function) => {
                Node::Binary(function, arguments.try_into().map_err(|_| wrong("2 arguments"))?)
            }
            Function::Folded(_) if given < 2 => return Err(wrong("2 or more arguments")),
            Function::Folded(function) => balanced(function, arguments),
            Function::If => Node::If(arguments.try_into().map_err(|_| wrong("3 arguments"))?),
        })
    }
}

/// An associative function of many arguments, as a tree of logarithmic depth.
fn balanced(function: Binary, mut arguments: Vec<Node>) -> Node {
    if arguments.len() == 1 {
        return arguments.remove(0);
    }
    let right = arguments.split_off(arguments.len() / 2);
    Node::Binary(function, Box::new([balanced(function, arguments), balanced(function, right)]))
}

fn unknown_function(name: &str, span: Range<usize>) -> SyntaxError {
    if name == "log" {
        return SyntaxError::new("`log` is ambiguous: write `ln` or `log10`", span);
    }
    let message = format!("unknown function `{name}`");
    SyntaxError { message, span, unknown_function: Some(name.into()) }
}
