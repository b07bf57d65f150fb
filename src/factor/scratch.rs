//! The buffers that one task reuses from box to box, and their charge.

use super::arena::Arena;
use crate::Scalar;
use crate::dense::{self, Buffer};
use crate::memory::{Charge, Exhausted, Ledger};

pub(super) struct Scratch<T> {
    /// The samples, and once they are spent, the diagonal block.
    pub block: Buffer<T>,
    pub work: [Buffer<T>; 2],
    pub interpolation: dense::Scratch<T>,
    pub footprint: Footprint,
}

impl<T: Scalar> Scratch<T> {
    pub fn new(ledger: &Ledger) -> Self {
        let (block, work, interpolation, largest) = Default::default();
        Self { block, work, interpolation, footprint: Footprint { largest, charge: ledger.empty_charge() } }
    }
}

/// The bytes that a step takes in each part of a [`Scratch`].
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Needs {
    pub block: usize,
    pub work: usize,
    pub interpolation: usize,
    /// The box's lists of indices, near indices and proxies.
    pub lists: usize,
}

/// Buffers only grow, so each is charged for the most that it was ever asked to hold.
pub(super) struct Footprint {
    largest: Needs,
    charge: Charge,
}

impl Footprint {
    pub fn cover(&mut self, needs: Needs, arena: &Arena) -> Result<(), Exhausted> {
        let largest @ Needs { block, work, interpolation, lists } = Needs {
            block: needs.block.max(self.largest.block),
            work: needs.work.max(self.largest.work),
            interpolation: needs.interpolation.max(self.largest.interpolation),
            lists: needs.lists.max(self.largest.lists),
        };
        if largest != self.largest {
            arena.resize(&mut self.charge, block + work + interpolation + lists)?;
            self.largest = largest;
        }
        Ok(())
    }
}
