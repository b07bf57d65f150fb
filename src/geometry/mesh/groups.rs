//! The names that a file gives to sets of its faces.

use crate::geometry::ShapeError;
use std::collections::HashSet;

/// For each *label*, the names of all the objects, groups and materials that its faces are in.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Groups(pub(in crate::geometry) Vec<Vec<String>>);

impl Groups {
    /// Each name once, in the order of the file.
    pub(crate) fn names(&self) -> Vec<&str> {
        let mut seen = HashSet::new();
        self.0.iter().flatten().map(String::as_str).filter(|&name| seen.insert(name)).collect()
    }

    /// For each label, whether its faces are in the group `name`.
    pub(crate) fn members(&self, name: &str) -> Result<Vec<bool>, ShapeError> {
        let members = Vec::from_iter(self.0.iter().map(|names| names.iter().any(|known| known == name)));
        let known = || self.names().into_iter().map(String::from).collect();
        if members.contains(&true) {
            Ok(members)
        } else {
            Err(ShapeError::NoGroup { name: name.into(), known: known() })
        }
    }
}
