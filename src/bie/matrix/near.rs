//! The entries that differ from the plain rule, because a target is close to a panel.
//!
//! They travel with the panel's nodes. So a node reaches about as far as its own panel is long, and the nodes of
//! a small body stay in small boxes, however long the panels beside it are.

use crate::bie::condition::{Padded, padded};

use crate::memory::{Charge, Exhausted, Ledger};
use nalgebra::{Point, SMatrix};
use std::ops::Range;
use std::sync::LazyLock;

/// A ball outside which the plain rule is as accurate as a factorization needs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Zone<const D: usize> {
    pub(crate) center: Point<f64, D>,
    pub(crate) radius: f64,
}

/// A table's entries, which are made when they are first read.
#[derive(Debug)]
pub(crate) struct NearEntries {
    count: usize,
    reals: LazyLock<Box<[f64]>, Recipe>,
}

type Recipe = Box<dyn FnOnce() -> Box<[f64]> + Send>;

impl NearEntries {
    /// The `count` entries that `make` will give.
    pub(crate) fn later(count: usize, make: impl FnOnce() -> Vec<f64> + Send + 'static) -> Self {
        Self { count, reals: LazyLock::new(Box::new(|| make().into())) }
    }
}

impl From<Vec<f64>> for NearEntries {
    fn from(reals: Vec<f64>) -> Self {
        Self::later(reals.len(), || reals)
    }
}

/// The columns of one panel, in the rows of the points near it.
#[derive(Debug)]
pub(crate) struct NearTable {
    /// Every target is closer than this to every node of the panel.
    reach: f64,
    /// Whether it is a cluster's, and so read only near each node, which then has targets of its own.
    is_cut: bool,
    /// Those whose entries differ from the plain rule by more than a factorization errs are within `radius` of `center`.
    center: Option<Padded>,
    radius: f64,
    /// The [`key`] of each target.
    targets: Box<[u64]>,
    /// A hash table with linear probing, whose slots hold a target's place plus one, or zero.
    slots: Box<[u32]>,
    /// For each target and then each unknown of the panel, the reals that it adds to the target's rows, weights
    /// included. The jump of an indirect formulation is left out, but the free term of Green's formula is in.
    entries: NearEntries,
    reals_per_target: usize,
    _charge: Option<Charge>,
}

impl NearTable {
    /// The table of the panel with these `nodes`, which lies about `center`. The `bands` of its `targets` are all zero if there
    /// are none.
    pub(crate) fn in_bands<const D: usize>(
        (center, nodes): (Point<f64, D>, &[Point<f64, D>]),
        (targets, bands): (&[Point<f64, D>], &[u8]),
        entries: NearEntries,
        ledger: &Ledger,
    ) -> Result<Self, Exhausted> {
        let farthest = |from: &Point<f64, D>| {
            let square = targets.iter().map(|target| (target - from).norm_squared()).fold(0.0, f64::max);
            // The margin covers rounding, and a center in single precision.
            1.000_01 * square.sqrt().max(f64::EPSILON)
        };
        let (reach, radius) = (nodes.iter().map(farthest).fold(0.0, f64::max), farthest(&center));
        let center = Some(padded(center.coords.as_slice()));
        let bands = bands.iter().copied().chain(std::iter::repeat(0));
        let targets: Box<[u64]> = targets.iter().zip(bands).map(|(target, band)| key(target, band)).collect();
        let mut slots = vec![0; (3 * targets.len()).next_power_of_two()].into_boxed_slice();
        for (place, &target) in (1..).zip(&targets) {
            let mut probes = (target as usize..).map(|slot| slot & (slots.len() - 1));
            if let Some(free) = probes.find(|&slot| slots[slot] == 0) {
                slots[free] = place;
            }
        }
        let bytes = size_of_val(&*targets)
            + size_of_val(&*slots)
            + entries.count * size_of::<f64>()
            + 2 * size_of::<Self>();
        let (reals_per_target, _charge) = (entries.count / targets.len().max(1), Some(ledger.charge(bytes)?));
        Ok(Self { reach, is_cut: false, center, radius, targets, slots, entries, reals_per_target, _charge })
    }

    /// The same table, taken to matter only within `zone`.
    pub(crate) fn within<const D: usize>(self, zone: Zone<D>) -> Self {
        Self { center: Some(padded(zone.center.coords.as_slice())), radius: zone.radius, ..self }
    }

