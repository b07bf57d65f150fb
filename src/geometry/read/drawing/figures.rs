//! What a drawing holds, whatever its format: figures, in a tree of named groups.

use crate::geometry::Affine;
use crate::geometry::curve::Stroke;
use crate::geometry::error::counted;
use crate::geometry::read::ReadError;
use crate::geometry::read::text::quoted;
use std::collections::{BTreeMap, HashSet};

/// These limits count each use of a block or a clone anew, so that a small file cannot unfold without end.
const MOST_STROKES: usize = 2_000_000;
const MOST_VISITS: usize = 5_000_000;
const MOST_LEVELS: usize = 64;

/// The index of the group that holds all others.
pub(super) const ROOT: usize = 0;

/// Strokes of which each starts where the one before ends.
#[derive(Clone, Debug)]
pub(super) struct Figure {
    pub(super) strokes: Vec<Stroke>,
    group: usize,
    /// Whether it is the rim of a hatch, which mostly repeats an outline.
    is_hatch: bool,
}

#[derive(Clone, Debug)]
struct Group {
    names: Vec<String>,
    parent: usize,
    is_hidden: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Figures {
    list: Vec<Figure>,
    /// Parents first.
    groups: Vec<Group>,
    /// How many things of each kind were passed over.
    ignored: BTreeMap<String, usize>,
    pub(super) unit: Option<String>,
    strokes: usize,
    visits: usize,
}

impl Figures {
    pub(super) fn new() -> Self {
        let groups = vec![Group { names: Vec::new(), parent: ROOT, is_hidden: false }];
        Self { list: Vec::new(), groups, ignored: BTreeMap::new(), unit: None, strokes: 0, visits: 0 }
    }

    /// Counts an element that lies so many `levels` deep against the limits.
    pub(super) fn visit(&mut self, levels: usize) -> Result<(), ReadError> {
        self.visits += 1;
        ReadError::check_limit(
            levels,
            MOST_LEVELS,
            "levels of groups, blocks or clones, of which none may hold itself",
        )?;
        ReadError::check_limit(self.visits, MOST_VISITS, "elements, with each use of a block or a clone")
    }

    /// The index of a new group within `parent`. One with no `names` that is not hidden is the same as that.
    pub(super) fn group(&mut self, parent: usize, names: Vec<String>, is_hidden: bool) -> usize {
        if names.is_empty() && !is_hidden {
            return parent;
        }
        self.groups.push(Group { names, parent, is_hidden });
        self.groups.len() - 1
    }

    /// Adds a figure of these `strokes`, placed by `map`.
    pub(super) fn add(
        &mut self,
        strokes: &[Stroke],
        map: &Affine<2>,
        group: usize,
        is_hatch: bool,
    ) -> Result<(), ReadError> {
        self.strokes += strokes.len();
        ReadError::check_limit(self.strokes, MOST_STROKES, "strokes, with each use of a block or a clone")?;
        let strokes = Vec::from_iter(strokes.iter().map(|stroke| stroke.mapped(map)));
        if !strokes.iter().flat_map(Stroke::samples).all(|point| point.iter().all(|x| x.abs() < 1e100)) {
            return Err(ReadError::Format("a coordinate is beyond 1e100 once it is transformed".into()));
        }
        self.list.extend((!strokes.is_empty()).then_some(Figure { strokes, group, is_hatch }));
        Ok(())
    }

    /// Notes one more thing of this `kind`, which is a noun in the singular.
    pub(super) fn ignore(&mut self, kind: &str) {
        *self.ignored.entry(kind.into()).or_default() += 1;
    }

    pub(super) fn notes(&self) -> Vec<String> {
        let kinds = Vec::from_iter(self.ignored.iter().map(|(kind, &count)| counted(count, kind)));
        Vec::from_iter((!kinds.is_empty()).then(|| format!("ignored {}", kinds.join(", "))))
    }

    /// The first name of each group that has figures, and no named group around it.
    pub(super) fn layers(&self) -> Vec<&str> {
        let mut outermost = Vec::<Option<&str>>::new();
        for Group { names, parent, .. } in &self.groups {
            outermost.push(outermost.get(*parent).copied().flatten().or(names.first().map(String::as_str)));
        }
        let mut seen = HashSet::new();
        self.list
            .iter()
            .filter_map(|figure| outermost[figure.group])
            .filter(|name| seen.insert(*name))
            .collect()
    }

    /// The figures of the groups with this `name`, or of all. Those that are hidden within them are left out, with a word in `repairs`.
    pub(super) fn select(
        &self,
        name: Option<&str>,
        repairs: &mut Vec<String>,
    ) -> Result<Vec<&Figure>, ReadError> {
        let is_exact =
            self.groups.iter().flat_map(|group| &group.names).any(|own| Some(own.as_str()) == name);
        let is_named = |own: &String| {
            name.is_some_and(|name| own == name || (!is_exact && own.eq_ignore_ascii_case(name)))
        };
        // For each group that is chosen, whether it shows.
        let mut shows = vec![name.is_none().then_some(true)];
        for Group { names, parent, is_hidden } in &self.groups[1..] {
            shows.push(if names.iter().any(is_named) {
                Some(true)
            } else {
                shows[*parent].map(|shows| shows && !is_hidden)
            });
        }
        let with = |state| self.list.iter().filter(move |figure| shows[figure.group] == Some(state));
        let (hidden, mut chosen) = (with.clone()(false).count(), Vec::from_iter(with(true)));
        repairs.extend((hidden > 0).then(|| format!("left out {}", counted(hidden, "hidden shape"))));
        let count = chosen.len();
        if chosen.iter().any(|figure| !figure.is_hatch) {
            chosen.retain(|figure| !figure.is_hatch);
        }
        repairs.extend((chosen.len() < count).then(|| {
            format!("left out {} beside the outlines", counted(count - chosen.len(), "hatched area"))
        }));
        if chosen.is_empty() { Err(ReadError::Format(self.nothing_in(name))) } else { Ok(chosen) }
    }

    fn nothing_in(&self, name: Option<&str>) -> String {
        const SHOWN: usize = 20;
        let layers = self.layers();
        let mut known = Vec::from_iter(layers.iter().take(SHOWN).map(|layer| quoted(layer)));
        known.extend((layers.len() > SHOWN).then(|| format!("{} more", layers.len() - SHOWN)));
        let mut parts = vec![match name {
            Some(name) => format!("the drawing has no lines in a group {}", quoted(name)),
            None => "the drawing shows no lines".into(),
        }];
        parts.extend((!known.is_empty()).then(|| format!("it has {}", known.join(", "))));
        parts.extend(self.notes().into_iter().filter(|_| self.list.is_empty()));
        parts.join("; ")
    }
}
