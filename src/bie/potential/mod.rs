//! The Laplace, Stokes and Helmholtz kernels on nodes of your own, and their fast sums.
//!
//! A [`Potential`] is the Nyström matrix of `jump μ + single S μ + double D μ`, as a [`Kernel`](crate::kernel::Kernel)
//! that a [`Factorization`](crate::factor::Factorization) takes. With `r = x - y`, and `n` the normal at `y`:
//!
//! | | `S` in the plane | `S` in space | `D` |
//! |---|---|---|---|
//! | Laplace | `-ln r / 2π` | `1 / 4πr` | `∂S/∂n` |
//! | Stokes | `(-ln r I + r rᵀ / r²) / 4πμ` | `(I / r + r rᵀ / r³) / 8πμ` | `(r·n) r rᵀ / πr⁴`, or `3 (r·n) r rᵀ / 4πr⁵` |
//! | Helmholtz | `i H₀(kr) / 4` | `exp(ikr) / 4πr` | `∂S/∂n` |
//!
//! So where normals point out of the domain, a double layer has the jump `-1/2` from within it.
//!
//! Rows and columns are scaled by the roots of the weights, which lets refined parts compress as well as the rest.
//! So multiply the data at each node by its [`root_weight`](Node::root_weight), and the solution is the density times
//! the same.
//!
//! ```
//! use reskel::factor::{FactorOptions, Factorization};
//! use reskel::nalgebra::{DVector, Point2, Vector2};
//! use reskel::potential::{Layer, Potential};
//! use reskel::{Equation, Field, Parallelism};
//! use std::f64::consts::{PI, TAU};
//!
//! // Dirichlet's problem in the unit disc, by the trapezoid rule. The kernel's limit at a node is -1/4π.
//! let potential = Potential::<f64, 2>::new(Equation::Laplace, Layer::double(1.0).jump(-0.5))?;
//! let weight = TAU / 500.0;
//! let normals = (0..500).map(|k| f64::from(k) * weight).map(|t| Vector2::new(t.cos(), t.sin()));
//! let nodes = potential.nodes(0, normals.map(|normal| (normal, normal, weight)))?;
//! let nodes = Vec::from_iter(nodes.into_iter().map(|node| node.with_own_entries(&[-weight / (4.0 * PI)])));
//!
//! let data = nodes.iter().map(|node| node.position().x * node.root_weight());
//! let factors = Factorization::new(potential, nodes.clone(), &FactorOptions::new(1e-10))?;
//! let density = factors.solve(DVector::from_iterator(500, data))?;
//! let fields = potential.fields(&nodes, &density, &[Point2::new(0.3, 0.4)], 1e-10, Parallelism::Sequential)?;
//! assert!(matches!(fields[0], Field::Potential { value, .. } if (value - 0.3).abs() < 1e-8));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Entries between distinct points follow the plain rule. For a quadrature that corrects them, wrap this in a kernel of
//! your own, whose sites [reach](crate::kernel::Site::reaching) as far as the corrections do.

mod definition;
mod node;
mod operator;

pub use definition::{Layer, Potential};
pub use node::Node;
