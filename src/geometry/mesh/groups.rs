//! The names that a file gives to sets of its faces.

use crate::geometry::ShapeError;
use std::collections::HashSet;

/// The labels of a mesh. Each face has one.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Groups(pub(in crate::geometry) Vec<Label>);

/// All that a file says of some faces.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Label {
    /// The objects and groups that they are in, the widest first.
    pub(in crate::geometry) objects: Vec<String>,
    pub(in crate::geometry) material: Option<String>,
    /// Whether they lie within a volume mesh, and so count only if they are asked for by name.
    pub(in crate::geometry) is_buried: bool,
}

impl Label {
    pub(in crate::geometry) fn of<'a>(objects: impl IntoIterator<Item = &'a str>) -> Self {
        let objects = objects.into_iter().filter(|name| !name.is_empty()).map(String::from).collect();
        Self { objects, ..Self::default() }
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.objects.iter().chain(&self.material).map(String::as_str)
    }
}

impl Groups {
    /// Each name once, in the order of the file.
    pub(crate) fn names(&self) -> Vec<&str> {
        let mut seen = HashSet::new();
        self.0.iter().flat_map(Label::names).filter(|&name| seen.insert(name)).collect()
    }

    /// For each label, whether its faces are in the group `name`.
    pub(crate) fn members(&self, name: &str) -> Result<Vec<bool>, ShapeError> {
        let members = Vec::from_iter(self.0.iter().map(|label| label.names().any(|known| known == name)));
        let known = || self.names().into_iter().map(String::from).collect();
        if members.contains(&true) {
            Ok(members)
        } else {
            Err(ShapeError::NoGroup { name: name.into(), known: known() })
        }
    }
}
