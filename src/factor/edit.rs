//! A description of changes to a list of nodes.

use super::FactorError;
use crate::sorting::sort_by;
use std::ops::Range;
use std::sync::Arc;

/// Old positions, and the lists of nodes that take their place.
type Splice<N> = (Range<usize>, Vec<Arc<Vec<N>>>);

/// Changes to the nodes of a [`Factorization`](super::Factorization), all made at once.
///
/// Positions refer to the list before the edit, and no node may be named twice. Afterwards the list closes
/// up as a `Vec` would, and the rows of vectors follow it.
#[derive(Clone, Debug, PartialEq)]
pub struct Edit<N> {
    splices: Vec<Splice<N>>,
    appended: Vec<N>,
}

impl<N> Default for Edit<N> {
    fn default() -> Self {
        Self { splices: Vec::new(), appended: Vec::new() }
    }
}

impl<N> Edit<N> {
    /// An edit that changes nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds `nodes` at the end of the list.
    #[must_use]
    pub fn insert(mut self, nodes: impl IntoIterator<Item = N>) -> Self {
        // Collecting a whole `Vec` reuses its memory, where extending would copy it.
        if self.appended.is_empty() {
            self.appended = nodes.into_iter().collect();
        } else {
            self.appended.extend(nodes);
        }
        self
    }

    /// Takes out the node at `position`.
    #[must_use]
    pub fn remove(self, position: usize) -> Self {
        self.splice(position..position.saturating_add(1), [])
    }

    /// Moves or changes the node at `position`.
    #[must_use]
    pub fn replace(self, position: usize, node: N) -> Self {
        self.splice(position..position.saturating_add(1), [node])
    }

    /// Puts any number of `nodes` in the place of `range`. Those that were there already, in the same
    /// order, count as unchanged, so a whole boundary can be handed in again after a local change.
    #[must_use]
    pub fn splice(self, range: Range<usize>, nodes: impl IntoIterator<Item = N>) -> Self {
        self.splice_shared(range, &[Arc::new(nodes.into_iter().collect())])
    }

    /// [`splice`](Self::splice) with the nodes of `lists`, which the factorization shares and does not copy.
    pub(crate) fn splice_shared(mut self, range: Range<usize>, lists: &[Arc<Vec<N>>]) -> Self {
        self.splices.push((range, lists.to_vec()));
        self
    }

    /// The splices in list order, checked against a list of `len` nodes.
    pub(super) fn into_splices(self, len: usize) -> Result<Vec<Splice<N>>, FactorError> {
        let mut splices = self.splices;
        sort_by(&mut splices, &|(a, _), (b, _)| (a.start, a.end).cmp(&(b.start, b.end)));
        let mut free_from = 0;
        for (range, _) in &splices {
            if range.start < free_from || range.start > range.end || range.end > len {
                return Err(FactorError::Edit { range: range.clone(), nodes: len });
            }
            free_from = range.end;
        }
        splices.push((len..len, vec![Arc::new(self.appended)]));
        Ok(splices)
    }
}
