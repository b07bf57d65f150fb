//! The bordered matrix of a boundary integral equation, entry by entry.
//!
//! ```text
//! [ jump + layers   H    n ]    layer nodes
//! [ Ψᵀ             -I    0 ]    strengths of the poles
//! [ nᵀ              0   -1 ]    the term N = n nᵀ, as a border
//! ```

use super::node::{Border, NO_BODY, Node, Role};
use crate::Scalar;
use crate::bie::condition::{Layer, Row, Scheme};
use crate::bie::equation::separation::{Real, Separation, contract, dot, each, outer, plus, scaled};
use crate::bie::equation::{Mirror, Pde, Source};
use nalgebra::{Complex, Point};
use std::f64::consts::PI;

/// One end of an entry between layer nodes.
#[derive(Clone, Copy)]
pub(super) struct End<R, const D: usize, const W: usize> {
    pub(super) position: [R; D],
    pub(super) normal: [R; D],
    /// The unit vector of the node's component, times the root of its weight.
    pub(super) direction: [R; W],
    /// 1 if its row asks for the flux, and 0 if for the value.
    pub(super) asks_flux: R,
    /// How much of each layer its column holds.
    pub(super) double: R,
    pub(super) single: [R; 2],
    /// The strengths of its column's single and double layer, as vectors. Blends need these instead.
    pub(super) strengths: [[R; W]; 2],
    /// 1 on a boundary, and 0 for a proxy, which stands for images too and so has none.
    pub(super) has_image: R,
    /// Its band of permittivity and that of its [twin](crate::bie::condition::Blend::twin), with its column's factor there.
    pub(super) bands: [R; 2],
    pub(super) onto_twin: R,
}

impl<R: Real, const D: usize, const W: usize> End<R, D, W> {
    /// What its column is multiplied by in the rows of `band`.
    #[inline(always)]
    fn factor_in(&self, band: R) -> R {
        self.bands[0].equals(band) + self.bands[1].equals(band) * self.onto_twin
    }
}

/// The schemes that the ends of some entries may have. Terms that none has are left out, which changes no bit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mix {
    Doubles,
    Singles,
    Fluxes,
    /// Any layer, in rows that ask for values.
    Values,
    Any,
    /// Any layer or blend, with its image, in rows that ask for values. No row asks for a flux beside these.
    Blends,
}

impl Mix {
    #[inline(always)]
    pub(super) fn of(scheme: Scheme) -> Self {
        match (scheme.row, scheme.layer) {
            (Row::Value | Row::Outside, Layer::Double) => Self::Doubles,
            (Row::Value | Row::Outside, Layer::Single) => Self::Singles,
            (Row::Value | Row::Outside, Layer::Combined(_)) => Self::Values,
            (_, Layer::Blend) => Self::Blends,
            (Row::Flux, Layer::Single) => Self::Fluxes,
            (Row::Flux, _) => Self::Any,
        }
    }

    #[inline(always)]
    pub(super) fn with(self, other: Self) -> Self {
        match (self, other) {
            _ if self == other => self,
            (Self::Blends, _) | (_, Self::Blends) => Self::Blends,
            (Self::Fluxes | Self::Any, _) | (_, Self::Fluxes | Self::Any) => Self::Any,
            _ => Self::Values,
        }
    }
}

/// The entries of one equation's matrices, with the images in any plane.
#[derive(Clone, Copy)]
pub(crate) struct Entries<E, const D: usize, const W: usize>(pub(crate) E, pub(crate) Option<Mirror<D>>);

impl<E: Pde<D, W>, const D: usize, const W: usize> Entries<E, D, W> {
    /// The entry of any two nodes, without the diagonal's shift.
    pub(crate) fn entry(self, target: &Node<D>, source: &Node<D>) -> Complex<f64> {
        self.entry_for::<f64>(target, source)
    }

    /// The same, only as accurate as `T` needs.
    pub(super) fn entry_for<T: Scalar>(self, target: &Node<D>, source: &Node<D>) -> Complex<f64> {
        match (target.role, source.role) {
            (Role::Layer(row), Role::Layer(column)) => Self::near_entry(target, source)
                .unwrap_or_else(|| self.layer_entry::<T>((target, row), (source, column))),
            (Role::Layer(scheme), Role::Border(border)) => {
                self.border_column(target, scheme.row, source, border).into()
            }
            (Role::Border(_), Role::Border(Border::Level)) => {
                Self::near_entry(target, source).unwrap_or_default()
            }
            (Role::Border(border), _) => self.border_row(target, border, source).into(),
        }
    }

    /// What the diagonal has beyond [`entry`](Self::entry).
    pub(crate) fn shift(node: &Node<D>) -> f64 {
        match node.role {
            Role::Layer(scheme) => scheme.jump(),
            Role::Border(Border::Pole | Border::Balance | Border::Gauge) => -1.0,
            Role::Border(Border::Constant | Border::Outflow | Border::Motion | Border::Level) => 0.0,
        }
    }

