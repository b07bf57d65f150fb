//! Any bytes after the start of a Gmsh file are a mesh, or are refused.

#![no_main]

mod mesh;

const STARTS: [&str; 4] = [
    "$MeshFormat\n",
    "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n5\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1\n5 1 1 1\n$EndNodes\n$Elements\n",
    "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n",
    "$MeshFormat\n4.1 1 8\n\x01\0\0\0\n$EndMeshFormat\n$Nodes\n",
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| mesh::check_after(&STARTS, bytes));
