//! All that one run leaves for an update to reuse.

use crate::bie::condition::Given;
use crate::bie::dimension::Dimension;
use crate::bie::error::Error;
use crate::bie::matrix::{Factors, Form, Part, difference};
use crate::bie::memo::{Memo, Same};
use crate::bie::setting::{Column, Setting};
use crate::bie::system::{Data, Sampled, System};
use std::sync::Arc;

/// A factorization, with what it was made of.
#[derive(Clone)]
pub(super) struct Factorization<const D: usize> {
    form: Form,
    parts: Vec<Part<D>>,
    pub(super) factors: Arc<dyn Factors<D>>,
    /// How many refinements led to it.
    pub(super) round: usize,
}

/// The points of a part, a condition on them, and whether it is also wanted between them.
type DataKey = (Same<dyn Send + Sync>, Given, bool, usize);

pub(super) struct State<M, const D: usize> {
    pub(super) setting: Arc<Setting<D>>,
    pub(super) dimension: M,
    data: Memo<DataKey, Arc<Sampled>>,
    /// Of the first round and, if there were more, of the last. An update goes through its own rounds, as a fresh
    /// run would, and these are the nearest to most of them.
    pub(super) factorizations: Vec<Factorization<D>>,
}

impl<M: Dimension<D>, const D: usize> State<M, D> {
    /// The start of a run, which can find what `earlier` has made while that lasts.
    pub(super) fn new(setting: Arc<Setting<D>>, earlier: Option<&Self>) -> Self {
        let (dimension, data) =
            earlier.map(|state| (state.dimension.next(), state.data.next())).unwrap_or_default();
        Self { setting, dimension, data, factorizations: Vec::new() }
    }

    pub(super) fn sample(&self, system: &dyn System<D>, column: &Column) -> Result<Data, Error> {
        let parts = self.setting.options.parallelism.map(
            system.owners().into_iter().enumerate(),
            |(part, (boundary, points))| {
                let (given, bucket) = (&column.conditions[boundary], Arc::as_ptr(&points).addr() as u64);
                let key = (Same(points), given.clone(), system.has_checks(), boundary);
                self.data.get(bucket, key, |_| system.sample(part, given).map(Arc::new))
            },
        );
        let data = Data::new(column.clone(), parts.into_iter().collect::<Result<_, _>>()?);
        data.check_balance(&self.setting)?;
        Ok(match system.right_hand_side(&data) {
            Some(rows) => data.with_right_hand_side(rows, &self.setting.ledger)?,
            None => data,
        })
    }

    /// Factors `system`, by an update of the nearest factorization of this run or the `earlier` one.
    pub(super) fn factor(
        &mut self,
        system: &dyn System<D>,
        earlier: Option<&Self>,
    ) -> Result<Arc<dyn Factors<D>>, Error> {
        let round = self.factorizations.last().map_or(0, |last| last.round + 1);
        let (matrix, options) = (system.matrix(), &self.setting.options);
        let same_round =
            earlier.into_iter().flat_map(|state| &state.factorizations).filter(|known| known.round == round);
        let base =
            same_round.chain(self.factorizations.last()).find(|known| known.form == *matrix.form()).cloned();
        self.factorizations.truncate(1);
        let (factors, parts) = match base {
            Some(Factorization { factors, parts, .. }) => (factors, parts),
            None => (
                matrix.no_factors(
                    options.precision,
                    &options.factor.clone().ledger(self.setting.ledger.clone()),
                )?,
                Vec::new(),
            ),
        };
        let factors = factors.edited(difference(&parts, system.parts()))?;
        let (form, parts) = (matrix.form().clone(), system.parts().to_vec());
        self.factorizations.push(Factorization { form, parts, factors: factors.clone(), round });
        Ok(factors)
    }
}
