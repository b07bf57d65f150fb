//! Why work on a problem file ended without an answer, in words that say what to do.

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::source::Place;

pub type Result<T> = std::result::Result<T, Failure>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cause {
    BadInput,
    /// The same work may succeed under a higher limit.
    Memory,
    /// Whoever was reading standard output has had enough.
    ClosedPipe,
    Other,
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub cause: Cause,
    message: String,
    places: Vec<Place>,
    help: Option<String>,
}

impl Failure {
    pub fn new(cause: Cause, message: impl fmt::Display) -> Self {
        Self { cause, message: message.to_string(), places: Vec::new(), help: None }
    }

    pub fn input(message: impl Into<String>) -> Self {
        Self::new(Cause::BadInput, message.into())
    }

    pub fn other(message: impl fmt::Display) -> Self {
        Self::new(Cause::Other, message)
    }

    /// Whether the input cannot be served as it is.
    pub fn is_refusal(&self) -> bool {
        matches!(self.cause, Cause::BadInput | Cause::Memory)
    }

    pub fn at(mut self, place: &Place) -> Self {
        self.places.push(place.clone());
        self
    }

    /// The same, as the cause of what `outer` tells.
    pub fn within(self, outer: impl fmt::Display) -> Self {
        Self { message: format!("{outer}: {}", self.message), ..self }
    }

    /// The same, once part of the answer is printed. It is then no bad input, whose exit status promises no output.
    pub fn after_output(self) -> Self {
        Self { cause: Cause::Other, ..self }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Adds the one of `known` that `word` is a misspelling of, or else a list of them.
    pub fn suggest<'a>(self, word: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        self.suggest_among(word, &Vec::from_iter(known))
    }

    fn suggest_among(self, word: &str, known: &[&str]) -> Self {
        const MOST_LISTED: usize = 40;
        if let Some(meant) = closest(word, known.iter().copied()) {
            return self.help(format!("did you mean `{meant}`?"));
        }
        let more = if known.len() > MOST_LISTED { ", ..." } else { "" };
        match known[..known.len().min(MOST_LISTED)].join(", ").as_str() {
            "" => self,
            list => self.help(format!("choose from {list}{more}")),
        }
    }

    /// The message above the lines at fault, as compilers show it.
    pub fn render(&self, is_coloured: bool) -> String {
        let renderer = if is_coloured { Renderer::styled() } else { Renderer::plain() };
        let mut group = Group::with_title(Level::ERROR.primary_title(&self.message));
        if let Some(Place { source, .. }) = self.places.first().filter(|place| !place.source.is_generated) {
            let text = &source.text;
            let spans = self.places.iter().map(|Place { span, .. }| {
                AnnotationKind::Primary
                    .span(text.floor_char_boundary(span.start)..text.ceil_char_boundary(span.end))
            });
            group = group.element(Snippet::source(text).path(&source.name).annotations(spans));
        }
        renderer.render(&[group.elements(self.help.iter().map(|help| Level::HELP.message(help)))])
    }
}

impl Place {
    pub fn mistake(&self, message: impl Into<String>) -> Failure {
        Failure::input(message).at(self)
    }
}

/// On one line, for a sweep's report.
impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)?;
        self.help.iter().try_for_each(|help| write!(formatter, "; {help}"))
    }
}

/// The one of `known` that is fewest typing mistakes from `word`, if those are few.
pub fn closest<'a>(word: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST: usize = 100;
    let word = Some(word.to_lowercase()).filter(|word| word.len() <= LONGEST)?;
    let slips = known.map(|known| (strsim::osa_distance(&word, &known.to_lowercase()), known));
    slips
        .filter(|&(slips, _)| slips <= (word.len() + 1) / 3)
        .min_by_key(|&(slips, _)| slips)
        .map(|pair| pair.1)
}
