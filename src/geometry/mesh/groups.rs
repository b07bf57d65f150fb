//! The names that a file gives to sets of its faces.

use crate::geometry::ShapeError;
use std::collections::HashSet;

/// The labels of a mesh. Each face has one.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Groups(pub(in crate::geometry) Vec<Label>);

/// All that a file says of some faces.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Label {
    /// The widest first.
    pub(in crate::geometry) names: Vec<Name>,
    /// Whether they lie within a volume mesh, and so count only if they are asked for by name.
    pub(in crate::geometry) is_buried: bool,
}

/// One name of some faces.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::geometry) struct Name {
    pub(in crate::geometry) text: String,
    pub(in crate::geometry) kind: NameKind,
    /// If it means other faces for one purpose, the purpose for which it means these.
    pub(in crate::geometry) only_for: Option<Purpose>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::geometry) enum NameKind {
    /// An object or a group, which may give its name to a body.
    Object,
    #[cfg(feature = "obj")]
    Material,
    /// Another way to ask for one of those. It is not listed.
    Alias,
}

/// What a group is asked for as.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::geometry) enum Purpose {
    Boundary,
    Part,
}

impl Name {
    /// `None` for an empty `text`.
    pub(in crate::geometry) fn new(text: &str, kind: NameKind) -> Option<Self> {
        (!text.is_empty()).then(|| Self { text: text.into(), kind, only_for: None })
    }
}

impl Label {
    pub(in crate::geometry) fn of(object: &str) -> Self {
        Self { names: Vec::from_iter(Name::new(object, NameKind::Object)), is_buried: false }
    }

    /// The names that select its faces for this `purpose`.
    pub(super) fn names_for(&self, purpose: Purpose) -> impl Iterator<Item = &Name> {
        self.names.iter().filter(move |name| name.only_for.is_none_or(|only| only == purpose))
    }
}

impl Groups {
    /// Each name once, in the order of the file.
    pub(crate) fn names(&self) -> Vec<&str> {
        listed(self.0.iter().flat_map(|label| &label.names))
    }

    /// For each label, whether its faces are in the part that `name` selects.
    pub(crate) fn members(&self, name: &str) -> Result<Vec<bool>, ShapeError> {
        self.members_for(Purpose::Part, name)
    }

    pub(super) fn members_for(&self, purpose: Purpose, name: &str) -> Result<Vec<bool>, ShapeError> {
        let labels = || self.0.iter().map(|label| label.names_for(purpose));
        let members = Vec::from_iter(labels().map(|mut names| names.any(|known| known.text == name)));
        if members.contains(&true) {
            return Ok(members);
        }
        let known = listed(labels().flatten()).into_iter().map(String::from).collect();
        Err(ShapeError::NoGroup { name: name.into(), known })
    }
}

fn listed<'a>(names: impl Iterator<Item = &'a Name>) -> Vec<&'a str> {
    let (mut seen, mut texts) = (HashSet::new(), Vec::new());
    for name in names {
        if name.kind != NameKind::Alias && seen.insert(name.text.as_str()) {
            texts.push(name.text.as_str());
        }
    }
    texts
}
