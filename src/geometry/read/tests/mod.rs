//! The readers, on one L-shaped outline and its prism as different programs save them.

mod decimals;
mod elements;
mod formats;
mod meshes;
mod tables;

/// The outline has area 3 and length 8. It is concave at its second corner.
const L_SHAPE: [[f64; 2]; 6] = [[2.5, 1.25], [1.5, 1.25], [1.5, 2.25], [0.5, 2.25], [0.5, 0.25], [2.5, 0.25]];

/// `text` with every line ending, in every encoding.
fn as_saved(text: &str) -> Vec<Vec<u8>> {
    let mut files = Vec::new();
    for text in ["\n", "\r\n", "\r"].map(|ending| text.replace('\n', ending)) {
        for text in [format!("\u{feff}{text}"), format!("{text}\x1a"), text.trim_end().to_owned()] {
            files.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
            files.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
            files.push(text.into_bytes());
        }
        files.push(format!("\u{feff}{text}").chars().flat_map(|c| u32::from(c).to_le_bytes()).collect());
        let (legacy, _, is_lossy) = encoding_rs::WINDOWS_1252.encode(&text);
        files.extend((!is_lossy).then(|| legacy.into_owned()));
    }
    files
}

/// Reads seeded mutations of `files`. Reading must not panic, and must both accept and refuse some.
fn mutate(files: &[Vec<u8>], is_accepted: impl Fn(&[u8]) -> bool) {
    const WORDS: [&str; 16] = [
        "-",
        "0",
        ",",
        ".",
        ";",
        "\"",
        " ",
        "\n",
        "\\\n",
        "/",
        "#",
        "e308",
        "e-320",
        "nan",
        "99999999999999999999",
        "é",
    ];
    let mut random = fastrand::Rng::with_seed(6);
    let mut accepted = 0;
    for file in files.iter().cycle().take(4000) {
        let mut file = file.clone();
        for _ in 0..random.usize(1..4) {
            let [start, other] = [(); 2].map(|()| random.usize(..=file.len()));
            let stretch = |start: usize, length: usize| start..file.len().min(start + length);
            let (range, new) = match random.u8(..5) {
                0 => (stretch(start, 1), vec![random.u8(..)]),
                1 => (stretch(start, 1), vec![random.u8(b'0'..=b'9')]),
                2 => (stretch(start, random.usize(..2)), WORDS[random.usize(..WORDS.len())].into()),
                3 => (stretch(start, 0), file[stretch(other, random.usize(..60))].to_vec()),
                _ => (stretch(start, 1 << random.u8(..12)), Vec::new()),
            };
            file.splice(range, new);
        }
        accepted += usize::from(is_accepted(&file));
    }
    assert!((40..3960).contains(&accepted), "{accepted}");
}
