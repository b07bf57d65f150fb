//! Reading a problem file, and the expressions in it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use reskel::geometry::decode_text;

use super::expression::{Expression, function_names};
use super::failure::{Failure, Result};
use super::limits;
use super::source::{Place, Source};

impl Source {
    /// Reads a file in any usual encoding, or standard input for `-`.
    pub fn read(path: &Path) -> Result<Self> {
        let is_piped = path == Path::new("-");
        let name = if is_piped { "standard input".into() } else { path.display().to_string() };
        let (mut bytes, most) = (Vec::new(), limits::PROBLEM_BYTES as u64 + 1);
        let read = if is_piped {
            io::stdin().take(most).read_to_end(&mut bytes)
        } else {
            File::open(path).and_then(|file| file.take(most).read_to_end(&mut bytes))
        };
        read.map_err(|error| Failure::input(format!("cannot read {name}: {error}")))?;
        if bytes.len() > limits::PROBLEM_BYTES {
            let message = format!("{name} is past the limit of {} MiB", limits::PROBLEM_BYTES >> 20);
            return Err(Failure::input(message).help("give long lists of points as files of their own"));
        }
        let text = decode_text(&bytes);
        let is_guessed = str::from_utf8(&bytes).is_err() && !bytes.contains(&0);
        Ok(Self {
            name,
            text,
            folder: path.parent().unwrap_or(Path::new("")).into(),
            is_guessed,
            is_generated: false,
        })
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
