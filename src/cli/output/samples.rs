//! The field at the points of a data file. It is evaluated in pieces, and waits on disk to be written.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;
use std::path::Path;

use reskel::file::failure::{Failure, Result};
use reskel::geometry::Table;

use super::{Handle, Writer};
use crate::cli::limits;
use crate::cli::memory::Need;
use crate::cli::scene::{Lattice, Position, Scene, position};
use crate::cli::scratch::{Scratch, read_numbers, write_numbers};

/// The numbers of a [`Position`].
const COORDINATES: usize = 3;

/// Gets a point and the field's numbers there, which are all NaN outside the domain.
pub type Visit<'a> = &'a mut dyn FnMut(&[f64], &[f64]) -> io::Result<()>;

/// Rows of numbers on disk.
pub struct Rows {
    scratch: Scratch,
    bytes: Range<u64>,
    width: usize,
}

impl Rows {
    fn each(&self, visit: &mut dyn FnMut(&[f64]) -> io::Result<()>) -> io::Result<()> {
        let (mut input, mut row) = (self.scratch.read(&self.bytes)?, vec![0.0; self.width]);
        for _ in self.bytes.clone().step_by(size_of_val(&*row)) {
            read_numbers(&mut input, &mut row)?;
            visit(&row)?;
        }
        Ok(())
    }
}

/// Where the field is wanted.
pub enum Points {
    Lattice(Lattice),
    Listed(Rows),
}

impl Points {
    /// Those of the table at `path`. They are kept beside the output `file`, if there is one that has a use for them.
    pub fn read<const D: usize>(path: &Path, file: Option<Handle>, writer: &Writer) -> Result<Option<Self>> {
        let refuse = |reason: String| Failure::input(format!("{}: {reason}", path.display()));
        writer.memory.require(table_bytes(path).unwrap_or(0), Need::Points)?;
        let table = Table::read(path).map_err(|error| refuse(error.to_string()))?;
        let points = table.points::<D>().map_err(|error| refuse(error.to_string()))?;
        for repair in table.repairs() {
            writer.console.tell(format!("note: {}: {repair}", path.display()));
        }
        if points.len() > limits::GRID_POINTS {
            return Err(refuse(format!("the table is past the limit of {} points", limits::GRID_POINTS)));
        }
        let Some(file) = file else { return Ok(None) };
        let mut scratch = writer.scratch(file)?;
        let bytes = scratch.append(|output| {
            points.iter().try_for_each(|point| write_numbers(output, position(point).as_slice()))
        });
        let bytes = bytes.map_err(|error| writer.failure(file, &error))?;
        Ok(Some(Self::Listed(Rows { scratch, bytes, width: COORDINATES })))
    }

    fn sample(&self, scene: &Scene, visit: Visit) -> io::Result<()> {
        match self {
            Self::Lattice(lattice) => {
                let mut points = (0..).map(|index| lattice.point(index));
                scene.sample_lattice(*lattice).try_for_each(|band| {
                    let mut rows = band.chunks(scene.width()).zip(&mut points);
                    rows.try_for_each(|(numbers, point)| visit(point.as_slice(), numbers))
                })
            }
            Self::Listed(rows) => {
                let mut sample = |piece: Vec<Position>| {
                    let numbers = scene.sample(&piece);
                    let mut rows = piece.iter().zip(numbers.chunks(scene.width()));
                    rows.try_for_each(|(point, numbers)| visit(point.as_slice(), numbers))
                };
                let mut piece = Vec::new();
                rows.each(&mut |row| {
                    piece.push(Position::from_row_slice(row));
                    if piece.len() < scene.pieces.size { Ok(()) } else { sample(std::mem::take(&mut piece)) }
                })?;
                sample(piece)
            }
        }
    }
}