    /// The moment that a unit of the unknown `pole` exerts. Its column is then of about unit norm on its hole.
    pub(crate) fn pole_strength(pole: &Node<D>) -> f64 {
        let power = if usize::from(pole.component) < W { D - 2 } else { D };
        pole.root_weight * pole.reach().powi(power as i32)
    }

    /// The entry in the table of `source`, if that has one for `target`.
    fn near_entry(target: &Node<D>, source: &Node<D>) -> Option<Complex<f64>> {
        let row = source.near.as_ref()?.row(target.key())?;
        Some(Self::entry_in(row, target, source))
    }

    /// The entry of two nodes in the `row` that the table of `source` has for `target`.
    #[inline(always)]
    pub(super) fn entry_in<T: Scalar>(row: &[f64], target: &Node<D>, source: &Node<D>) -> T {
        let first = usize::from(source.column) * W + usize::from(target.component);
        T::from_parts(row[first], if E::IS_COMPLEX { row[first + 1] } else { 0.0 })
    }

    #[inline(always)]
    pub(super) fn end(node: &Node<D>, scheme: Scheme) -> End<f64, D, W> {
        let direction = each(|axis| if axis == usize::from(node.component) { node.root_weight } else { 0.0 });
        let (normal, layer) = (node.normal.into(), scheme.layer);
        let (twin, onto_twin) = node.blend.as_ref().map_or((0, 0.0), |blend| blend.twin);
        End {
            position: node.position.into(),
            normal,
            direction,
            strengths: match &node.blend {
                Some(blend) => [blend.single.of(direction, &normal), blend.double.of(direction, &normal)],
                None => [E::times(direction, layer.single::<E, D, W>()), scaled(direction, layer.double())],
            },
            has_image: f64::from(node.body != NO_BODY),
            bands: [node.band.into(), twin.into()],
            onto_twin,
            asks_flux: f64::from(scheme.row == Row::Flux),
            double: layer.double(),
            single: layer.single::<E, D, W>(),
        }
    }

    /// The mix of the entries between two ends with these mixes.
    #[inline(always)]
    pub(super) fn mix(self, own: Mix, other: Mix) -> Mix {
        if self.1.is_some() { Mix::Blends } else { own.with(other) }
    }

    /// The entry of two distinct points by the plain rule, where `sign` times `offset` runs from source to target.
    #[cfg_attr(not(unoptimized), inline(always))]
    pub(super) fn plain<R: Real>(
        self,
        mix: Mix,
        (green, offset, sign): (&E::Green<R>, &[R; D], f64),
        target: &End<R, D, W>,
        source: &End<R, D, W>,
    ) -> [R; 2] {
        if mix == Mix::Blends {
            return self.blended((green, &scaled(*offset, R::from(sign))), target, source);
        }
        let even = E::even_entry(green, &target.direction, &source.direction);
        let double = scaled(even, dot(offset, &source.normal) * sign);
        let single_flux = scaled(even, dot(offset, &target.normal) * -sign);
        match mix {
            Mix::Doubles => return double,
            Mix::Fluxes => return single_flux,
            Mix::Singles | Mix::Values | Mix::Any | Mix::Blends => {}
        }
        let single = E::single_entry(green, &target.direction, &source.direction);
        let value = plus(scaled(double, source.double), E::times(single, source.single));
        match mix {
            Mix::Singles => single,
            Mix::Any => {
                let flux = E::double_flux(green, &outer(&source.normal, source.direction));
                let double_flux = E::project(&target.direction, contract(&target.normal, &flux));
                let flux = plus(scaled(double_flux, source.double), E::times(single_flux, source.single));
                plus(scaled(value, R::from(1.0) - target.asks_flux), scaled(flux, target.asks_flux))
            }
            _ => value,
        }
    }

    #[cfg_attr(not(unoptimized), inline(always))]
    fn blended<R: Real>(
        self,
        (green, offset): (&E::Green<R>, &[R; D]),
        target: &End<R, D, W>,
        source: &End<R, D, W>,
    ) -> [R; 2] {
        let strengths =
            Source { single: source.strengths[0], double: outer(&source.normal, source.strengths[1]) };
        let mut value = E::value(green, offset, &strengths);
        if let Some(mirror) = &self.1 {
            let height =
                dot(&mirror.up(), &target.position) + R::from(mirror.half_space.height(&Point::origin()));
            let mirrored = plus(*offset, scaled(mirror.up(), height * -2.0));
            let image = mirror.field(self.0, (mirrored, height), &strengths).value;
            value = plus(value, scaled(image, target.has_image * source.has_image));
        }
        if const { W == 1 } {
            value = scaled(value, source.factor_in(target.bands[0]));
        }
        E::project(&target.direction, value)
    }

