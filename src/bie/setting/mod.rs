//! A problem that has been checked and placed in the unit frame.

mod beside;
mod checked;
mod column;
mod filing;
mod frame;
mod level;
mod linings;
mod media;
mod movers;
mod plane;
mod posed;

pub(super) use checked::Setting;
pub(super) use column::Column;
pub(super) use linings::Classifier;
pub(super) use media::{Media, amid};
pub(super) use movers::{MANY_BODIES, Mover};
