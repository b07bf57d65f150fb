//! Numbers as they are written around the world.

use super::ReadError;
use super::text::quoted;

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

/// A number, before it is known how its file uses points and commas.
#[derive(Clone, Copy, Debug)]
pub(super) struct Number {
    /// With a doubtful mark taken for a decimal one.
    value: f64,
    /// The value if that mark parts thousands instead.
    as_thousands: f64,
    /// The role of each of `MARKS`.
    roles: [Role; 2],
}

impl Number {
    /// Takes either decimal mark, digits in threes, a Fortran exponent, a typographic minus, NaN and infinity.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let text = text.replace(['−', '–'], "-").replace(['d', 'D'], "e");
        let (mantissa, exponent) = text.split_at(text.find(['e', 'E']).unwrap_or(text.len()));
        let (sign, digits) = mantissa.split_at(usize::from(mantissa.starts_with(['+', '-'])));
        let plain =
            |whole: &str, fraction: &str| format!("{sign}{whole}.{fraction}{exponent}").parse::<f64>().ok();
        let mut roles = [Role::Absent; 2];

        // Only the last mark can be decimal, and only if it is not repeated.
        let last = digits.rfind(MARKS).filter(|&at| digits.matches(&digits[at..=at]).count() == 1);
        let (whole, fraction) = last.map_or((digits, ""), |at| (&digits[..at], &digits[at + 1..]));
        let is_grouping = |c: char| {
            MARKS.contains(&c) || matches!(c, ' ' | '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’')
        };
        let groups: Vec<_> = whole.split(is_grouping).collect();
        let may_lead = (1..=3).contains(&groups[0].len()) && !groups[0].starts_with('0');
        if groups.len() > 1 && !(may_lead && groups[1..].iter().all(|group| group.len() == 3)) {
            return None;
        }
        let value = plain(&groups.concat(), fraction).or_else(|| text.parse().ok())?;
        let is_doubtful = groups.len() == 1 && may_lead && fraction.len() == 3 && exponent.is_empty();
        for (role, mark) in roles.iter_mut().zip(MARKS) {
            if whole.contains(mark) {
                *role = Role::Thousands;
            } else if digits.contains(mark) {
                *role = if is_doubtful { Role::Either } else { Role::Decimal };
            }
        }
        Some(Self { value, as_thousands: (value * 1000.0).round(), roles })
    }

    pub(super) fn is_whole(&self) -> bool {
        self.value.fract() == 0.0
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
        let is_customary = !self.is_decimal[1 - mark] && (MARKS[mark] == '.' || self.has_semicolons);
        match (self.is_decimal[mark], self.is_thousands[mark]) {
            (true, false) => Ok(number.value),
            (false, true) => Ok(number.as_thousands),
            (false, false) if is_customary => Ok(number.value),
            _ => Err(ReadError::at(
                line,
                format!(
                    "{} is ambiguous: it may be {} or {}; save with decimal points and no thousands separators",
                    quoted(text),
                    number.value,
                    number.as_thousands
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
