//! The field in colour, with streamlines or contours.

use std::io::{self, Read, Write};

use reskel::file::failure::Result;
use reskel::file::problem::Kind;

use super::bodies;
use super::canvas::{Canvas, Colour, Pixel, drawing_bytes};
use super::palette::{self, Palette};
use super::raster::Raster;
use super::section::Section;
use super::streamlines::Flow;
use crate::cli::memory::{Memory, Need};
use crate::cli::scene::{Lattice, Region, Scene};

/// What lies outside the domain.
pub const SOLID: Colour = [221, 222, 226, 255];
/// Streamlines end where the speed falls to this fraction of the greatest.
const STILL: f64 = 1e-5;

/// The field in the flat `region`, and for a 3D problem its bodies beside that.
pub fn field(scene: &Scene, region: Region, grid: Option<usize>, memory: &Memory) -> Result<Canvas> {
    let lattice = Lattice::new(region, grid, if scene.dimension == 2 { 120_000 } else { 22_000 });
    let section = Section::new(scene, region);
    let size = section.frame.size;
    let has_bodies = scene.dimension == 3 && !scene.skins.is_empty();
    let drawing = drawing_bytes(size) + raster_bytes(scene.kind, lattice.point_count());
    let most =
        snapshot_bytes(scene, &lattice).max(drawing).max(if has_bodies { bodies::bytes(size[1]) } else { 0 });
    memory.require(most, Need::Picture)?;
    let picture = cross_section(scene, section, lattice);
    Ok(if has_bodies { Canvas::tiled(&[picture, bodies::draw(scene, size[1])], 2) } else { picture })
}

fn cross_section(scene: &Scene, section: Section, lattice: Lattice) -> Canvas {
    let (snapshot, rasters) = Snapshot::new(scene, section, lattice);
    let (Section { frame, title, .. }, palette) =
        (&snapshot.section, snapshot.palette(snapshot.extremes.clone()));
    let (mut layer, flow) = snapshot.paint(rasters, &palette);
    if let Some(flow) = flow {
        flow.draw(&mut layer);
    }
    let sheet = frame.surround(&snapshot.mounted(layer, 2.2), title);
    frame.with_bar(sheet, &palette, snapshot.title())
}

/// About the most memory that taking a [`Snapshot`] needs.
pub fn snapshot_bytes(scene: &Scene, lattice: &Lattice) -> usize {
    scene.lattice_bytes(lattice) + raster_bytes(scene.kind, lattice.point_count())
}

fn raster_bytes(kind: Kind, points: usize) -> usize {
    points * size_of::<f64>() * if kind == Kind::Stokes { 3 } else { 1 }
}

/// The values of a field across a plot.
pub struct Rasters {
    /// What the colours stand for.
    shown: Raster,
    /// For a flow, its velocity across and up the plot.
    components: Option<[Raster; 2]>,
}

impl Rasters {
    pub fn write(&self, output: &mut dyn Write) -> io::Result<()> {
        [&self.shown]
            .into_iter()
            .chain(self.components.iter().flatten())
            .try_for_each(|raster| raster.write(output))
    }
}

/// All that a picture needs of a field besides its [`Rasters`]. It outlives its solution.
pub struct Snapshot {
    pub section: Section,
    /// The least and the greatest value, if there are any.
    pub extremes: Vec<f64>,
    kind: Kind,
    is_exterior: bool,
    counts: [usize; 2],
}

impl Snapshot {
    pub fn new(scene: &Scene, section: Section, lattice: Lattice) -> (Self, Rasters) {
        let ([across, up, _], is_flow) = (section.axes, scene.kind == Kind::Stokes);
        let room = || Vec::with_capacity(lattice.point_count());
        let (mut shown, mut components) = (room(), is_flow.then(|| [room(), room()]));
        for band in scene.sample_lattice(lattice) {
            for numbers in band.chunks(scene.width()) {
                let speed = || numbers[..scene.dimension].iter().copied().fold(0.0, f64::hypot);
                shown.push(if is_flow { speed() } else { numbers[0] });
                let both = components.iter_mut().flatten().zip([across, up]);
                both.for_each(|(values, axis)| values.push(numbers[axis]));
            }
        }
        let counts = [lattice.counts[across], lattice.counts[up]];
        let raster = |values| Raster::new(values, counts, section.frame.size);
        let rasters = Rasters { shown: raster(shown), components: components.map(|both| both.map(raster)) };
        let extremes = rasters.shown.extremes();
        (Self { section, extremes, kind: scene.kind, is_exterior: scene.is_exterior, counts }, rasters)
    }

    /// Its rasters, as they were [written](Rasters::write).
    pub fn read(&self, input: &mut impl Read) -> io::Result<Rasters> {
        let mut next = || Raster::read(input, self.counts, self.section.frame.size);
        let shown = next()?;
        Ok(Rasters {
            shown,
            components: if self.kind == Kind::Stokes { Some([next()?, next()?]) } else { None },
        })
    }

    pub fn raster_bytes(&self) -> usize {
        raster_bytes(self.kind, self.counts[0] * self.counts[1])
    }

    pub fn title(&self) -> &'static str {
        match self.kind {
            Kind::Stokes => "speed",
            Kind::Laplace => "value",
            Kind::Helmholtz => "real part of the scattered wave",
        }
    }

    /// The colours that suit such a field with these `values`.
    pub fn palette(&self, values: impl IntoIterator<Item = f64>) -> Palette {
        match (self.kind, palette::range(values)) {
            (Kind::Stokes, [_, fastest]) => Palette::sequential([0.0, fastest], colorous::VIRIDIS),
            (_, range) => Palette::signed(range, colorous::PLASMA),
        }
    }

    /// The colours, which reach a little past the boundaries, and any flow that is to be drawn over them.
    pub fn paint(&self, Rasters { shown, components }: Rasters, palette: &Palette) -> (Canvas, Option<Flow>) {
        let colours = shown.extended().extended().paint(palette, self.kind == Kind::Laplace);
        let frame = &self.section.frame;
        let zoom = Pixel::new(
            f64::from(frame.size[0]) / frame.across.length(),
            f64::from(frame.size[1]) / frame.up.length(),
        );
        let least_speed = STILL * palette.range[1];
        (colours, components.map(|both| Flow { components: both.map(Raster::extended), zoom, least_speed }))
    }

    /// What of `layer` lies in the domain, with the boundaries as lines of this `width` in pixels.
    pub fn mounted(&self, mut layer: Canvas, width: f32) -> Canvas {
        self.section.clip(&mut layer, self.is_exterior);
        let mut plot = Canvas::new(self.section.frame.size, SOLID);
        plot.paste(&layer, [0, 0]);
        self.section.draw_outlines(&mut plot, width);
        plot
    }
}
