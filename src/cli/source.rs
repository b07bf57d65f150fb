//! The text of a problem file, and places in it.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use reskel::geometry::decode_text;

use super::expression::{Expression, function_names};
use super::failure::{Failure, Result};
use super::limits;

#[derive(Debug)]
pub struct Source {
    /// What to call it in messages.
    pub name: String,
    pub text: String,
    /// Where the paths in it start from.
    pub folder: PathBuf,
    /// Whether it is no Unicode, so that its code page had to be guessed.
    pub is_guessed: bool,
}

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
        Ok(Self { name, text, folder: path.parent().unwrap_or(Path::new("")).into(), is_guessed })
    }

    /// Text that the command was given, or wrote itself.
    pub fn inline(name: &str, text: impl Into<String>) -> Self {
        Self { name: name.into(), text: text.into(), folder: PathBuf::new(), is_guessed: false }
    }
}

/// Some bytes of a [`Source`].
#[derive(Clone, Debug)]
pub struct Place {
    pub source: Arc<Source>,
    pub span: Range<usize>,
}

impl Place {
    pub fn whole(source: Source) -> Self {
        Self { span: 0..source.text.len(), source: Arc::new(source) }
    }

    pub fn moved_to(&self, span: Range<usize>) -> Self {
        Self { source: self.source.clone(), span }
    }

    /// The place of the bytes `part` of `content`, which stands here between quotes. If escapes have
    /// changed it, that is the whole string.
    pub fn within(&self, content: &str, part: Range<usize>) -> Self {
        match self.source.text.get(self.span.clone()).and_then(|text| text.find(content)) {
            Some(offset) => {
                let start = self.span.start + offset;
                self.moved_to(start + part.start..start + part.end)
            }
            None => self.clone(),
        }
    }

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

    pub fn mistake(&self, message: impl Into<String>) -> Failure {
        Failure::input(message).at(self)
    }
}