/// About the most that reading a table takes. A pipe cannot be measured without using it up.
fn table_bytes(path: &Path) -> Option<usize> {
    const PER_BYTE: usize = 4;
    const PER_ROW: usize = 300;
    let length = path.metadata().ok().filter(|file| file.is_file())?.len();
    // A longer file is refused unread.
    let length = Some(length).filter(|&length| length <= limits::TABLE_BYTES)?;
    let (mut input, mut line_ends) = (BufReader::new(File::open(path).ok()?.take(length)), [0; 2]);
    while let chunk @ [_, ..] = input.fill_buf().ok()? {
        for (count, end) in line_ends.iter_mut().zip(b"\n\r") {
            *count += chunk.iter().filter(|&byte| byte == end).count();
        }
        let used = chunk.len();
        input.consume(used);
    }
    Some(PER_BYTE * length as usize + PER_ROW * line_ends[0].max(line_ends[1]))
}

pub struct Samples {
    /// Their arrangement, if they have one.
    pub lattice: Option<Lattice>,
    pub inside: Subset,
    rows: Rows,
}

impl Samples {
    /// The field of `scene` at `points`, for the output `file`.
    pub fn new(scene: &Scene, points: &Points, file: Handle, writer: &Writer) -> Result<Self> {
        let lattice = if let Points::Lattice(lattice) = points { Some(*lattice) } else { None };
        let sampling = lattice.map_or(scene.pieces.bytes(), |lattice| scene.lattice_bytes(&lattice));
        writer.memory.require(sampling + Subset::bytes_for(limits::GRID_POINTS), Need::Field)?;
        let (mut scratch, mut inside) = (writer.scratch(file)?, Subset::default());
        let bytes = scratch.append(|output| {
            points.sample(scene, &mut |point, numbers| {
                inside.push(is_inside(numbers));
                write_numbers(output, point).and_then(|()| write_numbers(output, numbers))
            })
        });
        let bytes = bytes.map_err(|error| writer.failure(file, &error))?;
        Ok(Self { lattice, inside, rows: Rows { scratch, bytes, width: COORDINATES + scene.width() } })
    }

    pub fn each(&self, visit: Visit) -> io::Result<()> {
        self.rows.each(&mut |row| visit(&row[..COORDINATES], &row[COORDINATES..]))
    }

    pub fn each_inside(&self, visit: Visit) -> io::Result<()> {
        self.each(&mut |point, numbers| if is_inside(numbers) { visit(point, numbers) } else { Ok(()) })
    }
}

pub fn is_inside(numbers: &[f64]) -> bool {
    !numbers[0].is_nan()
}

/// Some of a list, in two bits for each of the list.
#[derive(Default)]
pub struct Subset {
    /// A bit for each of a block of the list, and how many members come before the block.
    blocks: Vec<(u64, usize)>,
    length: usize,
    pub count: usize,
}

impl Subset {
    const BLOCK: usize = u64::BITS as usize;

    fn bytes_for(length: usize) -> usize {
        length.div_ceil(Self::BLOCK) * size_of::<(u64, usize)>()
    }

    fn push(&mut self, is_member: bool) {
        if self.length.is_multiple_of(Self::BLOCK) {
            self.blocks.push((0, self.count));
        }
        self.blocks[self.length / Self::BLOCK].0 |= u64::from(is_member) << (self.length % Self::BLOCK);
        self.length += 1;
        self.count += usize::from(is_member);
    }

    /// The place among the members of what is at `index` in the list, if it is one.
    pub fn place(&self, index: usize) -> Option<usize> {
        let ((bits, before), own) = (self.blocks[index / Self::BLOCK], 1 << (index % Self::BLOCK));
        (bits & own != 0).then(|| before + (bits & (own - 1)).count_ones() as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn members_are_numbered_in_order() {
        let is_member = |index: &usize| index % 7 < 3 && !(100..300).contains(index);
        let (members, mut subset) = (Vec::from_iter((0..500).filter(is_member)), Subset::default());
        (0..500).for_each(|index| subset.push(is_member(&index)));
        assert!((0..500).all(|index| subset.place(index) == members.binary_search(&index).ok()));
        assert_eq!(subset.count, members.len());
    }
}
