//! All that one run leaves for an update to reuse.

use super::iterate::Solve;
use super::movers::{Groups, Separate};
use super::track::Track;
use crate::bie::condition::Given;
use crate::bie::dimension::Dimension;
use crate::bie::error::Error;
use crate::bie::kernels::Mirror;
use crate::bie::matrix::{AnyFactorization, Form, Matrix, Node, NodeList, difference, empty_factorization};
use crate::bie::memo::{Memo, Same};
use crate::bie::setting::{Column, Setting};
use crate::bie::system::{Data, Sampled, System};
use crate::factor::Statistics;
use std::cell::Cell;
use std::collections::HashSet;
use std::sync::Arc;

/// A factorization of the still boundaries, with what it was made of.
#[derive(Clone)]
pub(super) struct StillFactors<const D: usize> {
    form: Form,
    mirror: Option<Mirror<D>>,
    parts: Vec<NodeList<D>>,
    pub(super) factors: Arc<dyn AnyFactorization<D>>,
    /// How many refinements led to it.
    pub(super) round: usize,
}

/// All that the data on one part depends on.
#[derive(Clone, PartialEq)]
struct DataKey {
    points: Same<dyn Send + Sync>,
    given: Given,
    boundary: usize,
    /// Whether it is also wanted between the points.
    has_checks: bool,
    fixes_every_flow: bool,
}

/// All that a mover's factorization depends on.
type MoverKey<const D: usize> = (Form, Vec<Same<Vec<Node<D>>>>);

pub(super) struct State<M: Dimension<D>, const D: usize> {
    pub(super) setting: Arc<Setting<D>>,
    pub(super) dimension: M,
    data: Memo<DataKey, Arc<Sampled>>,
    movers: Memo<MoverKey<D>, Arc<dyn AnyFactorization<D>>>,
    /// Of the first round and, if there were more, of the last. An update goes through its own rounds, as a fresh
    /// run would, and these are the nearest to most of them.
    pub(super) factorizations: Vec<StillFactors<D>>,
    /// These two are of the last round, once the run has ended.
    pub(super) layout: Option<M::Layout>,
    pub(super) inverse: Option<Arc<dyn Solve>>,
    /// How many times a solution has been judged.
    pub(super) assessments: usize,
    /// That of a run in time.
    pub(super) track: Option<Track>,
}

impl<M: Dimension<D>, const D: usize> State<M, D> {
    /// The start of a run, which can find what `earlier` has made while that lasts.
    pub(super) fn new(setting: Arc<Setting<D>>, earlier: Option<&Self>) -> Self {
        let (dimension, data, movers) = earlier
            .map(|state| (state.dimension.next(), state.data.next(), state.movers.next()))
            .unwrap_or_default();
        Self {
            setting,
            dimension,
            data,
            movers,
            factorizations: Vec::new(),
            layout: None,
            inverse: None,
            assessments: 0,
            track: None,
        }
    }

    /// Between two rounds, gives up what would only save time if memory is getting short.
    pub(super) fn make_room(&mut self) {
        if self.setting.resources.ledger.is_crowded() {
            self.dimension.make_room();
            (self.factorizations, self.movers) = Default::default();
        }
    }

    /// Samples the data of `column`, refuses a net flux that no solution has, and forms the right-hand side.
    pub(super) fn sample(&self, system: &dyn System<D>, column: &Column) -> Result<Data, Error> {
        let parts = self.setting.resources.parallelism.map(
            system.owners().into_iter().enumerate(),
            |(part, (boundary, points))| {
                let (given, bucket) = (&column.conditions[boundary], Arc::as_ptr(&points).addr() as u64);
                let (has_checks, fixes_every_flow) =
                    (system.has_checks(), self.setting.conditions.fixes_every_flow);
                let key = DataKey {
                    points: Same(points),
                    given: given.clone(),
                    boundary,
                    has_checks,
                    fixes_every_flow,
                };
                self.data.get_with(bucket, key, &(system, part), |key, &(system, part)| {
                    system.sample(part, &key.given).map(Arc::new)
                })
            },
        );
        let data = Data::new(column.clone(), parts.into_iter().collect::<Result<_, _>>()?);
        data.check_balance(&self.setting)?;
        let data = system.in_units(data)?;
        Ok(match system.right_hand_side(&data) {
            Some(rows) => data.with_right_hand_side(rows, &self.setting.resources.ledger)?,
            None => data,
        })
    }

