//! The panels of all bodies, and the numbering of their unknowns.

use super::panel::Panel;
use super::resolution::Fineness;
use super::skin::{Skin, given_count};
use super::sums::Value;
use super::waves::LEAST_COUPLING;
use crate::bie::error::Error;
use crate::bie::formulation::{ElementKind, Formulation, formulate};
use crate::bie::kernels::{Layer, TraceKind};
use crate::bie::matrix::Border;
use crate::bie::setting::Setting;
use crate::geometry::{Body, Bounds, Component};
use crate::summation::Cloud;
use nalgebra::{Point3, Vector3};
use std::ops::Range;
use std::sync::Arc;

/// The single layer for a given value, and for a given flux.
pub(super) const SINGLE: Formulation = Formulation::Indirect(Layer::Single, TraceKind::Dirichlet);
pub(super) const FLUX: Formulation = Formulation::Indirect(Layer::Single, TraceKind::Neumann);

/// Bodies are in the order of the domain's components. A body's unknowns are its panels', then its border's.
pub(super) struct Layout {
    pub(super) setting: Arc<Setting<3>>,
    pub(super) bodies: Vec<Placed>,
    /// For each panel, the index of its body.
    owners: Vec<u32>,
    /// The panels' positions, each with its reach.
    cloud: Cloud<3>,
}

/// A body's place in a layout.
pub(super) struct Placed {
    pub(super) skin: Arc<Skin>,
    pub(super) panels: Range<usize>,
    pub(super) unknowns: Range<usize>,
    /// The index of the same body with the same panels in the layout before an update.
    pub(super) before: Option<usize>,
}

impl Layout {
    pub(super) fn new(setting: &Arc<Setting<3>>, previous: Option<&Self>) -> Result<Self, Error> {
        let expected = |component: &Component<3>| match given_count(setting, component.boundary) {
            Some(0) => 0,
            Some(count) => Body::unit_sphere_count(count),
            None => Fineness::new(setting, component).count as usize,
        };
        let expected =
            setting.regions.domain.components().iter().map(expected).fold(0, usize::saturating_add);
        setting.admit(expected)?;
        Self::of(setting, skins(setting, previous)?)
    }

    /// The layout with these `skins`.
    pub(super) fn of(setting: &Arc<Setting<3>>, skins: Vec<Matched>) -> Result<Self, Error> {
        let (mut bodies, mut owners, mut first_unknown, components) =
            (Vec::new(), Vec::new(), 0, setting.pde.components());
        for (index, (skin, before)) in skins.into_iter().enumerate() {
            let count = skin.panels.len();
            let unknowns = first_unknown
                ..first_unknown + count * components + usize::from(border(setting, index).is_some());
            first_unknown = unknowns.end;
            bodies.push(Placed { skin, panels: owners.len()..owners.len() + count, unknowns, before });
            owners.resize(owners.len() + count, index as u32);
        }
        setting.admit(owners.len())?;

        let parallelism = setting.resources.parallelism;
        let mut layout =
            Self { setting: setting.clone(), bodies, owners, cloud: Cloud::new(&[], parallelism) };
        layout.cloud = layout.cloud_reaching(1.0);
        Ok(layout)
    }

    pub(super) fn panel_count(&self) -> usize {
        self.owners.len()
    }

    pub(super) fn panel(&self, index: usize) -> &Panel {
        let body = &self.bodies[self.owner(index)];
        &body.skin.panels[index - body.panels.start]
    }

    pub(super) fn owner(&self, panel: usize) -> usize {
        self.owners[panel] as usize
    }

    pub(super) fn component(&self, body: usize) -> &Component<3> {
        &self.setting.regions.domain.components()[body]
    }

    /// The bodies of `boundary`.
    pub(super) fn bodies_of(&self, boundary: usize) -> Range<usize> {
        self.setting.regions.bodies_of(boundary)
    }

    /// The panels of `boundary`.
    pub(super) fn panels_of(&self, boundary: usize) -> Range<usize> {
        let bodies = self.bodies_of(boundary);
        self.bodies[bodies.start].panels.start..self.bodies[bodies.end - 1].panels.end
    }

    /// The normal of `panel` times its area, or zero on a sheet. Over each body, it makes no flow as a density.
    pub(super) fn pressure_force(&self, panel: usize) -> Vector3<f64> {
        let (patch, is_sheet) = (&self.panel(panel).patch, self.component(self.owner(panel)).is_two_sided());
        if is_sheet { Vector3::zeros() } else { patch.normal * patch.area }
    }

    /// The unknowns of `panel`, one for each component.
    pub(super) fn unknowns(&self, panel: usize) -> Range<usize> {
        let (body, components) = (&self.bodies[self.owner(panel)], self.setting.pde.components());
        let first = body.unknowns.start + (panel - body.panels.start) * components;
        first..first + components
    }

    /// The integral over `panel` of the function that `vector` holds, padded with zeros to three components.
    pub(super) fn integral(&self, vector: &[Value], panel: usize) -> Vector3<Value> {
        let (entries, root_weight) = (&vector[self.unknowns(panel)], self.panel(panel).patch.area.sqrt());
        Vector3::from_fn(|component, _| {
            entries.get(component).map_or(Value::ZERO, |entry| entry * root_weight)
        })
    }

