//! Problem files and their reports, as the command reads and writes them. It needs the feature `files`.
//!
//! A [`Document`] is a family of problems, with one member for each choice of its parameters. Solving one gives a
//! [`Case`], which has the JSON report, and from which others follow by updates.
//!
//! ```
//! use reskel::file::{Host, Reader};
//!
//! let cable = Reader::default().parse(
//!     r#"
//!     equation = "laplace"
//!     parameters = { radius = 0.5 }
//!     boundary = [
//!         { name = "shield", circle = { center = [0, 0], radius = 1 }, value = 0 },
//!         { name = "core", circle = { center = [0, 0], radius = "radius" }, value = 1 },
//!     ]
//!     "#,
//! )?;
//! let thinner = cable.solve(&[], &Host::default())?.update(&[("radius", 0.25)])?;
//! let flux = thinner.report()["boundaries"]["core"]["flux"].as_f64().unwrap();
//! assert!((flux - std::f64::consts::TAU / 4f64.ln()).abs() < 1e-5);
//! # Ok::<(), reskel::file::Error>(())
//! ```

mod document;
mod host;
mod reading;

pub use document::{Case, Document, Error, Frame, Reader};
pub use host::Host;
pub use serde_json;

// The command and the Python package are built of these too. They are no part of the API, and may change in any release.
#[doc(hidden)]
pub use crate::sorting::{sort_by, sort_by_number};
#[doc(hidden)]
pub mod case;
#[doc(hidden)]
pub mod derivatives;
#[doc(hidden)]
pub mod expression;
#[doc(hidden)]
pub mod failure;
#[doc(hidden)]
pub mod matrices;
#[doc(hidden)]
pub mod motion;
#[doc(hidden)]
pub mod problem;
#[doc(hidden)]
pub mod quantity;
#[doc(hidden)]
pub mod query;
#[doc(hidden)]
pub mod report;
#[doc(hidden)]
pub mod source;
