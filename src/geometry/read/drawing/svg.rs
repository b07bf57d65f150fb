//! SVG files: their groups, clones and transforms.

use super::figures::{Figures, ROOT};
use super::svg_figures::{ellipse, path, polyline, rectangle};
use crate::geometry::Affine;
use crate::geometry::curve::Stroke;
use crate::geometry::read::ReadError;
use crate::geometry::read::text::quoted;
use nalgebra::{Matrix2, Point2, Vector2};
use roxmltree::{Document, Node, ParsingOptions};
use std::collections::HashMap;
use std::str::FromStr;
use svgtypes::{Align, AspectRatio, Length, LengthUnit, Transform, ViewBox};

const SVG: &str = "http://www.w3.org/2000/svg";
const XLINK: &str = "http://www.w3.org/1999/xlink";
const INKSCAPE: &str = "http://www.inkscape.org/namespaces/inkscape";

/// Each unit with its name, and with the user units in it.
const UNITS: [(LengthUnit, &str, f64); 7] = [
    (LengthUnit::None, "px", 1.0),
    (LengthUnit::Px, "px", 1.0),
    (LengthUnit::In, "in", 96.0),
    (LengthUnit::Cm, "cm", 96.0 / 2.54),
    (LengthUnit::Mm, "mm", 96.0 / 25.4),
    (LengthUnit::Pt, "pt", 96.0 / 72.0),
    (LengthUnit::Pc, "pc", 16.0),
];

pub(super) fn read_svg(text: &str) -> Result<Figures, ReadError> {
    // Illustrator declares entities. Those that name another file stay unknown, and are refused where they are used.
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = Document::parse_with_options(text, options)
        .map_err(|error| ReadError::Format(format!("the file is no well-formed XML: {error}")))?;
    let root = Element(document.root_element());
    if root.tag() != Some("svg") {
        return Err(ReadError::Format("the file is XML, but no SVG drawing".into()));
    }
    let mut reader = Reader { figures: Figures::new(), ids: HashMap::new() };
    for node in document.descendants().rev() {
        reader.ids.extend(node.attribute("id").map(|id| (id, Element(node))));
        let sheet = node.text().filter(|_| Element(node).tag() == Some("style")).unwrap_or_default();
        if ["display", "visibility", "transform"].iter().any(|property| sheet.contains(property)) {
            reader.figures.ignore("style sheet");
        }
    }
    let (view, width) = (
        root.parsed::<ViewBox>("viewBox").unwrap_or_default(),
        root.parsed::<Length>("width").unwrap_or_default(),
    );
    reader.figures.unit = view.zip(width).and_then(|(view, width)| {
        let (_, name, _) = UNITS[2..].iter().find(|unit| unit.0 == width.unit)?;
        let length = (width.number / view.w) as f32;
        Some(if (length - 1.0).abs() < 1e-5 { (*name).into() } else { format!("{length} {name}") })
    });
    let side = |name| root.length(name, f64::NAN).ok().flatten().unwrap_or(f64::NAN);
    let viewport =
        view.map_or_else(|| Vector2::new(side("width"), side("height")), |view| Vector2::new(view.w, view.h));
    let map = Affine::linear(Matrix2::new(1.0, 0.0, 0.0, -1.0)).after(&root.transform()?);
    reader.children(root, &Context { map, group: ROOT, viewport, levels: 0, is_visible: true })?;
    Ok(reader.figures)
}

struct Reader<'a> {
    figures: Figures,
    ids: HashMap<&'a str, Element<'a>>,
}

/// What an element takes from those around it.
#[derive(Clone, Copy)]
struct Context {
    map: Affine<2>,
    group: usize,
    /// The sides that percentages are of.
    viewport: Vector2<f64>,
    levels: usize,
    is_visible: bool,
}

impl<'a> Reader<'a> {
    fn children(&mut self, parent: Element<'a>, at: &Context) -> Result<(), ReadError> {
        parent
            .0
            .children()
            .filter(Node::is_element)
            .try_for_each(|child| self.element(Element(child), None, at))
    }

