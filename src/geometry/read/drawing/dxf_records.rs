//! The grammar of DXF: lines in pairs of a group code and a value, where the code 0 starts a record.
//!
//! The crate `dxf` would bring a C compiler into the tree of dependencies.

use crate::geometry::read::ReadError;
use crate::geometry::read::number::coordinate;
use crate::geometry::read::text::quoted;
use nalgebra::Point2;

#[derive(Clone, Copy)]
pub(super) struct Pair<'a> {
    pub(super) code: i16,
    pub(super) value: &'a str,
    line: u32,
}

impl Pair<'_> {
    pub(super) fn number(&self) -> Result<f64, ReadError> {
        coordinate(self.value, self.line as usize)
    }
}

/// The pairs of `text` up to its `EOF`, without comments.
pub(super) fn pairs(text: &str) -> Result<Vec<Pair<'_>>, ReadError> {
    let (mut lines, mut pairs) =
        ((1..).zip(text.lines().map(str::trim)).skip_while(|line| line.1.is_empty()), Vec::new());
    while let (Some((line, code)), Some((_, value))) = (lines.next(), lines.next()) {
        match code.parse() {
            Ok(0) if value == "EOF" => break,
            Ok(999) => {}
            Ok(code) => pairs.push(Pair { code, value, line: line + 1 }),
            Err(_) if code.is_empty() && lines.clone().all(|line| line.1.is_empty()) => break,
            Err(_) => {
                return Err(ReadError::at(
                    line as usize,
                    format!("{} is no group code of DXF", quoted(code)),
                ));
            }
        }
    }
    Ok(pairs)
}

/// One pair or more, of which the first says what they are.
#[derive(Clone, Copy)]
pub(super) struct Record<'a>(pub(super) &'a [Pair<'a>]);

impl<'a> Record<'a> {
    /// The records within it that start at each of these `codes`.
    pub(super) fn split(self, codes: &'a [i16]) -> impl Iterator<Item = Self> {
        let runs = self.0.chunk_by(|_, next| !codes.contains(&next.code));
        runs.filter(|run| codes.contains(&run[0].code)).map(Self)
    }

    /// It without any of these `codes` and all that follows.
    pub(super) fn before(self, codes: &[i16]) -> Self {
        Self(&self.0[..1 + self.0[1..].iter().take_while(|pair| !codes.contains(&pair.code)).count()])
    }

    pub(super) fn kind(self) -> &'a str {
        self.0[0].value
    }

    pub(super) fn text(self, code: i16) -> Option<&'a str> {
        self.0.iter().find(|pair| pair.code == code).map(|pair| pair.value)
    }

    pub(super) fn number(self, code: i16, absent: f64) -> Result<f64, ReadError> {
        self.0.iter().find(|pair| pair.code == code).map_or(Ok(absent), Pair::number)
    }

    pub(super) fn numbers(self, code: i16) -> Result<Vec<f64>, ReadError> {
        self.0.iter().filter(|pair| pair.code == code).map(Pair::number).collect()
    }

    /// Whether any of these `bits` is set in the number under `code`.
    pub(super) fn has_flag(self, code: i16, bits: i64) -> Result<bool, ReadError> {
        Ok(self.number(code, 0.0)? as i64 & bits != 0)
    }

    /// The point whose x is under `code`.
    pub(super) fn point(self, code: i16) -> Result<Point2<f64>, ReadError> {
        Ok(Point2::new(self.number(code, 0.0)?, self.number(code + 10, 0.0)?))
    }

    pub(super) fn points(self, code: i16) -> Result<Vec<Point2<f64>>, ReadError> {
        let (x, y) = (self.numbers(code)?, self.numbers(code + 10)?);
        if x.len() != y.len() {
            return Err(self.refuse("a point lacks a coordinate"));
        }
        Ok(x.into_iter().zip(y).map(|(x, y)| Point2::new(x, y)).collect())
    }

    pub(super) fn refuse(self, cause: impl Into<String>) -> ReadError {
        ReadError::at(self.0[0].line as usize, cause)
    }
}
