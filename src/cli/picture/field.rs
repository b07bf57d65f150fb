//! The field in colour, with streamlines or contours.

use reskel::file::problem::Kind;

use super::bodies;
use super::canvas::{Canvas, Colour, Pixel};
use super::palette::{self, Palette};
use super::raster::Raster;
use super::section::Section;
use super::streamlines::Flow;
use crate::cli::scene::{Lattice, Region, Scene};

/// What lies outside the domain.
pub const SOLID: Colour = [221, 222, 226, 255];
/// Streamlines end where the speed falls to this fraction of the greatest.
const STILL: f64 = 1e-5;

/// The field in the flat `region`, and for a 3D problem its bodies beside that.
pub fn field(scene: &Scene, region: Region, grid: Option<usize>) -> Canvas {
    let lattice = Lattice::new(region, grid, if scene.dimension == 2 { 120_000 } else { 22_000 });
    let snapshot = Snapshot::new(scene, Section::new(scene, region), lattice);
    let (Section { frame, title, .. }, palette) = (&snapshot.section, snapshot.palette(snapshot.extremes()));
    let mut layer = snapshot.paint(&palette);
    if let Some(flow) = snapshot.flow(palette.range[1]) {
        flow.draw(&mut layer);
    }
    let picture =
        frame.with_bar(frame.surround(&snapshot.mounted(layer, 2.2), title), &palette, snapshot.title());
    if scene.dimension == 2 || scene.skins.is_empty() {
        picture
    } else {
        Canvas::tiled(&[picture, bodies::draw(scene, frame.size[1])], 2)
    }
}

/// All that a picture needs of a field, which outlives its solution.
pub struct Snapshot {
    pub section: Section,
    kind: Kind,
    is_exterior: bool,
    /// What the colours stand for.
    shown: Raster,
    /// For a flow, its velocity across and up the plot.
    components: Option<[Raster; 2]>,
}

impl Snapshot {
    pub fn new(scene: &Scene, section: Section, lattice: Lattice) -> Self {
        let ([across, up, _], samples) = (section.axes, scene.sample(lattice));
        let raster = |value: &dyn Fn(&[f64]) -> f64| {
            let values = (0..samples.points.len()).map(|index| value(samples.at(index))).collect();
            Raster::new(values, [lattice.counts[across], lattice.counts[up]], section.frame.size)
        };
        let speed = |numbers: &[f64]| numbers[..scene.dimension].iter().copied().fold(0.0, f64::hypot);
        let is_flow = scene.kind == Kind::Stokes;
        Self {
            kind: scene.kind,
            is_exterior: scene.is_exterior,
            shown: if is_flow { raster(&speed) } else { raster(&|numbers| numbers[0]) },
            components: is_flow.then(|| [across, up].map(|axis| raster(&|numbers| numbers[axis]))),
            section,
        }
    }

    pub fn title(&self) -> &'static str {
        match self.kind {
            Kind::Stokes => "speed",
            Kind::Laplace => "value",
            Kind::Helmholtz => "real part of the scattered wave",
        }
    }

    /// The least and the greatest value, if there are any.
    pub fn extremes(&self) -> Vec<f64> {
        self.shown.extremes()
    }

    /// The colours that suit such a field with these `values`.
    pub fn palette(&self, values: impl IntoIterator<Item = f64>) -> Palette {
        match (self.kind, palette::range(values)) {
            (Kind::Stokes, [_, fastest]) => Palette::sequential([0.0, fastest], colorous::VIRIDIS),
            (_, range) => Palette::signed(range, colorous::PLASMA),
        }
    }

    /// The colours, which reach a little past the boundaries.
    pub fn paint(&self, palette: &Palette) -> Canvas {
        self.shown.clone().extended().extended().paint(palette, self.kind == Kind::Laplace)
    }

    pub fn flow(&self, fastest: f64) -> Option<Flow> {
        let frame = &self.section.frame;
        let zoom = Pixel::new(
            f64::from(frame.size[0]) / frame.across.length(),
            f64::from(frame.size[1]) / frame.up.length(),
        );
        Some(Flow {
            components: self.components.clone()?.map(Raster::extended),
            zoom,
            least_speed: STILL * fastest,
        })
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
