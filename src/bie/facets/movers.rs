//! Flat panels with movers: the still boundaries and each mover are discretized alone, and then put together.
//!
//! That holds while no panel of a mover is near one of another boundary. Only the plain rule then joins them, and the
//! gap between them is too wide to have a say in their panels. A mover that comes closer is taken as still.

use super::assembly::{body_nodes, nodes_of};
use super::layout::Layout;
use super::surfaces::{FlatSystem, Home};
use crate::bie::error::Error;
use crate::bie::matrix::{NearTable, NodeList};
use crate::bie::memo::{Memo, Same};
use crate::bie::setting::{Mover, Setting};
use crate::bie::system::Apart;
use std::sync::{Arc, OnceLock, Weak};

struct Systems {
    all: Arc<FlatSystem>,
    /// That of the still boundaries alone, if there are any.
    still: Option<Arc<FlatSystem>>,
}

/// What updates reuse.
#[derive(Default)]
pub(crate) struct Cache {
    homes: Memo<Same<Setting<3>>, Arc<Home>>,
    current: OnceLock<Arc<Systems>>,
    earlier: Weak<Systems>,
}

impl Cache {
    pub(crate) fn next(&self) -> Self {
        let earlier = self.current.get().map(Arc::downgrade).unwrap_or_default();
        Self { homes: self.homes.next(), current: OnceLock::new(), earlier }
    }

    /// The system of `setting`.
    pub(crate) fn surfaces(&self, setting: &Arc<Setting<3>>) -> Result<Arc<FlatSystem>, Error> {
        let homes = (0..setting.regions.shapes.len())
            .map(|boundary| setting.at_rest(boundary).map(|at_rest| self.home(at_rest)).transpose());
        let mut homes = homes.collect::<Result<Vec<_>, _>>()?;
        let systems = match self.earlier.upgrade() {
            Some(earlier) if Arc::ptr_eq(&earlier.all.layout.setting, setting) => earlier,
            earlier => loop {
                let still = earlier.as_ref().and_then(|earlier| earlier.still.as_deref());
                if let Some(systems) = put_together(setting, &mut homes, still)? {
                    break Arc::new(systems);
                }
            },
        };
        Ok(self.current.get_or_init(|| systems).all.clone())
    }

    /// What [`surfaces`](Self::surfaces) returned, if it has been called.
    pub(crate) fn latest(&self) -> Option<Arc<FlatSystem>> {
        self.current.get().map(|systems| systems.all.clone())
    }

    fn home(&self, at_rest: &Arc<Setting<3>>) -> Result<Arc<Home>, Error> {
        let key = Same(at_rest.clone());
        self.homes.get(key.bucket(), key, &at_rest.resources, |Same(at_rest), _| {
            let surfaces = FlatSystem::new(at_rest, None)?;
            let near = |panel| {
                surfaces.layout.near(surfaces.layout.panel(panel)).into_iter().map(|other| other as u32)
            };
            let near = (0..surfaces.layout.panel_count()).map(|panel| near(panel).collect()).collect();
            Ok(Arc::new(Home { surfaces, near }))
        })
    }
}

/// The systems of `setting`, in which the boundaries that have `homes` move. If any of those is near another boundary,
/// its home is removed and the result is `None`, for the caller to try again.
fn put_together(
    setting: &Arc<Setting<3>>,
    homes: &mut [Option<Arc<Home>>],
    earlier: Option<&FlatSystem>,
) -> Result<Option<Systems>, Error> {
    if homes.iter().all(Option::is_none) {
        let all = Arc::new(FlatSystem::new(setting, earlier)?);
        return Ok(Some(Systems { all: all.clone(), still: Some(all) }));
    }
    let still = setting.among(|boundary| homes[boundary].is_none())?;
    let still = still.map(|still| FlatSystem::new(&Arc::new(still), earlier).map(Arc::new)).transpose()?;
    let mover = |boundary: usize| homes[boundary].as_deref().zip(setting.movers.get(boundary));

    let parallelism = setting.resources.parallelism;
    let posed = parallelism.map(setting.regions.domain.components(), |body| {
        let skin = |(home, mover): (&Home, &Mover<3>)| {
            home.surfaces.layout.bodies[body.body].skin.posed(&mover.pose, setting)
        };
        mover(body.boundary).map(|mover| skin(mover).map(Arc::new))
    });
    let mut skins = still.iter().flat_map(|still| &still.layout.bodies).map(|body| Ok(body.skin.clone()));
    let skins = posed.into_iter().filter_map(|skin| skin.or_else(|| skins.next()));
    let layout = Layout::of(setting, skins.map(|skin| Ok((skin?, None))).collect::<Result<_, Error>>()?)?;

    let is_hemmed_in = parallelism.map(0..homes.len(), |boundary| {
        let own = layout.panels_of(boundary);
        let meets_others = |panel| layout.near(layout.panel(panel)).iter().any(|other| !own.contains(other));
        homes[boundary].is_some() && own.clone().any(meets_others)
    });
    if is_hemmed_in.contains(&true) {
        for (home, is_hemmed_in) in homes.iter_mut().zip(is_hemmed_in) {
            home.take_if(|_| is_hemmed_in);
        }
        return Ok(None);
    }

    let posed = parallelism.map(0..homes.len(), |boundary| {
        let (home, mover) = mover(boundary)?;
        let apart = Apart { mover: Some(boundary), part: home.surfaces.parts[0].clone() };
        Some(posed_part(&layout, boundary, home, mover).map(|part| (part, apart)))
    });
    let still_parts = still.iter().flat_map(|still| &still.parts);
    let mut still_parts =
        still_parts.map(|part| Ok((part.clone(), Apart { mover: None, part: part.clone() })));
    let parts = posed.into_iter().filter_map(|part| part.or_else(|| still_parts.next()));
    let (parts, apart) = parts.collect::<Result<_, Error>>()?;
    let all = Arc::new(FlatSystem { apart, homes: homes.to_vec(), ..FlatSystem::of(layout, parts) });
    Ok(Some(Systems { all, still }))
}

/// The nodes of the mover `boundary`, with the tables from its home.
fn posed_part(layout: &Layout, boundary: usize, home: &Home, mover: &Mover<3>) -> Result<NodeList<3>, Error> {
    let (setting, first, mut nodes) = (&layout.setting, layout.panels_of(boundary).start, Vec::new());
    for (body, index) in layout.bodies_of(boundary).zip(0..) {
        let at_home = nodes_of(&home.surfaces.layout, &home.surfaces.parts, index)
            .iter()
            .step_by(setting.pde.components());
        let tables = layout.bodies[body].panels.clone().zip(at_home.filter_map(|node| node.near.as_ref()));
        let tables = setting.resources.parallelism.map(tables, |(panel, table)| {
            let position = |panel: usize| layout.panel(panel).position;
            let targets =
                Vec::from_iter(home.near[panel - first].iter().map(|&near| position(first + near as usize)));
            let entries = table.turned(&mover.pose.linear, setting.pde.is_vector());
            NearTable::new(
                (position(panel), &[position(panel)]),
                &targets,
                entries,
                &setting.resources.ledger,
            )
            .map(Arc::new)
        });
        nodes.extend(body_nodes(layout, body, tables.into_iter().collect::<Result<_, _>>()?)?);
    }
    Ok(NodeList::new(nodes.len(), nodes, &setting.resources.ledger)?)
}