    /// Reads `element`, which may be shown by a `clone`.
    fn element(
        &mut self,
        element: Element<'a>,
        clone: Option<Element<'a>>,
        around: &Context,
    ) -> Result<(), ReadError> {
        self.figures.visit(around.levels)?;
        let tag = match element.tag().unwrap_or_default() {
            tag @ ("text" | "flowRoot" | "image" | "foreignObject") => {
                self.figures.ignore(if matches!(tag, "text" | "flowRoot") { "text" } else { "image" });
                return Ok(());
            }
            "symbol" if clone.is_some() => "svg",
            tag @ ("g" | "a" | "switch" | "svg" | "use" | "path" | "rect" | "circle" | "ellipse" | "line"
            | "polyline" | "polygon") => tag,
            _ => return Ok(()),
        };
        if ["clip-path", "mask"]
            .iter()
            .any(|name| element.property(name).is_some_and(|value| value != "none"))
        {
            self.figures.ignore("clipping path");
        }
        let names = [element.0.attribute((INKSCAPE, "label")), element.0.attribute("id")];
        let names = names.into_iter().flatten().map(String::from).collect();
        let at = Context {
            map: around.map.after(&element.transform()?),
            group: self.figures.group(around.group, names, element.property("display") == Some("none")),
            levels: around.levels + 1,
            is_visible: element
                .property("visibility")
                .filter(|&own| own != "inherit")
                .map_or(around.is_visible, |own| own == "visible"),
            ..*around
        };
        match tag {
            "g" | "a" | "switch" => self.children(element, &at),
            "svg" => self.children(element, &element.viewport(clone, &at)?),
            "use" => self.cloned(element, &at),
            _ => {
                let group = self.figures.group(at.group, Vec::new(), !at.is_visible);
                element
                    .figures(tag, at.viewport)?
                    .iter()
                    .try_for_each(|strokes| self.figures.add(strokes, &at.map, group, false))
            }
        }
    }

    fn cloned(&mut self, clone: Element<'a>, at: &Context) -> Result<(), ReadError> {
        let link = clone.0.attribute((XLINK, "href")).or(clone.0.attribute("href")).unwrap_or_default();
        let Some(id) = link.strip_prefix('#') else {
            self.figures.ignore("external reference");
            return Ok(());
        };
        let original =
            *self.ids.get(id).ok_or_else(|| clone.refuse(format!("no element has the id {}", quoted(id))))?;
        let shift = Affine::translation(clone.pair(["x", "y"], at.viewport)?);
        self.element(original, Some(clone), &Context { map: at.map.after(&shift), ..*at })
    }
}

#[derive(Clone, Copy)]
struct Element<'a>(Node<'a, 'a>);

