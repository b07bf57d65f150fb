//! The field in colour, with streamlines or contours.

use super::bodies;
use super::canvas::{Canvas, Colour, Pixel};
use super::palette::Palette;
use super::raster::Raster;
use super::section::Section;
use super::streamlines::Flow;
use crate::cli::problem::Kind;
use crate::cli::scene::{Lattice, Region, Scene};

/// What lies outside the domain.
const SOLID: Colour = [221, 222, 226, 255];
/// Streamlines end where the speed falls to this fraction of the greatest.
const STILL: f64 = 1e-5;

/// The field in the flat `region`, and for a 3D problem its bodies beside that.
pub fn field(scene: &Scene, region: Region, grid: Option<usize>) -> Canvas {
    let section = Section::new(scene, region);
    let (frame, [across, up, _]) = (&section.frame, section.axes);
    let lattice = Lattice::new(region, grid, if scene.dimension == 2 { 120_000 } else { 22_000 });
    let samples = scene.sample(lattice);
    let raster = |value: &dyn Fn(&[f64]) -> f64| {
        let values = (0..samples.points.len()).map(|index| value(samples.at(index))).collect();
        Raster::new(values, [lattice.counts[across], lattice.counts[up]], frame.size)
    };
    let speed = |numbers: &[f64]| numbers[..scene.dimension].iter().copied().fold(0.0, f64::hypot);
    let (shown, title) = match scene.kind {
        Kind::Stokes => (raster(&speed), "speed"),
        Kind::Laplace => (raster(&|numbers| numbers[0]), "value"),
        Kind::Helmholtz => (raster(&|numbers| numbers[0]), "real part of the scattered wave"),
    };
    let palette = match scene.kind {
        Kind::Stokes => Palette::sequential([0.0, shown.range()[1]], colorous::VIRIDIS),
        _ => Palette::signed(shown.range(), colorous::PLASMA),
    };
    let mut layer = shown.extended().extended().paint(&palette, scene.kind == Kind::Laplace);
    if scene.kind == Kind::Stokes {
        let components = [across, up].map(|axis| raster(&|numbers| numbers[axis]).extended());
        let zoom = Pixel::new(
            f64::from(frame.size[0]) / frame.across.length(),
            f64::from(frame.size[1]) / frame.up.length(),
        );
        Flow { components, zoom, least_speed: STILL * palette.range[1] }.draw(&mut layer);
    }
    section.clip(&mut layer, scene.is_exterior);
    let mut plot = Canvas::new(frame.size, SOLID);
    plot.paste(&layer, [0, 0]);
    section.draw_outlines(&mut plot, 2.2);
    let picture = frame.with_bar(frame.surround(&plot, &section.title), &palette, title);
    if scene.dimension == 2 {
        picture
    } else {
        Canvas::tiled(&[picture, bodies::draw(scene, frame.size[1])], 2)
    }
}
