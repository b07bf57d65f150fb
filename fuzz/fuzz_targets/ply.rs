//! Any bytes after the start of a PLY file are a mesh, or are refused.

#![no_main]

mod mesh;

const STARTS: [&str; 3] = [
    "ply\n",
    "ply\nformat ascii 1.0\nelement vertex 4\nproperty char x\nproperty char y\nproperty char z\n\
     element face 4\nproperty list uchar uchar vertex_indices\nend_header\n",
    "ply\nformat binary_big_endian 1.0\nelement vertex 4\nproperty char x\nproperty char y\nproperty char z\n\
     element face 4\nproperty list uchar uchar vertex_indices\nend_header\n",
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| mesh::check_after(&STARTS, bytes));
