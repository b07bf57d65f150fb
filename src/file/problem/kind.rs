//! The equations that a file may name.

/// An equation without its coefficient.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Laplace,
    Stokes,
    Helmholtz,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Laplace => "laplace",
            Self::Stokes => "stokes",
            Self::Helmholtz => "helmholtz",
        }
    }
}
