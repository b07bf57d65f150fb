//! The inverse of a system with movers, from separate factorizations of them and of the still boundaries.
//!
//! Write the matrix as `M + C`, where `M` has a block for each [group](group::Group) and `C` joins them. No block of
//! `M` changes when a mover does, so none is factored again. `C` is dealt with by iteration, in one of two ways:
//! between the [windows] of a few groups, or by fast products among many.

mod group;
mod inverse;
mod windows;

pub(super) use group::Groups;
pub(super) use inverse::Separate;
