//! Splits an expression into numbers, names and signs.

use std::ops::Range;

use super::operations::Operator;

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
    pub(super) fn new(message: impl Into<String>, span: Range<usize>) -> Self {
        Self { message: message.into(), span, unknown_function: None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token {
    Number(f64),
    Name,
    Operator(Operator),
    Power,
    Open,
    Close,
    Comma,
    End,
}

/// Longer spellings come before their prefixes. The last few are what word processors substitute.
const SIGNS: &[(&str, Token)] = &[
    ("**", Token::Power),
    ("^", Token::Power),
    ("(", Token::Open),
    (")", Token::Close),
    (",", Token::Comma),
    ("+", Token::Operator(Operator::Add)),
    ("-", Token::Operator(Operator::Subtract)),
    ("*", Token::Operator(Operator::Multiply)),
    ("/", Token::Operator(Operator::Divide)),
    ("<=", Token::Operator(Operator::LessOrEqual)),
    (">=", Token::Operator(Operator::GreaterOrEqual)),
    ("<", Token::Operator(Operator::Less)),
    (">", Token::Operator(Operator::Greater)),
    ("==", Token::Operator(Operator::Equal)),
    ("!=", Token::Operator(Operator::Unequal)),
    ("&&", Token::Operator(Operator::And)),
    ("||", Token::Operator(Operator::Or)),
    ("−", Token::Operator(Operator::Subtract)),
    ("×", Token::Operator(Operator::Multiply)),
    ("≤", Token::Operator(Operator::LessOrEqual)),
    ("≥", Token::Operator(Operator::GreaterOrEqual)),
];

/// The first token at or after the byte `from`, and its bytes.
pub fn next(text: &str, from: usize) -> Result<(Token, Range<usize>), SyntaxError> {
    let rest = text[from..].trim_start();
    let start = text.len() - rest.len();
    let span = |length: usize| start..start + length;
    let Some(first) = rest.chars().next() else { return Ok((Token::End, span(0))) };
    if first.is_ascii_digit() || first == '.' {
        let digits = &rest[..number_length(rest)];
        return match digits.parse::<f64>() {
            Ok(value) if value.is_finite() => Ok((Token::Number(value), span(digits.len()))),
            _ => Err(SyntaxError::new(format!("`{digits}` is not a finite number"), span(digits.len()))),
        };
    }
    if first.is_alphabetic() || first == '_' {
        let length = path_length(rest);
        let token = match &rest[..length] {
            "and" => Token::Operator(Operator::And),
            "or" => Token::Operator(Operator::Or),
            _ => Token::Name,
        };
        return Ok((token, span(length)));
    }
    if let Some(&(sign, token)) = SIGNS.iter().find(|(sign, _)| rest.starts_with(sign)) {
        return Ok((token, span(sign.len())));
    }
    let advice = match first {
        '=' => "; compare with `==`",
        '%' => "; the remainder is `mod(a, b)`",
        '|' => "; the absolute value is `abs(a)`",
        '[' | ']' | '{' | '}' => "; group with round brackets",
        '²' | '³' => "; write powers with `^`",
        _ => "",
    };
    let message = format!("`{}` has no meaning in an expression{advice}", first.escape_debug());
    Err(SyntaxError::new(message, span(first.len_utf8())))
}

fn prefix_length(text: &str, belongs: impl Fn(char) -> bool) -> usize {
    text.find(|c| !belongs(c)).unwrap_or(text.len())
}

fn number_length(text: &str) -> usize {
    let mantissa = prefix_length(text, |c| c.is_ascii_digit() || c == '.');
    let Some(exponent) = text[mantissa..].strip_prefix(['e', 'E']) else { return mantissa };
    let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    match prefix_length(digits, |c| c.is_ascii_digit()) {
        0 => mantissa,
        count => text.len() - digits.len() + count,
    }
}

/// A word, and after it any number of `.word`, `[0]` and `['any name']`.
fn path_length(text: &str) -> usize {
    let mut length = 0;
    loop {
        let belongs = |c: char| c.is_alphabetic() || c.is_ascii_digit() || matches!(c, '_' | '.');
        length += prefix_length(&text[length..], belongs);
        let Some(inside) = text[length..].strip_prefix('[') else { return length };
        let Some(end) = inside.find(']') else { return length };
        length += end + "[]".len();
    }
}
