//! The physical groups of a Gmsh file, and what asks for each.
//!
//! Each dimension has its own numbers and names. Where a surface and a volume share one, a part takes the surface and a
//! boundary the volume.

use crate::geometry::mesh::{Name, NameKind, Purpose};
use std::collections::{HashMap, HashSet};

/// A dimension, and the number of a physical group or of an owner of elements.
pub(super) type Tag = (usize, i64);

#[derive(Default)]
pub(super) struct PhysicalGroups {
    pub(super) names: HashMap<Tag, String>,
    /// The groups of each owner of elements: an entity in version 4, and a group in version 2.
    pub(super) of_owners: HashMap<Tag, Vec<i64>>,
}

/// One way to ask for a group.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Claim {
    is_volume: bool,
    /// Whether it is the number of a group that also has a name.
    is_alias: bool,
}

impl Claim {
    /// Of the claims to one text, the least wins.
    fn rank(self, purpose: Purpose) -> (bool, bool) {
        match purpose {
            Purpose::Part => (self.is_volume, self.is_alias),
            Purpose::Boundary => (self.is_alias, !self.is_volume),
        }
    }
}

impl PhysicalGroups {
    /// The names of the faces of each of `owners`, which are those that have surface or volume elements.
    pub(super) fn names_of(&self, owners: &HashSet<Tag>) -> HashMap<Tag, Vec<Name>> {
        let mut rivals = HashMap::<String, HashSet<Claim>>::new();
        for (text, claim) in owners.iter().flat_map(|&owner| self.claims(owner)) {
            rivals.entry(text).or_default().insert(claim);
        }
        let name = |(text, claim): (String, Claim)| {
            let wins = |purpose| rivals[&text].iter().all(|rival| claim.rank(purpose) <= rival.rank(purpose));
            let only_for = match (wins(Purpose::Boundary), wins(Purpose::Part)) {
                (true, true) => None,
                (true, false) => Some(Purpose::Boundary),
                (false, true) => Some(Purpose::Part),
                (false, false) => return None,
            };
            let kind = if claim.is_alias { NameKind::Alias } else { NameKind::Object };
            Some(Name { text, kind, only_for })
        };
        owners.iter().map(|&owner| (owner, self.claims(owner).filter_map(name).collect())).collect()
    }

    fn claims(&self, owner @ (dimension, _): Tag) -> impl Iterator<Item = (String, Claim)> {
        // A negative number turns the faces round.
        let numbers = self.of_owners.get(&owner).into_iter().flatten().map(|number| number.abs());
        let mut seen = HashSet::new();
        numbers.filter(move |&number| seen.insert(number)).flat_map(move |number| {
            let texts = self.names.get(&(dimension, number)).cloned().into_iter().chain([number.to_string()]);
            texts.zip([false, true].map(|is_alias| Claim { is_volume: dimension == 3, is_alias }))
        })
    }
}
