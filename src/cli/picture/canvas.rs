//! A sheet of pixels to draw on.

use std::convert::Infallible;
use std::io::{self, Write};

use plotters::style::text_anchor::{HPos, Pos, VPos};
use plotters::style::{FontStyle, FontTransform, RGBColor, TextStyle, register_font};
use plotters_backend::{BackendColor, BackendCoord, DrawingBackend, DrawingErrorKind};
use reskel::nalgebra::Vector2;
use tiny_skia::{
    Color, FillRule, LineCap, LineJoin, Mask, Paint, Path, PathBuilder, Pixmap, PixmapPaint,
    PremultipliedColorU8, Stroke, Transform,
};

/// Pixels from the top left corner.
pub type Pixel = Vector2<f64>;
/// Red, green, blue and opacity.
pub type Colour = [u8; 4];

pub const INK: Colour = [30, 30, 34, 255];
pub const PAPER: Colour = [255; 4];
const FONT: &str = "sans-serif";
pub const FONT_SIZE: f64 = 24.0;

/// About what each point of a line takes while the line is stroked.
pub const LINE_POINT_BYTES: usize = 500;

/// About the most memory that a picture takes while it is drawn and encoded, if its plot has this `size`.
pub fn drawing_bytes([width, height]: [u32; 2]) -> usize {
    /// The axes, the titles and a colour bar, in pixels each way.
    const MARGINS: usize = 300;
    const COPIES: usize = 3;
    const FONT_AND_CODE: usize = 3 << 20;
    COPIES * size_of::<Colour>() * (width as usize + MARGINS) * (height as usize + MARGINS / 2)
        + FONT_AND_CODE
}

pub struct Canvas(Pixmap);

impl Canvas {
    pub fn new([width, height]: [u32; 2], background: Colour) -> Self {
        let mut pixels = Pixmap::new(width.max(1), height.max(1)).expect("pictures have a bounded size");
        pixels.fill(skia(background));
        Self(pixels)
    }

    pub fn size(&self) -> [u32; 2] {
        [self.0.width(), self.0.height()]
    }

    /// `parts` in rows of so many `columns`, each centred in its place.
    pub fn tiled(parts: &[Self], columns: usize) -> Self {
        let width = |row: &[Self]| row.iter().map(|part| part.0.width()).sum::<u32>();
        let height = |row: &[Self]| row.iter().map(|part| part.0.height()).max().unwrap_or(0);
        let size =
            [parts.chunks(columns).map(width).max().unwrap_or(0), parts.chunks(columns).map(height).sum()];
        let (mut whole, mut top) = (Self::new(size, PAPER), 0);
        for row in parts.chunks(columns) {
            let mut left = (size[0] - width(row)) / 2;
            for part in row {
                whole.paste(part, [left, top + (height(row) - part.0.height()) / 2]);
                left += part.0.width();
            }
            top += height(row);
        }
        whole
    }

    pub fn paste(&mut self, other: &Self, [left, top]: [u32; 2]) {
        let paint = PixmapPaint::default();
        self.0.draw_pixmap(left as i32, top as i32, other.0.as_ref(), &paint, Transform::identity(), None);
    }

    /// Paints each pixel for which `colour`, given its centre, has an opaque colour.
    pub fn shade(&mut self, colour: impl Fn(Pixel) -> Option<Colour>) {
        let width = self.0.width() as usize;
        for (index, pixel) in self.0.pixels_mut().iter_mut().enumerate() {
            let centre = Pixel::new((index % width) as f64, (index / width) as f64).add_scalar(0.5);
            *pixel = colour(centre).and_then(opaque).unwrap_or(*pixel);
        }
    }

    pub fn stroke(&mut self, lines: &[Vec<Pixel>], colour: Colour, width: f32) {
        let stroke =
            Stroke { width, line_cap: LineCap::Round, line_join: LineJoin::Round, ..Stroke::default() };
        if let Some(path) = path(lines) {
            self.0.stroke_path(&path, &paint(colour), &stroke, Transform::identity(), None);
        }
    }

    pub fn fill(&mut self, polygons: &[Vec<Pixel>], colour: Colour) {
        if let Some(path) = path(polygons) {
            self.0.fill_path(&path, &paint(colour), FillRule::Winding, Transform::identity(), None);
        }
    }

    pub fn dot(&mut self, centre: Pixel, radius: f32, colour: Colour) {
        if let Some(path) = PathBuilder::from_circle(centre.x as f32, centre.y as f32, radius) {
            self.0.fill_path(&path, &paint(colour), FillRule::Winding, Transform::identity(), None);
        }
    }