    /// What the rows of `body` ask for, and its layer.
    pub(super) fn formulation(&self, body: usize) -> Formulation {
        let class = self.setting.conditions.class(self.component(body).boundary);
        formulate(class, ElementKind::FlatPanels, &self.setting.pde, LEAST_COUPLING)
            .expect("flat panels are chosen only where they have a formulation")
    }

    /// The panels that are near `panel`, itself included.
    pub(super) fn near(&self, panel: &Panel) -> Vec<usize> {
        self.cloud.within(&panel.position, panel.reach)
    }

    /// The panels' positions, each reaching `factor` times as far as its panel.
    pub(super) fn cloud_reaching(&self, factor: f64) -> Cloud<3> {
        let panels = self.bodies.iter().flat_map(|body| &body.skin.panels);
        let (points, reaches): (Vec<Point3<f64>>, Vec<f64>) =
            panels.map(|panel| (panel.position, factor * panel.reach)).unzip();
        Cloud::reaching(&points, &reaches, self.setting.resources.parallelism)
    }

    /// A box around the panels of `body`, and `factor` times their reaches.
    pub(super) fn influence(&self, body: usize, factor: f64) -> Bounds<3> {
        let around = |panel: &Panel| Bounds::around([panel.position]).grown(1.01 * factor * panel.reach);
        self.bodies[body].skin.panels.iter().fold(Bounds::empty(), |all, panel| all.union(&around(panel)))
    }
}

/// The one unknown that borders `body`, if any.
///
/// A Stokes single layer has no net flux through a closed surface, and that of the normal vanishes. A source
/// in a hole mends both; on the wall, the normal does. With only fluxes given the constants are free instead.
pub(super) fn border(setting: &Setting<3>, body: usize) -> Option<Border> {
    let component = &setting.regions.domain.components()[body];
    if component.is_outer {
        setting.conditions.fixes_every_flow.then_some(Border::Balance)
    } else {
        (setting.pde.is_vector() && !component.is_two_sided()).then_some(Border::Outflow)
    }
}

/// The bounds of the bodies that an update adds or removes. `matches` has the old index of each new body, if any.
pub(super) fn unmatched(
    matches: &[Option<usize>],
    old_count: usize,
    new_bounds: impl Fn(usize) -> Bounds<3>,
    old_bounds: impl Fn(usize) -> Bounds<3>,
) -> Vec<Bounds<3>> {
    let mut is_gone = vec![true; old_count];
    matches.iter().flatten().for_each(|&old| is_gone[old] = false);
    let arrived = (0..matches.len()).filter(|&new| matches[new].is_none()).map(new_bounds);
    arrived.chain((0..old_count).filter(|&old| is_gone[old]).map(old_bounds)).collect()
}

/// The index in `previous`, which has the same frame, of `boundary`, if all but its data is the same there.
fn counterpart(setting: &Setting<3>, boundary: usize, previous: &Setting<3>) -> Option<usize> {
    let new = &setting.conditions.boundaries[boundary];
    let place = previous.conditions.place(&new.name)?;
    let old = &previous.conditions.boundaries[place];
    let is_same = (new.nodes, new.refine, setting.conditions.kind(boundary))
        == (old.nodes, old.refine, previous.conditions.kind(place))
        && setting.regions.shapes[boundary] == previous.regions.shapes[place];
    is_same.then_some(place)
}

/// A body's panels, and its index before an update if they were the same then.
pub(super) type Matched = (Arc<Skin>, Option<usize>);

fn skins(setting: &Setting<3>, previous: Option<&Layout>) -> Result<Vec<Matched>, Error> {
    let components = setting.regions.domain.components();
    let old_body = |component: &Component<3>| {
        let previous = previous?;
        let old = previous.bodies_of(counterpart(setting, component.boundary, &previous.setting)?).start
            + component.body;
        (previous.component(old).is_outer == component.is_outer).then_some(old)
    };
    let matches: Vec<_> = components.iter().map(old_body).collect();
    let moved = previous.map_or(Vec::new(), |previous| {
        unmatched(
            &matches,
            previous.bodies.len(),
            |new| components[new].bounds(),
            |old| previous.component(old).bounds(),
        )
    });
    let skin = |index: usize| {
        let Some(old) = previous.zip(matches[index]).map(|(previous, old)| &previous.bodies[old].skin) else {
            return Ok((Arc::new(Skin::new(setting, index)?), None));
        };
        let is_kept = old.gap_range.is_none_or(|gap_range| {
            old.effort == Fineness::new(setting, &components[index])
                && !moved.iter().any(|bounds| bounds.meets(&components[index].bounds(), 1.1 * gap_range))
        });
        let new = if is_kept { old.clone() } else { Arc::new(Skin::new(setting, index)?) };
        let is_same = is_kept || new.panels == old.panels;
        Ok((new, matches[index].filter(|_| is_same)))
    };
    setting.resources.parallelism.map(0..components.len(), skin).into_iter().collect()
}
