//! Any bytes are a mesh or are refused, as they are and as the triangles of a binary STL file.

#![no_main]

mod mesh;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    mesh::check(bytes);

    // One byte for each corner, on a small lattice, makes closed and touching surfaces likely.
    let triangles = bytes.as_chunks::<3>().0;
    let mut file = [&[0; 80][..], &(triangles.len() as u32).to_le_bytes()].concat();
    for corners in triangles {
        let coordinates =
            corners.iter().flat_map(|corner| [0, 2, 4].map(|shift| f32::from(corner >> shift & 3)));
        file.extend([0; 12].into_iter().chain(coordinates.flat_map(f32::to_le_bytes)).chain([0; 2]));
    }
    mesh::check(&file);
});