    /// Erases all but what lies in an odd number of `polygons`, or else in an even number.
    pub fn keep(&mut self, polygons: &[Vec<Pixel>], odd: bool) {
        let mut mask = Mask::new(self.0.width(), self.0.height()).expect("a canvas is never empty");
        if let Some(path) = path(polygons) {
            mask.fill_path(&path, FillRule::EvenOdd, true, Transform::identity());
        }
        if !odd {
            mask.invert();
        }
        self.0.apply_mask(&mask);
    }

    /// Writes `text` centred on `centre`, reading upwards if `is_turned`. It shrinks to fit in `room` pixels.
    pub fn write(&mut self, text: &str, centre: Pixel, room: u32, is_turned: bool) {
        let text = text.replace(char::is_control, " ");
        let (length, _) = self.estimate_text_size(&text, &text_style(FONT_SIZE)).unwrap_or((1, 1));
        let style = text_style(FONT_SIZE * (f64::from(room) / f64::from(length.max(1))).clamp(0.5, 1.0))
            .pos(Pos::new(HPos::Center, VPos::Center))
            .transform(if is_turned { FontTransform::Rotate270 } else { FontTransform::None });
        self.draw_text(&text, &style, (centre.x as i32, centre.y as i32)).expect("the font is registered");
    }

    /// The red, green and blue of each pixel of an opaque canvas, row by row.
    pub fn colours(&self) -> impl Iterator<Item = [u8; 3]> {
        self.0.pixels().iter().map(|pixel| [pixel.red(), pixel.green(), pixel.blue()])
    }

    pub fn write_png(&self, output: &mut dyn Write) -> io::Result<()> {
        output.write_all(&self.0.encode_png().map_err(io::Error::other)?)
    }
}

pub fn text_style(size: f64) -> TextStyle<'static> {
    assert!(register_font(FONT, FontStyle::Normal, dejavu::sans::regular()).is_ok(), "the font is valid");
    const COLOUR: RGBColor = RGBColor(INK[0], INK[1], INK[2]);
    TextStyle::from((FONT, size)).color(&COLOUR)
}

/// `fraction` of the way from one colour to another.
pub fn mix(from: Colour, to: Colour, fraction: f64) -> Colour {
    [0, 1, 2, 3]
        .map(|k| (f64::from(from[k]) + (f64::from(to[k]) - f64::from(from[k])) * fraction).round() as u8)
}

fn opaque([red, green, blue, _]: Colour) -> Option<PremultipliedColorU8> {
    PremultipliedColorU8::from_rgba(red, green, blue, 255)
}

fn skia([red, green, blue, opacity]: Colour) -> Color {
    Color::from_rgba8(red, green, blue, opacity)
}

fn paint(colour: Colour) -> Paint<'static> {
    Paint { shader: tiny_skia::Shader::SolidColor(skia(colour)), ..Paint::default() }
}

fn path(lines: &[Vec<Pixel>]) -> Option<Path> {
    /// A narrow window puts points far off the sheet, and the rasterizer counts in fixed point.
    const FAR: f64 = 1e7;
    let mut builder = PathBuilder::new();
    for line in lines {
        for (index, pixel) in line.iter().enumerate() {
            let add = if index == 0 { PathBuilder::move_to } else { PathBuilder::line_to };
            add(&mut builder, pixel.x.clamp(-FAR, FAR) as f32, pixel.y.clamp(-FAR, FAR) as f32);
        }
    }
    builder.finish()
}

/// Lets plotters draw on an opaque canvas.
impl DrawingBackend for Canvas {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        self.size().into()
    }

    fn ensure_prepared(&mut self) -> Result<(), DrawingErrorKind<Infallible>> {
        Ok(())
    }

    fn present(&mut self) -> Result<(), DrawingErrorKind<Infallible>> {
        Ok(())
    }

    fn draw_pixel(
        &mut self,
        (x, y): BackendCoord,
        colour: BackendColor,
    ) -> Result<(), DrawingErrorKind<Infallible>> {
        let ([width, height], (red, green, blue)) = (self.size(), colour.rgb);
        if (0..width as i32).contains(&x) && (0..height as i32).contains(&y) {
            let pixel = &mut self.0.pixels_mut()[y as usize * width as usize + x as usize];
            let below = [pixel.red(), pixel.green(), pixel.blue(), 255];
            *pixel = opaque(mix(below, [red, green, blue, 255], colour.alpha)).unwrap_or(*pixel);
        }
        Ok(())
    }
}