    /// The same table, which a matrix reads only within this `distance` of each node.
    pub(crate) fn no_farther_than(self, distance: f64) -> Self {
        Self { reach: self.reach.min(distance), is_cut: true, ..self }
    }

    /// No entries, for a node whose row and column have formulas of their own within `reach`.
    pub(crate) fn reaching(reach: f64) -> Self {
        let (targets, slots, entries) = (Box::default(), Box::new([0]), Vec::new().into());
        Self {
            reach,
            is_cut: false,
            center: None,
            radius: reach,
            targets,
            slots,
            entries,
            reals_per_target: 0,
            _charge: None,
        }
    }

    #[inline(always)]
    pub(crate) fn reach(&self) -> f64 {
        self.reach
    }

    pub(super) fn is_cut(&self) -> bool {
        self.is_cut
    }

    /// The ball outside which a rough factorization can do with the plain rule. The zone of a cluster is too small for that.
    pub(super) fn rough_zone<const D: usize>(&self) -> Option<Zone<D>> {
        Some(Zone {
            center: Point::from_slice(&self.center.filter(|_| !self.is_cut)?[..D]),
            radius: self.radius,
        })
    }

    /// A ball that holds the targets that matter: its middle as seen from the node at `position`, and its radius.
    pub(crate) fn zone<const D: usize>(&self, position: &Point<f64, D>) -> ([f32; D], f64) {
        (
            std::array::from_fn(|axis| {
                self.center.map_or(0.0, |center| (center[axis] - position[axis]) as f32)
            }),
            self.radius,
        )
    }

    /// The entries of each target in turn.
    pub(crate) fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.entries.reals.chunks_exact(self.reals_per_target.max(1))
    }

    /// Those of the targets in some `places`, one after the other.
    pub(crate) fn rows_in(&self, places: Range<usize>) -> &[f64] {
        &self.entries.reals[places.start * self.reals_per_target..places.end * self.reals_per_target]
    }

    pub(crate) fn target_count(&self) -> usize {
        self.targets.len()
    }

    pub(crate) fn entry_count(&self) -> usize {
        self.entries.count
    }

    /// All entries, once the panel and its targets have been turned by `turn`. Only those of an unknown that `is_vector` change.
    pub(crate) fn turned<const D: usize>(&self, turn: &SMatrix<f64, D, D>, is_vector: bool) -> Vec<f64> {
        let mut entries = self.entries.reals.to_vec();
        if is_vector && *turn != SMatrix::<f64, D, D>::identity() {
            for block in entries.chunks_exact_mut(D * D) {
                let turned = turn * SMatrix::<f64, D, D>::from_column_slice(block) * turn.transpose();
                block.copy_from_slice(turned.as_slice());
            }
        }
        entries
    }

    /// The entries of the target whose [`key`] is `wanted`, if the table has it.
    #[inline(always)]
    pub(crate) fn row(&self, wanted: u64) -> Option<&[f64]> {
        let mut slot = wanted as usize;
        loop {
            let place = (self.slots[slot & (self.slots.len() - 1)] as usize).checked_sub(1)?;
            if self.targets[place] == wanted {
                return Some(&self.entries.reals[place * self.reals_per_target..][..self.reals_per_target]);
            }
            slot = slot.wrapping_add(1);
        }
    }
}

impl PartialEq for NearTable {
    fn eq(&self, other: &Self) -> bool {
        (self.reach, self.center, self.radius) == (other.reach, other.center, other.radius)
            && self.targets == other.targets
            && *self.entries.reals == *other.entries.reals
    }
}

// No NaN is factored. Saying so lets `Arc` compare pointers first.
impl Eq for NearTable {}

// A public node holds one. A recipe that panics poisons its entries, so none is seen half made.
impl std::panic::RefUnwindSafe for NearTable {}

/// What a table knows a target by. The two faces of an interface have the same positions, in different bands.
#[inline(always)]
pub(super) fn key<const D: usize>(position: &Point<f64, D>, band: u8) -> u64 {
    fingerprint(position.iter().copied()) ^ u64::from(band)
}

/// A hash of some numbers, such as a point, that does not depend on how nodes are numbered.
/// Two of a table's few hundred points share one with a probability near `2^-50`.
#[inline]
pub(crate) fn fingerprint(numbers: impl IntoIterator<Item = f64>) -> u64 {
    numbers.into_iter().fold(0x243f_6a88_85a3_08d3, |hash: u64, number| {
        // Adding zero makes the two zeros one, as they are for `==`.
        let product = u128::from(hash ^ (number + 0.0).to_bits()) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    })
}
