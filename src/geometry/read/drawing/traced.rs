//! A drawing, and the curve of one of its groups.

use super::chaining::chains;
use super::dxf::{is_dxf, read_dxf};
use super::figures::Figures;
#[cfg(feature = "svg")]
use super::svg::read_svg;
use crate::geometry::Curve;
use crate::geometry::curve::{Chain, depths};
use crate::geometry::error::{counted, place};
use crate::geometry::read::ReadError;
use crate::geometry::read::foreign::{HEAD, head, refuse_foreign};
use crate::geometry::read::text::{check_size, decode_text, read_bytes};
use crate::geometry::segment::least;
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// The largest drawing, in MiB.
const SIZE_LIMIT: usize = 256;

/// An SVG or DXF drawing, in the file's own coordinates. Those of an SVG file are its user units, with y turned up.
///
/// ```
/// use reskel::geometry::Drawing;
///
/// let dxf = "0\nSECTION\n2\nENTITIES\n0\nCIRCLE\n8\npost\n10\n3\n20\n4\n40\n2\n0\nENDSEC\n0\nEOF\n";
/// let drawing = Drawing::from_bytes(dxf.as_bytes())?;
/// assert_eq!(drawing.layers(), ["post"]);
/// assert_eq!(drawing.curve(Some("post"))?.curve, reskel::geometry::Curve::circle([3.0, 4.0], 2.0)?);
/// # Ok::<(), reskel::geometry::ReadError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Drawing(Figures);

/// The shape that a [`Drawing`] gives.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Traced {
    /// It may have several [`loops`](Curve::loops).
    pub curve: Curve,
    /// For each of those, how many others surround it. An odd number makes it a hole.
    pub depths: Vec<usize>,
    /// What was mended or passed over, in words, beyond the drawing's own [`notes`](Drawing::notes).
    pub repairs: Vec<String>,
}

impl Drawing {
    /// Reads a file, whose content decides the format. SVG needs the feature `svg`. Nothing that the file refers to is opened.
    ///
    /// # Errors
    /// If the file cannot be read or is malformed, or has more than 256 MiB, two million strokes, or 64 levels of groups or blocks.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        Self::from_bytes(&read_bytes(path.as_ref(), SIZE_LIMIT)?)
    }

    /// Does what [`read`](Self::read) does, on a file's content.
    ///
    /// # Errors
    /// As for `read`.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ReadError> {
        const WANTED: &str = "plain SVG, or DXF in ASCII";
        check_size(bytes.len(), SIZE_LIMIT)?;
        let text = decode_text(bytes);
        if is_dxf(&text) {
            return read_dxf(&text).map(Self);
        } else if text.trim_start().starts_with('<') && (text.contains("<svg") || text.contains(":svg")) {
            return read_svg(text.trim_start()).map(Self);
        }
        refuse_foreign(bytes, WANTED)?;
        Err(ReadError::Format(format!("the file is no drawing; save it as {WANTED}")))
    }

    /// Whether a file is meant as a drawing, going by its extension or else by how it starts.
    pub fn is_drawing_file(path: impl AsRef<Path>) -> bool {
        let (path, mut start) = (path.as_ref(), Vec::new());
        let is_known = |own: &std::ffi::OsStr| {
            ["svg", "svgz", "dxf", "dwg"].iter().any(|known| own.eq_ignore_ascii_case(known))
        };
        // Looking into a pipe would use it up.
        let is_read = path.is_file()
            && File::open(path).and_then(|file| file.take(HEAD as u64).read_to_end(&mut start)).is_ok();
        let head = head(&start);
        path.extension().is_some_and(is_known)
            || (is_read && (is_dxf(&head) || (head.trim_start().starts_with('<') && head.contains("<svg"))))
    }

    /// The layers of a DXF file that have strokes, or likewise the outermost named groups and shapes of an SVG file.
    pub fn layers(&self) -> Vec<&str> {
        self.0.layers()
    }

    /// The length of one unit, such as `mm` or `0.25 in`, if the file states it. It changes no coordinate.
    pub fn unit(&self) -> Option<&str> {
        self.0.unit.as_deref()
    }

    /// What was ignored in the whole file, such as text, in words.
    pub fn notes(&self) -> Vec<String> {
        self.0.notes()
    }

    /// The loops of one `group`, or of all that is not hidden, in time `n log n`. A loop within a loop is a hole.
    ///
    /// A group is a layer, or in SVG any `id` or Inkscape label. Strokes whose ends meet are chained, and edges that two loops
    /// share drop out, as does the cut of a keyhole.
    ///
    /// # Errors
    /// If there is no such group or it is empty, or its strokes do not close, or they branch, cross or touch.
    pub fn curve(&self, group: Option<&str>) -> Result<Traced, ReadError> {
        self.trace(group, false)
    }

    /// The same for strokes that do not close, as [sheets](Curve::sheet).
    ///
    /// # Errors
    /// As for [`curve`](Self::curve), but that it is a loop that is refused.
    pub fn sheet(&self, group: Option<&str>) -> Result<Traced, ReadError> {
        self.trace(group, true)
    }

    fn trace(&self, group: Option<&str>, is_sheet: bool) -> Result<Traced, ReadError> {
        let mut repairs = Vec::new();
        let chains = chains(&self.0.select(group, &mut repairs)?, &mut repairs)?;
        if let Some(chain) = chains.iter().find(|chain| chain.is_closed() == is_sheet) {
            return Err(ReadError::Format(if is_sheet {
                format!(
                    "the outline through {} is closed, so it is no sheet",
                    place(chain.joints[0].coords.as_slice())
                )
            } else {
                not_closed(&chains, chain)
            }));
        }
        let mut curves = Vec::new();
        for chain in chains {
            curves.push(chain.into_curve()?);
        }
        let depths = depths(&curves)?;
        Ok(Traced {
            curve: Curve::of_loops(curves.into_iter().zip(depths.clone()).collect()),
            depths,
            repairs,
        })
    }
}

impl Traced {
    /// Its outermost loops alone, which are all that an obstacle shows.
    #[must_use]
    pub fn filled(mut self) -> Self {
        let mut loops = Vec::from_iter(self.curve.loops().into_iter().zip(self.depths.iter().copied()));
        loops.retain(|(_, depth)| *depth == 0);
        let inner = self.depths.len() - loops.len();
        if inner > 0 {
            self.repairs.push(format!(
                "left out {} within others, which the domain cannot reach",
                counted(inner, "loop")
            ));
            (self.depths, self.curve) = (vec![0; loops.len()], Curve::of_loops(loops));
        }
        self
    }
}

/// The refusal of an `open` one of `chains`, which names the loose end that is nearest to its start.
fn not_closed(chains: &[Chain], open: &Chain) -> String {
    let (start, mut ends) = (open.joints[0], Vec::new());
    for chain in chains.iter().filter(|chain| !chain.is_closed()) {
        ends.extend([chain.joints[0], chain.joints[chain.strokes.len()]]);
    }
    let (gap, other) = least(ends.iter().filter(|&&end| end != start).map(|end| ((end - start).norm(), end)));
    format!(
        "the outline does not close: it has {}, one at {}, which is {gap:.3e} from the next at {}",
        counted(ends.len(), "loose end"),
        place(start.coords.as_slice()),
        place(other.coords.as_slice())
    )
}

#[cfg(not(feature = "svg"))]
fn read_svg(_: &str) -> Result<Figures, ReadError> {
    Err(ReadError::Format("reading SVG needs reskel's feature `svg`".into()))
}
