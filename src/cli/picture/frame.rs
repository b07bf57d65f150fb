//! The axes, labels and colour bar around a plot.

use std::cell::RefCell;
use std::rc::Rc;

use plotters::prelude::{ChartBuilder, Color, DrawingArea, LabelAreaPosition, RGBColor, TRANSPARENT};
use reskel::file::report::table;

use super::canvas::{Canvas, FONT_SIZE, INK, PAPER, Pixel, text_style};
use super::palette::Palette;

const PADDING: u32 = 28;
/// Room for one line of text.
const LINE: u32 = 42;
const BAR_WIDTH: u32 = 26;
const DIGIT_WIDTH: f64 = 0.55 * FONT_SIZE;

/// One axis of a plot.
#[derive(Clone)]
pub struct Scale {
    pub title: String,
    pub range: [f64; 2],
    /// Whether the values are powers of ten, to be labelled as such.
    pub is_logarithmic: bool,
}

impl Scale {
    pub fn new(title: impl Into<String>, range: [f64; 2]) -> Self {
        Self { title: title.into(), range, is_logarithmic: false }
    }

    pub fn length(&self) -> f64 {
        self.range[1] - self.range[0]
    }

    /// The power of ten in which plotters is given the range, since its ticks assume a moderate one.
    fn unit(&self) -> f64 {
        10_f64.powf(self.length().log10().floor())
    }

    fn label(&self, value: f64) -> String {
        let step = self.unit() / 100.0;
        let rounded = (value / step).round() * step;
        match self.is_logarithmic {
            true if (value - value.round()).abs() < 1e-6 => format!("1e{}", value.round() as i32),
            true => String::new(),
            false => table::number(rounded, 14),
        }
        .replace('-', "−")
    }

    /// About the width of the widest label, in pixels.
    fn label_width(&self) -> u32 {
        let step = if self.is_logarithmic { 1.0 } else { self.unit() / 10.0 };
        let near_ends =
            self.range.map(|end| [0.0, 1.0].map(|more| self.label(((end / step).floor() + more) * step)));
        let digits = near_ends.as_flattened().iter().map(|label| label.chars().count()).max().unwrap_or(0);
        (digits as f64 * DIGIT_WIDTH) as u32 + 14
    }
}

/// A plot of some size in pixels, and the ranges that it shows.
pub struct Frame {
    pub across: Scale,
    pub up: Scale,
    pub size: [u32; 2],
}

impl Frame {
    /// The largest frame within `room` in which a circle is round, unless that would be a sliver.
    pub fn to_scale(across: Scale, up: Scale, room: [u32; 2]) -> Self {
        const THINNEST: f64 = 90.0;
        let lengths = [across.length(), up.length()];
        let zoom = (f64::from(room[0]) / lengths[0]).min(f64::from(room[1]) / lengths[1]);
        Self { across, up, size: lengths.map(|length| (length * zoom).round().max(THINNEST) as u32) }
    }

    pub fn pixel(&self, [across, up]: [f64; 2]) -> Pixel {
        Pixel::new(
            (across - self.across.range[0]) / self.across.length() * f64::from(self.size[0]),
            (self.up.range[1] - up) / self.up.length() * f64::from(self.size[1]),
        )
    }

    /// `plot` with axes around it and a `title` above. Where it is clear, grid lines show through.
    pub fn surround(&self, plot: &Canvas, title: &str) -> Canvas {
        self.surround_within(plot, title, self.margins(!title.is_empty()))
    }

    /// The pixels that the axes need on the left, the top, the right and the bottom.
    pub fn margins(&self, has_title: bool) -> [u32; 4] {
        let top = if has_title { PADDING + LINE } else { PADDING };
        [LINE + 8 + self.up.label_width(), top, PADDING.max(self.across.label_width() / 2), 2 * LINE]
    }

    /// As [`surround`](Self::surround), with [margins](Self::margins) that several pictures can share.
    pub fn surround_within(
        &self,
        plot: &Canvas,
        title: &str,
        [left, top, right, bottom]: [u32; 4],
    ) -> Canvas {
        let [width, height] = self.size;
        let sheet = Canvas::new([left + width + right, top + height + bottom], PAPER);
        let mut sheet = self.with_ticks(sheet, [left, top], LabelAreaPosition::Left);
        self.mount(plot, &mut sheet, [left, top]);
        let at = |x: u32, y: u32| Pixel::new(x.into(), y.into());
        sheet.write(title, at(left + width / 2, top - LINE * 2 / 3), width + 2 * right, false);
        sheet.write(&self.across.title, at(left + width / 2, top + height + LINE * 3 / 2), width, false);
        sheet.write(&self.up.title, at(LINE / 2, top + height / 2), height + 2 * PADDING, true);
        sheet
    }

