//! The text of a problem file, and places in it.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

#[derive(Debug)]
pub struct Source {
    /// What to call it in messages.
    pub name: String,
    pub text: String,
    /// Where the paths in it start from.
    pub folder: PathBuf,
    /// Whether it is no Unicode, so that its code page had to be guessed.
    pub is_guessed: bool,
    /// Whether a program wrote it, so that it means nothing to the user.
    pub is_generated: bool,
}

impl Source {
    /// Text that is in no file.
    pub fn inline(name: &str, text: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            text: text.into(),
            folder: PathBuf::new(),
            is_guessed: false,
            is_generated: false,
        }
    }

    /// What to tell the user if its code page was guessed.
    pub fn encoding_warning(&self) -> Option<String> {
        self.is_guessed.then(|| {
            format!(
                "{} is not Unicode, and is read as Windows-1252; if names or paths come out wrong, save it as UTF-8",
                self.name
            )
        })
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
}
