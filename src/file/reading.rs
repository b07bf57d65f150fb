//! Reading a problem file, and the expressions in it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::geometry::decode_text;

use super::expression::{Expression, function_names};
use super::failure::{Failure, Result};
use super::source::{Place, Source};

const MOST_BYTES: usize = 8 << 20;

impl Source {
    /// Reads a file in any usual encoding.
    pub fn read(path: &Path) -> Result<Self> {
        let source = Self::from_reader(path.display().to_string(), File::open(path))?;
        Ok(Self { folder: path.parent().unwrap_or(Path::new("")).into(), ..source })
    }

    /// Likewise from a `reader`, if that could be opened.
    pub fn from_reader(name: String, reader: io::Result<impl Read>) -> Result<Self> {
        let mut bytes = Vec::new();
        let read = reader.and_then(|reader| reader.take(MOST_BYTES as u64 + 1).read_to_end(&mut bytes));
        read.map_err(|error| Failure::input(format!("cannot read {name}: {error}")))?;
        if bytes.len() > MOST_BYTES {
            let message = format!("{name} is past the limit of {} MiB", MOST_BYTES >> 20);
            return Err(Failure::input(message).help("give long lists of points as files of their own"));
        }
        let is_guessed = str::from_utf8(&bytes).is_err() && !bytes.contains(&0);
        Ok(Self { is_guessed, ..Self::inline(&name, decode_text(&bytes)) })
    }
}

impl Place {
    /// Parses the expression `text`, which stands here.
    pub fn parse(&self, text: &str) -> Result<Expression> {
        Expression::parse(text).map_err(|error| {
            let failure = self.within(text, error.span).mistake(error.message);
            match error.unknown_function {
                Some(name) => failure.suggest(&name, function_names()),
                None => failure,
            }
        })
    }
}