    /// The inverse of `system`, and what its factors amount to. Copies of a mover count once.
    pub(super) fn factor(
        &mut self,
        system: &Arc<dyn System<D>>,
        earlier: Option<&Self>,
    ) -> Result<(Arc<dyn Solve>, Statistics), Error> {
        let (groups, matrix) = (Groups::of(&**system, &self.setting)?, system.matrix());
        let mut factors = vec![self.factor_still(matrix, &groups.still.parts, earlier)?];
        let (mut total, mut counted) = (factors[0].tally(), HashSet::new());
        if groups.movers.is_empty() {
            return Ok((Arc::new(factors.remove(0)), total));
        }
        // At rest a mover has no image.
        let kernels = self.setting.kernels_at_rest().unwrap_or(&matrix.kernels).clone();
        let (empty, recomputed) =
            (self.empty_factorization(&Matrix { kernels, form: matrix.form.clone() })?, Cell::new(0));
        for mover in &groups.movers {
            // A free body's motion follows from its other parts.
            let parts = mover.parts.iter().filter(|part| part.nodes[0].coefficients().is_some());
            let parts = Vec::from_iter(parts.map(|part| Same(part.nodes.clone())));
            // `empty` has the kernels that the form names, and the options, which no update changes.
            let (bucket, context) = (parts[0].bucket(), (&empty, &mover.parts, &recomputed));
            let key = (matrix.form.clone(), parts);
            let own = self.movers.get_with(bucket, key, &context, |_, &(empty, parts, recomputed)| {
                let own = empty.edited(difference(&[], parts))?;
                recomputed.set(own.tally().boxes);
                Ok(own)
            })?;
            total.recomputed_boxes += recomputed.take();
            if counted.insert(Arc::as_ptr(&own).addr()) {
                (total.boxes, total.bytes) =
                    (total.boxes + own.tally().boxes, total.bytes + own.tally().bytes);
            }
            factors.push(own);
        }
        Ok((Arc::new(Separate::new((&self.setting, system), groups, factors)?), total))
    }

    /// Factors `parts`, by an update of the nearest factorization of this run or the `earlier` one.
    fn factor_still(
        &mut self,
        matrix: &Matrix<D>,
        parts: &[NodeList<D>],
        earlier: Option<&Self>,
    ) -> Result<Arc<dyn AnyFactorization<D>>, Error> {
        let round = self.factorizations.last().map_or(0, |last| last.round + 1);
        let mirror = matrix.kernels.mirror().copied();
        let same_round =
            earlier.into_iter().flat_map(|state| &state.factorizations).filter(|known| known.round == round);
        let base = same_round
            .chain(self.factorizations.last())
            .find(|known| (&known.form, known.mirror) == (&matrix.form, mirror))
            .cloned();
        self.factorizations.truncate(1);
        let factors = match base {
            Some(base) => base.factors.edited(difference(&base.parts, parts))?,
            None => self.empty_factorization(matrix)?.edited(difference(&[], parts))?,
        };
        let (form, parts) = (matrix.form.clone(), parts.to_vec());
        self.factorizations.push(StillFactors { form, mirror, parts, factors: factors.clone(), round });
        Ok(factors)
    }

    fn empty_factorization(&self, matrix: &Matrix<D>) -> Result<Arc<dyn AnyFactorization<D>>, Error> {
        let Setting { options, resources, .. } = &*self.setting;
        Ok(empty_factorization(
            matrix,
            options.precision,
            &options.factor.clone().ledger(resources.ledger.clone()),
        )?)
    }
}