    /// `plot` without axes, but at the height at which it would stand with them and a title.
    pub fn leave_room(&self, plot: &Canvas) -> Canvas {
        let mut sheet = Canvas::new([self.size[0] + 2 * PADDING, self.size[1] + PADDING + 3 * LINE], PAPER);
        sheet.paste(plot, [PADDING, PADDING + LINE]);
        sheet
    }

    /// `picture` with a colour bar on its right, level with a plot of this frame that it holds.
    pub fn with_bar(&self, picture: Canvas, palette: &Palette, title: &str) -> Canvas {
        let (height, total) = (self.size[1], picture.size()[1]);
        let top = total.saturating_sub(height + 2 * LINE);
        let bar = Self {
            across: Scale::new("", [0.0, 1.0]),
            up: Scale::new(title, palette.range),
            size: [BAR_WIDTH, height],
        };
        let mut colours = Canvas::new(bar.size, PAPER);
        colours.shade(|pixel| {
            Some(palette.colour(palette.range[1] - bar.up.length() * pixel.y / f64::from(height)))
        });
        let width = 2 + BAR_WIDTH + bar.up.label_width() + LINE + 6;
        let mut sheet =
            bar.with_ticks(Canvas::new([width, total], PAPER), [2, top], LabelAreaPosition::Right);
        bar.mount(&colours, &mut sheet, [2, top]);
        sheet.write(
            title,
            Pixel::new((width - LINE / 2 - 4).into(), (top + height / 2).into()),
            height + 2 * PADDING,
            true,
        );
        Canvas::tiled(&[picture, sheet], 2)
    }

    fn mount(&self, plot: &Canvas, sheet: &mut Canvas, corner: [u32; 2]) {
        sheet.paste(plot, corner);
        let [x, y] = [0, 1].map(|k| [f64::from(corner[k]) - 0.5, f64::from(corner[k] + self.size[k]) + 0.5]);
        let border = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)].map(|(i, j)| Pixel::new(x[i], y[j]));
        sheet.stroke(&[border.to_vec()], INK, 1.0);
    }

    /// Draws ticks, their labels and grid lines for a plot at `corner`. A bar has them on its right alone.
    fn with_ticks(&self, sheet: Canvas, [left, top]: [u32; 2], side: LabelAreaPosition) -> Canvas {
        let is_bar = matches!(side, LabelAreaPosition::Right);
        let [right, bottom] = [sheet.size()[0] - left - self.size[0], sheet.size()[1] - top - self.size[1]];
        let shared = Rc::new(RefCell::new(sheet));
        let draw = || -> Result<(), Box<dyn std::error::Error>> {
            let area = DrawingArea::from(&shared);
            let mut builder = ChartBuilder::on(&area);
            builder.margin_top(top).set_label_area_size(side, if is_bar { right } else { left });
            match is_bar {
                true => builder.margin_left(left).margin_bottom(bottom),
                false => builder.margin_right(right).x_label_area_size(bottom),
            };
            let scales = [&self.across, &self.up];
            let [across, up] =
                scales.map(|scale| scale.range[0] / scale.unit()..scale.range[1] / scale.unit());
            let [label_across, label_up] =
                scales.map(|scale| move |value: &f64| scale.label(value * scale.unit()));
            let mut chart = builder.build_cartesian_2d(across, up)?;
            let mut mesh = chart.configure_mesh();
            mesh.x_labels((self.size[0] / (self.across.label_width() + 24)).clamp(3, 11) as usize);
            mesh.y_labels((self.size[1] / 45).clamp(3, 11) as usize);
            mesh.x_label_formatter(&label_across)
                .y_label_formatter(&label_up)
                .label_style(text_style(FONT_SIZE - 2.0));
            mesh.light_line_style(TRANSPARENT).bold_line_style(RGBColor(226, 226, 230).stroke_width(1));
            Ok(mesh.axis_style(RGBColor(INK[0], INK[1], INK[2])).set_all_tick_mark_size(6).draw()?)
        };
        draw().expect("drawing in memory cannot fail");
        Rc::into_inner(shared).expect("the chart is gone").into_inner()
    }
}
