//! Pictures in turn, as a GIF file.

use std::collections::HashMap;
use std::io::{self, Write};

use gif::{DisposalMethod, Encoder, Frame, Repeat};
use reskel::file::sort_by;

use super::canvas::{Canvas, PAPER};

type Rgb = [u8; 3];

/// The colours of a file. The index after them leaves a pixel as it was.
const COLOURS: usize = 127;
/// A colour is left out of the table if one within this squared distance is in it.
const ALIKE: i32 = 200;
/// In hundredths of a second: about the whole film, the limits on one frame, and the pause on the last.
const LENGTH: usize = 500;
const SHORTEST_DELAY: usize = 4;
const LONGEST_DELAY: usize = 50;
const PAUSE: u16 = 100;

/// Writes the `count` pictures that `draw` makes, in the size of the first. Each holds only what has changed.
pub fn write_gif(
    count: usize,
    draw: impl Fn(usize) -> io::Result<Canvas>,
    output: &mut dyn Write,
) -> io::Result<()> {
    let samples = [draw(0)?, draw(count / 2)?, draw(count - 1)?];
    let (size, table) = (samples[0].size(), colour_table(&samples));
    drop(samples);
    let [width, height] = size.map(|length| length as u16);
    let mut padded = table.clone();
    padded.resize(COLOURS + 1, [0; 3]);
    let mut encoder = Encoder::new(output, width, height, padded.as_flattened()).map_err(io::Error::other)?;
    encoder.set_repeat(Repeat::Infinite).map_err(io::Error::other)?;
    let (mut nearest, mut shown) = (HashMap::new(), Vec::new());
    for index in 0..count {
        let mut picture = Canvas::new(size, PAPER);
        picture.paste(&draw(index)?, [0, 0]);
        let pixels = Vec::from_iter(
            picture.colours().map(|colour| *nearest.entry(colour).or_insert_with(|| closest(&table, colour))),
        );
        let mut frame =
            Frame::from_indexed_pixels(width, height, changes(&shown, &pixels), Some(COLOURS as u8));
        frame.dispose = DisposalMethod::Keep;
        frame.delay = if index + 1 < count {
            (LENGTH / count).clamp(SHORTEST_DELAY, LONGEST_DELAY) as u16
        } else {
            PAUSE
        };
        encoder.write_frame(&frame).map_err(io::Error::other)?;
        shown = pixels;
    }
    encoder.into_inner().map(drop).map_err(io::Error::other)
}

/// `pixels`, with those that are already `shown` left clear.
fn changes(shown: &[u8], pixels: &[u8]) -> Vec<u8> {
    let change =
        |(index, &pixel): (usize, &u8)| if shown.get(index) == Some(&pixel) { COLOURS as u8 } else { pixel };
    pixels.iter().enumerate().map(change).collect()
}

/// The commonest colours that differ enough. Flat areas thus keep theirs exactly, and need no dithering.
fn colour_table(pictures: &[Canvas]) -> Vec<Rgb> {
    let mut counts = HashMap::<Rgb, usize>::new();
    pictures.iter().flat_map(Canvas::colours).for_each(|colour| *counts.entry(colour).or_default() += 1);
    let mut ranked = Vec::from_iter(counts);
    sort_by(&mut ranked, &|a, b| b.1.cmp(&a.1).then(a.0.cmp(&b.0)));
    let mut table = Vec::new();
    for (colour, _) in ranked {
        if table.len() < COLOURS && table.iter().all(|&known| distance(known, colour) > ALIKE) {
            table.push(colour);
        }
    }
    table
}

fn closest(table: &[Rgb], colour: Rgb) -> u8 {
    (0..table.len()).min_by_key(|&index| distance(table[index], colour)).unwrap_or(0) as u8
}

fn distance(a: Rgb, b: Rgb) -> i32 {
    a.iter().zip(b).map(|(&a, b)| (i32::from(a) - i32::from(b)).pow(2)).sum()
}