impl<'a> Element<'a> {
    /// Its name, unless it belongs to another language.
    fn tag(self) -> Option<&'a str> {
        let name = self.0.tag_name();
        name.namespace().is_none_or(|own| own == SVG).then(|| name.name())
    }

    /// A property from its own style, or else from the attribute of that `name`.
    fn property(self, name: &str) -> Option<&'a str> {
        let style = self.0.attribute("style").unwrap_or_default().rsplit(';');
        let value = style.filter_map(|entry| entry.split_once(':')).find(|entry| entry.0.trim() == name);
        value.map(|entry| entry.1).or(self.0.attribute(name)).map(str::trim)
    }

    fn parsed<T: FromStr>(self, name: &str) -> Result<Option<T>, ReadError> {
        let value = self.0.attribute(name).map(str::trim).filter(|value| !["", "auto"].contains(value));
        value.map(|value| value.parse().map_err(|_| self.malformed(name, value))).transpose()
    }

    /// A length in user units, of which 100 % are `whole`.
    fn length(self, name: &str, whole: f64) -> Result<Option<f64>, ReadError> {
        let Some(Length { number, unit }) = self.parsed(name)? else { return Ok(None) };
        let percent = if unit == LengthUnit::Percent { whole / 100.0 } else { f64::NAN };
        let length = number * UNITS.iter().find(|own| own.0 == unit).map_or(percent, |own| own.2);
        length
            .is_finite()
            .then_some(Some(length))
            .ok_or_else(|| self.malformed(name, self.0.attribute(name).unwrap_or_default()))
    }

    /// Two lengths along the axes, which are zero if absent.
    fn pair(self, names: [&str; 2], viewport: Vector2<f64>) -> Result<Vector2<f64>, ReadError> {
        Ok(Vector2::new(
            self.length(names[0], viewport.x)?.unwrap_or(0.0),
            self.length(names[1], viewport.y)?.unwrap_or(0.0),
        ))
    }

    /// Either radius stands for the other.
    fn radii(self, viewport: Vector2<f64>) -> Result<Vector2<f64>, ReadError> {
        let (x, y) = (self.length("rx", viewport.x)?, self.length("ry", viewport.y)?);
        Ok(Vector2::new(x.or(y).unwrap_or(0.0), y.or(x).unwrap_or(0.0)))
    }

    fn transform(self) -> Result<Affine<2>, ReadError> {
        let Some(text) = self.property("transform").filter(|&text| text != "none") else {
            return Ok(Affine::identity());
        };
        if self.property("transform-origin").is_some() {
            return Err(self.refuse("`transform-origin` is not read; write it into the `transform`"));
        }
        let Transform { a, b, c, d, e, f } = text.parse().map_err(|_| self.malformed("transform", text))?;
        Ok(Affine { linear: Matrix2::new(a, c, b, d), offset: Vector2::new(e, f) })
    }

    /// The context within an inner `svg` or a `symbol`, whose size its `clone` may set.
    fn viewport(self, clone: Option<Self>, at: &Context) -> Result<Context, ReadError> {
        let mut sides = at.viewport;
        for element in [self].into_iter().chain(clone) {
            for (axis, name) in ["width", "height"].into_iter().enumerate() {
                sides[axis] = element.length(name, at.viewport[axis])?.unwrap_or(sides[axis]);
            }
        }
        let corner = self.pair(["x", "y"], at.viewport)?;
        let Some(view) = self.parsed::<ViewBox>("viewBox")? else {
            return Ok(Context { map: at.map.after(&Affine::translation(corner)), viewport: sides, ..*at });
        };
        let AspectRatio { align, slice, .. } = self.parsed("preserveAspectRatio")?.unwrap_or_default();
        let viewport = Vector2::new(view.w, view.h);
        let (mut scales, mut shares) = (sides.component_div(&viewport), Vector2::zeros());
        if align != Align::None {
            // The alignments go through x first, and each axis from its least to its greatest.
            let index = align as u8 - Align::XMinYMin as u8;
            shares = Vector2::new(index % 3, index / 3).map(|step| f64::from(step) / 2.0);
            scales.fill(if slice { scales.max() } else { scales.min() });
        }
        let margin = (sides - viewport.component_mul(&scales)).component_mul(&shares);
        let offset = corner + margin - scales.component_mul(&Vector2::new(view.x, view.y));
        Ok(Context {
            map: at.map.after(&Affine { linear: Matrix2::from_diagonal(&scales), offset }),
            viewport,
            ..*at
        })
    }

    fn figures(self, tag: &str, viewport: Vector2<f64>) -> Result<Vec<Vec<Stroke>>, ReadError> {
        let point = |names| self.pair(names, viewport).map(Point2::from);
        let text = |name| self.0.attribute(name).unwrap_or_default();
        Ok(vec![match tag {
            "path" => {
                return path(text("d"))
                    .map_err(|error| self.refuse(format!("the data of a path is malformed: {error}")));
            }
            "rect" => rectangle(
                point(["x", "y"])?,
                self.pair(["width", "height"], viewport)?,
                self.radii(viewport)?,
            ),
            "circle" => {
                let radius = self.length("r", viewport.norm() / 2f64.sqrt())?;
                ellipse(point(["cx", "cy"])?, Vector2::repeat(radius.unwrap_or(0.0)))
            }
            "ellipse" => ellipse(point(["cx", "cy"])?, self.radii(viewport)?),
            "line" => vec![Stroke::line(point(["x1", "y1"])?, point(["x2", "y2"])?)],
            _ => polyline(text("points"), tag == "polygon")
                .ok_or_else(|| self.malformed("points", text("points")))?,
        }])
    }

    fn malformed(self, name: &str, value: &str) -> ReadError {
        self.refuse(format!("{} is no value for `{name}` that can be read", quoted(value)))
    }

    fn refuse(self, cause: impl Into<String>) -> ReadError {
        ReadError::at(self.0.document().text_pos_at(self.0.range().start).row as usize, cause)
    }
}
