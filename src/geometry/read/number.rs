//! Numbers as they are written around the world.

use super::ReadError;
use super::text::quoted;
use std::borrow::Cow;

/// What a point or a comma does in a number.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Role {
    Absent,
    Decimal,
    Thousands,
    /// As in `1,234`.
    Either,
}

const MARKS: [char; 2] = ['.', ','];
/// What may part thousands.
const GROUPERS: [char; 4] = ['.', ',', ' ', '\''];

/// A number, before it is known how its file uses points and commas.
#[derive(Clone, Copy, Debug)]
pub(super) struct Number {
    /// With a doubtful mark taken for a decimal one.
    value: f64,
    /// The role of each of `MARKS`.
    roles: [Role; 2],
}

impl Number {
    /// Takes either decimal mark, digits in threes, a Fortran exponent, typographic signs, NaN and infinity.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let standard = text.parse::<f64>().ok();
        let text =
            if standard.is_some() { Cow::Borrowed(text) } else { text.chars().map(in_ascii).collect() };
        let (mantissa, exponent) = text.split_at(text.find(['e', 'E']).unwrap_or(text.len()));
        let (sign, digits) = mantissa.split_at(usize::from(mantissa.starts_with(['+', '-'])));

        // Only the last mark can be decimal, and only if it is not repeated.
        let last = digits.rfind(MARKS).filter(|&at| !digits[..at].contains(&digits[at..=at]));
        let (whole, fraction) = last.map_or((digits, ""), |at| (&digits[..at], &digits[at + 1..]));
        let mut groups = whole.split(GROUPERS);
        let may_lead =
            groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
        if !groups.all(|group| may_lead && group.len() == 3) {
            return None;
        }
        let value = standard
            .or_else(|| format!("{sign}{}.{fraction}{exponent}", whole.replace(GROUPERS, "")).parse().ok())?;
        let is_doubtful = may_lead && whole.len() <= 3 && fraction.len() == 3 && exponent.is_empty();
        let roles = MARKS.map(|mark| match (whole.contains(mark), digits.contains(mark)) {
            (true, _) => Role::Thousands,
            (_, true) if is_doubtful => Role::Either,
            (_, true) => Role::Decimal,
            _ => Role::Absent,
        });
        Some(Self { value, roles })
    }

    pub(super) fn is_whole(&self) -> bool {
        self.value.fract() == 0.0
    }
}

/// The character of Rust's own syntax for numbers that `c` stands for.
fn in_ascii(c: char) -> char {
    match c {
        '−' | '–' => '-',
        'd' | 'D' => 'e',
        '’' => '\'',
        '\u{a0}' | '\u{2009}' | '\u{202f}' => ' ',
        // The full-width forms of East Asian keyboards.
        '！'..='～' => char::from((u32::from(c) - 0xfee0) as u8),
        _ => c,
    }
}

/// What the numbers of one table show about its use of points and commas.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Notation {
    is_decimal: [bool; 2],
    is_thousands: [bool; 2],
    /// Whether semicolons part the cells, as they do where the comma is decimal.
    has_semicolons: bool,
}

impl Notation {
    pub(super) fn of(numbers: impl Iterator<Item = Number>, has_semicolons: bool) -> Self {
        let mut notation = Self { has_semicolons, ..Self::default() };
        for (mark, role) in numbers.flat_map(|number| number.roles.into_iter().enumerate()) {
            notation.is_decimal[mark] |= role == Role::Decimal;
            notation.is_thousands[mark] |= role == Role::Thousands;
        }
        notation
    }

    /// The finite value of `text`, which is on `line`.
    pub(super) fn value(&self, text: &str, line: usize) -> Result<f64, ReadError> {
        let number = finite(Number::parse(text), text, line)?;
        let Some(mark) = number.roles.iter().position(|&role| role == Role::Either) else {
            return Ok(number.value);
        };
        let as_thousands = (1000.0 * number.value).round();
        let is_customary = !self.is_decimal[1 - mark] && (MARKS[mark] == '.' || self.has_semicolons);
        match (self.is_decimal[mark], self.is_thousands[mark]) {
            (true, false) => Ok(number.value),
            (false, true) => Ok(as_thousands),
            (false, false) if is_customary => Ok(number.value),
            _ => Err(ReadError::at(
                line,
                format!(
                    "{} is ambiguous: it may be {} or {}; save with decimal points and no thousands separators",
                    quoted(text),
                    number.value,
                    as_thousands
                ),
            )),
        }
    }
}

/// A finite coordinate of a mesh, where a lone comma is always decimal.
pub(super) fn coordinate(text: &str, line: usize) -> Result<f64, ReadError> {
    match text.parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        _ => finite(Number::parse(text.trim_end_matches([',', ';'])), text, line).map(|number| number.value),
    }
}

fn finite(number: Option<Number>, text: &str, line: usize) -> Result<Number, ReadError> {
    let problem = if number.is_some() { "is not a finite number" } else { "is not a number" };
    number
        .filter(|number| number.value.is_finite())
        .ok_or_else(|| ReadError::at(line, format!("{} {problem}", quoted(text))))
}
