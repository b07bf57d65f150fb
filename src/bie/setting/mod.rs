//! A problem that has been checked and placed in the unit frame.

mod beside;
mod checked;
mod filing;
mod frame;
mod level;
mod movers;
mod posed;

pub(super) use checked::{Column, Setting};
pub(super) use movers::{MANY_BODIES, Mover};