    fn layer_entry<T: Scalar>(
        self,
        (target, row): (&Node<D>, Scheme),
        (source, column): (&Node<D>, Scheme),
    ) -> Complex<f64> {
        if target.position == source.position {
            // Singular kernels have no limit, and take this entry from a table.
            let limit = E::limit(&source.normal.into(), target.component.into(), source.component.into());
            return (-source.curvature / (4.0 * PI) * limit * target.root_weight * source.root_weight).into();
        }
        let offset = (target.position - source.position).into();
        let (green, mix) =
            (self.0.green(Separation::accurate_to::<T>(offset)), self.mix(Mix::of(row), Mix::of(column)));
        let [real, imaginary] =
            self.plain(mix, (&green, &offset, 1.0), &Self::end(target, row), &Self::end(source, column));
        Complex::new(real, imaginary)
    }

    /// The entry of a balance with a layer node, in either direction.
    #[inline]
    pub(super) fn balance_entry(balance: &Node<D>, layer: &Node<D>) -> f64 {
        let weight = E::conserved(&layer.normal.into())[usize::from(layer.component)];
        f64::from(balance.body == layer.body) * weight * balance.root_weight * layer.root_weight
    }

    /// The entry of a motion with a layer node, whose row or column has this `direction`.
    fn motion_entry(motion: &Node<D>, layer: &Node<D>, direction: [f64; W]) -> f64 {
        let mode = E::mode(motion.component.into(), &(layer.position - motion.position).into());
        -f64::from(motion.boundary == layer.boundary) * dot(&mode, &direction) * motion.root_weight
    }

    /// Likewise for an outflow, which is a double layer on a small sphere.
    fn outflow_entry(self, outflow: &Node<D>, layer: &Node<D>) -> f64 {
        if let Some(entry) = Self::near_entry(layer, outflow) {
            return entry.re;
        }
        let offset = (layer.position - outflow.position).into();
        let field = E::even(&self.0.green(Separation::new(offset)), E::conserved(&offset));
        field[usize::from(layer.component)] / D as f64 * outflow.root_weight * layer.root_weight
    }

    fn border_row(self, target: &Node<D>, border: Border, source: &Node<D>) -> f64 {
        let is_aligned = target.component == source.component;
        match (border, source.role) {
            (Border::Constant, Role::Layer(scheme)) => {
                let end = Self::end(source, scheme);
                target.root_weight
                    * end.strengths[0][usize::from(target.component)]
                    * end.factor_in(target.band.into())
            }
            (Border::Constant, Role::Border(Border::Pole)) if is_aligned => {
                target.root_weight * Self::pole_strength(source)
            }
            (Border::Pole, Role::Layer(_)) if source.body == target.body => {
                let mode = E::mode(target.component.into(), &(source.position - target.position).into());
                target.root_weight * source.root_weight * mode[usize::from(source.component)]
            }
            (Border::Balance, Role::Layer(_)) => Self::balance_entry(target, source),
            (Border::Outflow, Role::Layer(_)) => self.outflow_entry(target, source),
            (Border::Gauge, Role::Layer(_)) => Self::near_entry(source, target).map_or(0.0, |entry| entry.re),
            (Border::Level, Role::Layer(_)) => target
                .near
                .as_ref()
                .and_then(|table| table.row(source.key()))
                .map_or(0.0, |entries| entries[1]),
            (Border::Motion, Role::Layer(scheme)) => {
                let End { direction, strengths: [single, _], .. } = Self::end(source, scheme);
                Self::motion_entry(target, source, if scheme == Scheme::GREEN { single } else { direction })
            }
            _ => 0.0,
        }
    }

    fn border_column(self, target: &Node<D>, row: Row, source: &Node<D>, border: Border) -> f64 {
        match border {
            Border::Balance | Border::Gauge => Self::balance_entry(source, target),
            Border::Outflow => self.outflow_entry(source, target),
            Border::Motion => Self::motion_entry(source, target, Self::end(target, Scheme::DOUBLE).direction),
            Border::Level => Self::near_entry(target, source).map_or(0.0, |entry| entry.re),
            Border::Constant
                if row != Row::Flux && (target.component, target.band) == (source.component, source.band) =>
            {
                target.root_weight * source.root_weight
            }
            Border::Pole if target.position != source.position => {
                let mut moments = [0.0; 6];
                moments[usize::from(source.component)] = Self::pole_strength(source) * target.root_weight;
                let jet = self.0.pole((target.position - source.position).into(), &moments);
                row.of(&jet, &target.normal.into())[usize::from(target.component)]
            }
            Border::Constant | Border::Pole => 0.0,
        }
    }
}
