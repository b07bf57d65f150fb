//! What holds on one piece of a boundary: a relation between the value and the flux, and the materials on either side.

/// The length `L` for which `u + L q` is given, across the boundary and along it, where `u` is the value and `q` the flux.
/// Where it is infinite, `q` is given. The two lengths are the same for a scalar.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RobinLength(pub(crate) [f64; 2]);

/// A connected part of the domain whose permittivities lie in one narrow band.
///
/// Green's formula among materials is the sum of each one's own, weighted by its permittivity, and so loses as many digits
/// as the contrast has. It is therefore summed only within a subdomain.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Subdomain {
    pub(crate) index: usize,
    /// Bands count up from the lowest permittivity. Layers act only on the rows of their own.
    pub(crate) band: u8,
}

/// Where a piece of a body lies, beside a plane that has images.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Depth {
    Above,
    Within,
    /// In a substrate.
    Beneath,
}

impl Depth {
    /// That of its height.
    #[inline(always)]
    pub(crate) fn sign(self) -> f64 {
        match self {
            Self::Above => 1.0,
            Self::Within => 0.0,
            Self::Beneath => -1.0,
        }
    }
}

/// The condition and the permittivities on one piece of a body, in the frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LocalCondition {
    /// The boundary's part, counted from 1, or 0 for the rest of it.
    pub(crate) part: usize,
    pub(crate) robin: RobinLength,
    /// The permittivity on the side of the domain and behind, each in the unit of its band. It is zero in a solid.
    pub(crate) media: [f64; 2],
    /// On the side of the domain, and behind. They are the same unless the piece separates two bands.
    pub(crate) subdomains: [Subdomain; 2],
    /// Likewise the permittivity of the background, which the media are relative to. It is 1 but beneath a plane.
    pub(crate) backgrounds: [f64; 2],
    pub(crate) depth: Depth,
    /// Whether it has Robin's condition with a small Biot number. The solution is then far from the given value `g`, which
    /// acts as the flux `g / L`.
    pub(crate) is_weakly_held: bool,
}

impl RobinLength {
    pub(crate) const DIRICHLET: Self = Self([0.0; 2]);
    pub(crate) const NEUMANN: Self = Self([f64::INFINITY; 2]);

    /// Whether the data is a flux, and not a value.
    pub(crate) fn has_flux_data(self) -> bool {
        self.0[0].is_infinite()
    }
}

impl LocalCondition {
    /// The condition on a solid wall with no parts and no materials.
    pub(crate) fn plain(robin: RobinLength) -> Self {
        Self {
            part: 0,
            robin,
            media: [1.0, 0.0],
            subdomains: Default::default(),
            backgrounds: [1.0; 2],
            depth: Depth::Above,
            is_weakly_held: false,
        }
    }

    /// Its front and its back as conditions of their own, if it parts two bands. On an interface the higher band has the value
    /// for its unknown, and the lower one the flux.
    pub(crate) fn faces(&self) -> Option<[Self; 2]> {
        let bands = self.subdomains.map(|subdomain| subdomain.band);
        let face = |side: usize| Self {
            robin: if bands[side] < bands[1 - side] { RobinLength::DIRICHLET } else { self.robin },
            media: if side == 0 { [self.media[0], 0.0] } else { [0.0, self.media[1]] },
            subdomains: [self.subdomains[side]; 2],
            ..*self
        };
        (bands[0] != bands[1]).then(|| [face(0), face(1)])
    }

    /// The subdomain of a face, or of a piece that has only one face.
    pub(crate) fn subdomain(&self) -> Subdomain {
        self.subdomains[0]
    }

    /// Whether its data enters Green's formula as a flux, and not as a value.
    pub(crate) fn has_flux_data(&self) -> bool {
        self.robin.has_flux_data() || self.is_weakly_held
    }

    /// The true flux over the one in Green's formula.
    pub(crate) fn background(&self) -> f64 {
        self.backgrounds[0].midpoint(self.backgrounds[1])
    }

    /// 1 if the domain lies only against its normal, -1 if only behind, and 0 if on both sides.
    pub(crate) fn wetted(&self) -> f64 {
        f64::from(self.media[0] > 0.0) - f64::from(self.media[1] > 0.0)
    }

    /// The least permittivity beside it.
    pub(crate) fn least_medium(&self) -> f64 {
        self.media.into_iter().filter(|&medium| medium > 0.0).fold(f64::INFINITY, f64::min)
    }
}
