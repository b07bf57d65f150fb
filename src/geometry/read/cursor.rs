//! The numbers of a file, one after another, whether they are text or binary.

use super::ReadError;
use super::number::coordinate;
use super::text::{decode_text, quoted};
use nalgebra::Point3;

/// How a file holds its numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Storage {
    Text,
    LittleEndian,
    BigEndian,
}

/// A number's type in a binary file, with its width in bytes.
#[derive(Clone, Copy, Debug)]
pub(super) enum Width {
    Signed(usize),
    Unsigned(usize),
    Single,
    Double,
}

#[derive(Clone)]
pub(super) struct Cursor<'a> {
    rest: &'a [u8],
    /// The length of the whole file.
    length: usize,
    /// The line of what was last read, counted from 1.
    line: usize,
    /// Whether a whole line was last read. Its end is not yet counted, so that a fault names that line.
    is_after_line: bool,
    pub(super) storage: Storage,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, length: bytes.len(), line: 1, is_after_line: false, storage: Storage::Text }
    }

    /// An error at the place that was last read.
    pub(super) fn fault(&self, cause: impl Into<String>) -> ReadError {
        match self.storage {
            Storage::Text => ReadError::at(self.line, cause),
            _ => {
                ReadError::Format(format!("before byte {}: {}", self.length - self.rest.len(), cause.into()))
            }
        }
    }

    pub(super) fn cut_short(&self) -> ReadError {
        self.fault("the file is cut short")
    }

    /// The rest of the line, or else the next that is not blank.
    pub(super) fn next_line(&mut self) -> Option<String> {
        self.skip_space();
        let end = self.rest.iter().position(|&byte| byte == b'\n').map_or(self.rest.len(), |end| end + 1);
        self.is_after_line = true;
        self.rest.split_off(..end).filter(|line| !line.is_empty()).map(|line| decode_text(line).trim().into())
    }

    /// Passes all up to `mark`, if that comes.
    pub(super) fn skip_past(&mut self, mark: &str) -> Result<(), ReadError> {
        let start = self.rest.windows(mark.len()).position(|window| window == mark.as_bytes());
        let end =
            start.ok_or_else(|| self.fault(format!("the file is cut short: it lacks {}", quoted(mark))))?;
        self.pass(end + mark.len());
        Ok(())
    }

    /// What is left, unless that is only padding.
    pub(super) fn surplus(&self) -> Option<&'a [u8]> {
        let is_padding = |byte: &u8| byte.is_ascii_whitespace() || [0, 0x1a].contains(byte);
        (!self.rest.iter().all(is_padding)).then_some(self.rest)
    }

    /// Refuses a row of text that goes on.
    pub(super) fn end_row(&mut self) -> Result<(), ReadError> {
        let mut rest = self.rest.iter().take_while(|&&byte| self.storage == Storage::Text && byte != b'\n');
        if rest.all(u8::is_ascii_whitespace) {
            Ok(())
        } else {
            Err(self.fault("the row has more numbers than it should, or an earlier one has too few"))
        }
    }

    /// Passes a number, or in text any word.
    pub(super) fn skip(&mut self, width: Width) -> Result<(), ReadError> {
        if self.storage == Storage::Text { self.word().map(drop) } else { self.binary(width).map(drop) }
    }

    pub(super) fn finite(&mut self, width: Width) -> Result<f64, ReadError> {
        if self.storage == Storage::Text {
            return coordinate(self.word()?, self.line);
        }
        let number = self.binary(width)?;
        if number.is_finite() {
            Ok(number)
        } else {
            Err(self.fault(format!("{number} is not a finite number")))
        }
    }

    pub(super) fn point(&mut self, width: Width) -> Result<Point3<f64>, ReadError> {
        Ok(Point3::new(self.finite(width)?, self.finite(width)?, self.finite(width)?))
    }

    pub(super) fn integer(&mut self, width: Width) -> Result<i64, ReadError> {
        match self.finite(width)? {
            number if number.fract() == 0.0 && number.abs() < 1e15 => Ok(number as i64),
            number => Err(self.fault(format!("{number:?} stands where a whole number should"))),
        }
    }

    pub(super) fn count(&mut self, width: Width) -> Result<usize, ReadError> {
        let number = self.integer(width)?;
        usize::try_from(number)
            .map_err(|_| self.fault(format!("{number} stands where a count or an index should")))
    }

    /// A count in text, even in a binary file, that ends its line.
    pub(super) fn count_in_text(&mut self) -> Result<usize, ReadError> {
        let line = self.next_line().ok_or_else(|| self.cut_short())?;
        line.parse().map_err(|_| self.fault(format!("{} stands where a count should", quoted(&line))))
    }

    fn word(&mut self) -> Result<&'a str, ReadError> {
        self.skip_space();
        let end = self.rest.iter().position(u8::is_ascii_whitespace).unwrap_or(self.rest.len());
        let word =
            self.rest.split_off(..end).filter(|word| !word.is_empty()).ok_or_else(|| self.cut_short())?;
        str::from_utf8(word).map_err(|_| self.fault("binary data stands where text should"))
    }

    fn binary(&mut self, width: Width) -> Result<f64, ReadError> {
        let length = match width {
            Width::Signed(length) | Width::Unsigned(length) => length,
            Width::Single => 4,
            Width::Double => 8,
        };
        let bytes = self.rest.split_off(..length).ok_or_else(|| self.cut_short())?.iter();
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits =
            if self.storage == Storage::BigEndian { bytes.fold(0, append) } else { bytes.rfold(0, append) };
        let spare = 64 - 8 * length;
        Ok(match width {
            Width::Signed(_) => ((bits << spare).cast_signed() >> spare) as f64,
            Width::Unsigned(_) => bits as f64,
            Width::Single => f32::from_bits(bits as u32).into(),
            Width::Double => f64::from_bits(bits),
        })
    }

    fn skip_space(&mut self) {
        self.pass(self.rest.len() - self.rest.trim_ascii_start().len());
    }

    fn pass(&mut self, length: usize) {
        let passed = self.rest.split_off(..length).unwrap_or_default();
        self.line += usize::from(std::mem::take(&mut self.is_after_line));
        self.line += passed.iter().filter(|&&byte| byte == b'\n').count();
    }
}
