//! PLY, OFF and Gmsh files, and those that are only named.

use super::meshes::{assert_is_prism, assert_refused, faces, is_accepted, vertices};
use super::{as_saved, mutate};
use crate::geometry::{Mesh, Soup, Surface, Table};
use std::fmt::Display;

fn row<T: Display>(numbers: impl IntoIterator<Item = T>) -> String {
    Vec::from_iter(numbers.into_iter().map(|number| number.to_string())).join(" ")
}

/// The rows of the vertices and of the faces, each with this `end`.
fn rows(end: &str) -> String {
    let faces = faces().into_iter().map(|face| format!("{} {}", face.len(), row(face)));
    vertices().into_iter().map(row).chain(faces).map(|row| format!("{row}{end}\n")).collect()
}

fn off() -> String {
    format!("# Träger\nCOFF\n\n12 8 0\n{}", rows(" 0.5 0.5 0.5 # grey"))
}

fn ply_header(format: &str) -> String {
    format!(
        "ply\nformat {format} 1.0\ncomment Träger\nelement vertex 12\nproperty float x\nproperty double y\nproperty float z\n\
         property short tint\nelement face 8\nproperty list uchar int vertex_indices\nproperty short tint\nend_header\n"
    )
}

fn text_ply() -> String {
    ply_header("ascii") + &rows(" -7")
}

fn binary_ply(is_big: bool) -> Vec<u8> {
    let mut file = ply_header(if is_big { "binary_big_endian" } else { "binary_little_endian" }).into_bytes();
    let mut push = |bytes: &[u8]| if is_big { file.extend(bytes.iter().rev()) } else { file.extend(bytes) };
    for [x, y, z] in vertices() {
        [&(x as f32).to_le_bytes()[..], &y.to_le_bytes(), &(z as f32).to_le_bytes(), b"\r\n"]
            .into_iter()
            .for_each(&mut push);
    }
    for face in faces() {
        push(&[face.len() as u8]);
        face.iter().for_each(|&vertex| push(&(vertex as i32).to_le_bytes()));
        push(b"\n ");
    }
    file
}

/// A file of Gmsh's, with its numbers as text or in binary.
struct Gmsh {
    bytes: Vec<u8>,
    is_binary: bool,
}

impl Gmsh {
    fn text(&mut self, text: &str) -> &mut Self {
        self.bytes.extend(text.bytes());
        self
    }

    fn numbers<T: Display + Copy>(&mut self, numbers: &[T], bytes: impl Fn(T) -> Vec<u8>) -> &mut Self {
        if !self.is_binary {
            return self.text(&(row(numbers) + " "));
        }
        self.bytes.extend(numbers.iter().copied().flat_map(bytes));
        self
    }

    fn ints(&mut self, numbers: &[usize]) -> &mut Self {
        self.numbers(numbers, |number| (number as i32).to_le_bytes().into())
    }

    fn sizes(&mut self, numbers: &[usize]) -> &mut Self {
        self.numbers(numbers, |number| (number as u64).to_le_bytes().into())
    }

    fn doubles(&mut self, numbers: &[f64]) -> &mut Self {
        self.numbers(numbers, |number| number.to_le_bytes().into())
    }

    fn end_row(&mut self) -> &mut Self {
        self.text(if self.is_binary { "" } else { "\n" })
    }
}

/// An element: its dimension, its type, its physical group and its nodes.
pub(super) type Element = (usize, usize, usize, Vec<usize>);

/// The same mesh in both versions, as text and in binary. Nodes are tagged 10, 20 and so on.
pub(super) fn gmsh(nodes: &[[f64; 3]], elements: &[Element]) -> [Vec<u8>; 4] {
    [("2.2", false), ("2.2", true), ("4.1", false), ("4.1", true)].map(|(version, is_binary)| {
        let (mut file, tag) = (Gmsh { bytes: Vec::new(), is_binary }, |node: &usize| 10 * (node + 1));
        file.text(&format!("$MeshFormat\n{version} {} 8\n", u8::from(is_binary)));
        file.text(if is_binary { "\x01\0\0\0\n" } else { "" })
            .text("$EndMeshFormat\n$Notes\nany\n$EndNotes\n");
        file.text("$PhysicalNames\n2\n2 1 \"left end\"\n3 1 \"core\"\n$EndPhysicalNames\n");
        if version == "2.2" {
            file.text(&format!("$Nodes\n{}\n", nodes.len()));
            nodes
                .iter()
                .enumerate()
                .for_each(|(node, at)| _ = file.ints(&[tag(&node)]).doubles(at).end_row());
            file.text(&format!("\n$EndNodes\n$Elements\n{}\n", elements.len()));
            for (_, kind, group, nodes) in elements {
                file.ints(&if is_binary { vec![*kind, 1, 2, 5] } else { vec![5, *kind, 2] });
                file.ints(&[*group, 9]).ints(&Vec::from_iter(nodes.iter().map(tag))).end_row();
            }
        } else {
            file.text("$Entities\n").sizes(&[0, 0, 2, 2]).end_row();
            [1, 2, 1, 2].into_iter().for_each(|group| {
                _ = file
                    .ints(&[group + 4])
                    .doubles(&[0.0; 6])
                    .sizes(&[1])
                    .ints(&[group])
                    .sizes(&[0])
                    .end_row()
            });
            file.text("\n$EndEntities\n$Nodes\n")
                .sizes(&[1, nodes.len(), 10, 0])
                .ints(&[2, 5, 1])
                .sizes(&[nodes.len()]);
            file.sizes(&Vec::from_iter((0..nodes.len()).map(|node| tag(&node))));
            nodes.iter().for_each(|at| _ = file.doubles(at).doubles(&[0.5; 2]).end_row());
            file.text("\n$EndNodes\n$Elements\n").sizes(&[elements.len(); 4]);
            for (dimension, kind, group, nodes) in elements {
                file.ints(&[*dimension, group + 4, *kind])
                    .sizes(&[1, 5])
                    .sizes(&Vec::from_iter(nodes.iter().map(tag)))
                    .end_row();
            }
        }
        file.text("\n$EndElements\n");
        file.bytes
    })
}

/// A cube of the group `core`, with a pyramid on top and a prism at its side of the group 2. They hold 1, 1/3 and 1/2.
fn house() -> [Vec<u8>; 4] {
    let square = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
    let cube = [0.0, 1.0].into_iter().flat_map(|z| square.map(|[x, y]| [x, y, z]));
    let nodes = Vec::from_iter(cube.chain([[0.5, 0.5, 2.0], [2.0, 0.0, 0.0], [2.0, 1.0, 0.0]]));
    let volumes = [(5, 1, (0..8).collect()), (7, 2, vec![4, 5, 6, 7, 8]), (6, 2, vec![1, 5, 9, 2, 6, 10])];
    let volumes = volumes.map(|(kind, group, nodes)| (3, kind, group, nodes));
    gmsh(&nodes, &[&[(2, 3, 1, vec![0, 3, 7, 4])], &volumes[..]].concat())
}

#[test]
fn files_read_however_they_are_saved() {
    let off = off();
    let texts =
        [text_ply(), off.replace("COFF\n\n", "OFF"), off.replace("0.5 0.5 0.5", "1").replace('.', ","), off];
    for file in texts.iter().flat_map(|text| as_saved(text)).chain([binary_ply(false), binary_ply(true)]) {
        assert_eq!(assert_is_prism(&file).repairs(), [""; 0]);
    }
    let strips = "ply\nformat ascii 1.0\nelement vertex 4\nproperty int x\nproperty int y\nproperty int z\nelement tristrips 1\n\
                  property list int int vertex_indices\nend_header\n0 0 0\n6 0 0\n0 1 0\n0 0 1\n9 0 2 1 3 -1 1 3 0 2\n";
    let tetrahedron = Mesh::from_bytes(strips.as_bytes()).unwrap();
    assert_eq!((tetrahedron.volume(), tetrahedron.repairs().len()), (1.0, 0));
}

#[test]
fn a_ply_file_may_have_small_whole_coordinates() {
    for (kind, width) in [("uchar", 1), ("short", 2), ("ushort", 2), ("int", 4)] {
        for (order, is_big) in [("little", false), ("big", true)] {
            let mut file = format!(
                "ply\nformat binary_{order}_endian 1.0\nelement vertex 300\nproperty {kind} x\nproperty {kind} y\n\
                 property {kind} z\nelement face 8\nproperty list uchar uchar vertex_indices\nend_header\n"
            )
            .into_bytes();
            for x in vertices().iter().cycle().take(300).flatten() {
                let mut bytes = vec![0; width];
                bytes[if is_big { width - 1 } else { 0 }] = (4.0 * x) as u8 + 1;
                file.extend(bytes);
            }
            file.extend(
                faces().into_iter().flat_map(|face| [vec![face.len()], face].concat()).map(|n| n as u8),
            );
            assert_eq!(Mesh::from_bytes(&file).expect(kind).volume(), 3.0 * 64.0);
        }
    }
}

#[test]
fn an_off_file_needs_no_keyword() {
    let path = std::env::temp_dir().join(format!("reskel-no-keyword-{}.txt", std::process::id()));
    let is_mesh_file = |text: &str| std::fs::write(&path, text).map(|()| Mesh::is_mesh_file(&path)).unwrap();
    for counts in ["12 8 0", "# Träger\n12 8"] {
        let text = format!("{counts}\n{}", rows(""));
        assert!(as_saved(&text).iter().all(|file| assert_is_prism(file).repairs().is_empty()));
        assert!(is_mesh_file(&text));
    }
    let points = "3 1 0\n0 0 0\n1 0 0\n2 0 0\n3 0 0\n";
    assert!(!is_mesh_file(points) && Table::from_bytes(points.as_bytes()).unwrap().row_count() == 5);
    std::fs::remove_file(path).unwrap();
}

#[test]
fn faces_past_their_count_are_read() {
    let replaced = |file: Vec<u8>, old: &str, new: &str| {
        let at = file.windows(old.len()).position(|window| window == old.as_bytes()).unwrap();
        [&file[..at], new.as_bytes(), &file[at + old.len()..]].concat()
    };
    let plys = [text_ply().into_bytes(), binary_ply(false), binary_ply(true)];
    let miscounted = plys.clone().map(|file| replaced(file, "face 8", "face 5"));
    for file in miscounted.iter().chain([&off().replace("12 8", "12 5").into_bytes()]) {
        assert_eq!(assert_is_prism(file).repairs(), ["read 8 faces, though the header says 5"]);
    }
    for file in &plys {
        assert!(assert_is_prism(&[file, &b"\r\n\0\0"[..]].concat()).repairs().is_empty());
        assert_eq!(
            assert_is_prism(&[file, &b"end"[..]].concat()).repairs(),
            ["ignored 3 bytes after the last element"]
        );
    }
    // Where other elements follow, the faces cannot be told from those.
    let edges = "element edge 1\nproperty int a\nproperty int b\nend_header";
    assert_refused(replaced(miscounted[1].clone(), "end_header", edges), "a count in its header is too low");
}

#[test]
fn a_volume_mesh_gives_its_skin_and_that_of_each_group() {
    let files = house();
    for file in as_saved(str::from_utf8(&files[2]).unwrap()).iter().chain(&files) {
        let soup = Soup::from_bytes(file).unwrap();
        let volume = |name: &str| soup.group(name).unwrap().into_obstacle().unwrap().volume();
        assert!((volume("core") - 1.0).abs() < 1e-14 && (volume("2") - 5.0 / 6.0).abs() < 1e-14);
        assert_eq!(soup.group("left end").unwrap().into_sheet().unwrap().area(), 1.0);
        assert!((soup.into_solid().unwrap().volume() - 11.0 / 6.0).abs() < 1e-14);
    }
}

#[test]
fn a_surface_and_a_volume_may_share_a_number() {
    let area_of_part = |mesh: &Mesh, name: &str| -> f64 {
        let (members, body) = (mesh.labels().members(name).unwrap(), &mesh.bodies()[0]);
        let faces = (0..body.triangles.len()).filter(|&face| members[body.labels[face] as usize]);
        faces
            .map(|face| {
                body.triangle(face).area_vector().norm() / body.triangle(0).area_vector().norm() / 2.0
            })
            .sum()
    };
    let square = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
    let nodes = Vec::from_iter([0.0, 1.0, 2.0].into_iter().flat_map(|z| square.map(|[x, y]| [x, y, z])));
    let (bottom, top) = (vec![0, 1, 2, 3], vec![8, 9, 10, 11]);
    let [lower, upper] = [0, 4].map(|first| Vec::from_iter(first..first + 8));
    // The groups 1 have names, and the groups 2 have none.
    for (own, other) in [(1, 2), (2, 1)] {
        let elements = [
            (2, 3, own, bottom.clone()),
            (2, 3, other, top.clone()),
            (3, 5, own, lower.clone()),
            (3, 5, other, upper.clone()),
        ];
        for file in gmsh(&nodes, &elements) {
            let (soup, [own, other]) =
                (Soup::from_bytes(&file).unwrap(), [own, other].map(|group| group.to_string()));
            let cube = soup.group(&own).unwrap().into_solid().unwrap();
            assert_eq!((cube.volume(), cube.bounds().max.z, area_of_part(&cube, &own)), (1.0, 1.0, 1.0));
            assert!(cube.labels().members(&other).is_err());
            let whole = soup.into_solid().unwrap();
            assert_eq!(
                ["1", "2", "left end", "core"].map(|name| area_of_part(&whole, name)),
                [1.0, 1.0, 1.0, 5.0]
            );
        }
    }
    // A volume that was never meshed takes no number from a surface.
    for file in gmsh(&nodes, &[(2, 3, 2, bottom)]) {
        assert_eq!(Soup::from_bytes(&file).unwrap().group("2").unwrap().into_sheet().unwrap().area(), 1.0);
    }
}

/// Elements of the second order hold a quadratic map exactly. This one takes the volume `dV` to `(1 + x / 2) dV`.
#[test]
fn elements_of_the_second_order_are_curved() {
    let corners = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let edges = [[0, 1], [1, 2], [0, 2], [0, 3], [2, 3], [1, 3]];
    let middles = edges
        .map(|[a, b]: [usize; 2]| [0, 1, 2].map(|axis| f64::midpoint(corners[a][axis], corners[b][axis])));
    let nodes = Vec::from_iter(
        corners.iter().chain(&middles).map(|&[x, y, z]| [x, y + 0.3 * x * x, z * (1.0 + x / 2.0)]),
    );
    for file in gmsh(&nodes, &[(3, 11, 1, (0..10).collect())]) {
        let surface = Surface::from(Mesh::from_bytes(&file).unwrap());
        assert!((surface.enclosed() - (1.0 / 6.0 + 1.0 / 48.0)).abs() < 1e-14);
    }
    let open = gmsh(&nodes, &[(2, 9, 1, vec![0, 1, 3, 4, 9, 7])]);
    assert_eq!(Soup::from_bytes(&open[0]).unwrap().into_obstacle().unwrap().triangle_count(), 16);
}

#[test]
fn broken_files_are_refused_at_their_place() {
    let (off, ply, binary, [old, _, new, packed]) = (off(), text_ply(), binary_ply(false), house());
    let [old, new] = [old, new].map(|file| String::from_utf8(file).unwrap());
    assert_refused(
        off.replace("4 5 0 6 11", "4 5 0 6 12"),
        "line 24: the face uses vertex 12, but the file has 12",
    );
    assert_refused(off.replace("12 8", "12 9"), "line 24: the file is cut short");
    assert_refused(off.replacen("2.5 1.25 0", "2.5 1.25 1.#QNAN", 1), "line 5: `1.#QNAN` is not a number");
    assert_refused(ply.replacen("1.5 1.25 0", "1.5 nan 0", 1), "line 14: `nan` is not a finite");
    assert_refused(ply.replacen("1.5 1.25 0", "1.5 0", 1), "line 15: the row has more numbers");
    assert_refused(ply.replace("face 8", "face 0").split("6 5 4 3").next().unwrap(), "points but no faces");
    assert_refused(&binary[..binary.len() - 3], "cut short");
    assert_refused(old.replace("5 5 2 1 9 10", "5 5 2 1 9 15"), "line 30: the element uses node 15");
    assert_refused(old.replace("5 5 2", "5 35 2"), "type 35 are not read");
    assert_refused(old.replace("$Elements\n4", "$Elements\n3"), "longer than its counts say");
    assert_refused(new.replace("4.1 0", "4 0"), "-format msh41");
    assert_refused(&packed[..packed.len() - 40], "cut short");
}

#[test]
fn counts_past_the_limits_are_refused_at_once() {
    let old = String::from_utf8(house()[0].clone()).unwrap();
    assert_refused(off().replace("12 8", "30000001 8"), "30000000 vertices");
    assert_refused(off().replace("12 8", "12 10000001"), "10000000 triangles");
    assert_refused(off().replace("4 5 0 6 11", &format!("20001{}", " 1".repeat(20_001))), "limit of 20000");
    assert_refused(text_ply().replace("vertex 12", "vertex 99999999999"), "30000000 vertices");
    assert_refused(text_ply().replace("face 8", "face 99999999999"), "10000000 triangles");
    assert_refused(text_ply().replace("4 5 0 6 11", "4000000000 5 0 6 11"), "limit of 20000");
    assert_refused(old.replace("$Nodes\n11", "$Nodes\n99999999999"), "30000000 vertices");
}

#[test]
fn mutated_files_are_read_or_refused() {
    mutate(&[off().into_bytes(), text_ply().into_bytes(), binary_ply(false), binary_ply(true)], is_accepted);
    mutate(&house(), is_accepted);
}

#[test]
fn other_formats_are_named() {
    let iges = format!("{:72}S0000001\n", "a part");
    for (file, kind) in [
        ("999\nby hand\n  0\r\nSECTION\n  2\nENTITIES\n", "a DXF drawing"),
        (&iges, "an IGES file"),
        ("<?xml version=\"1.0\"?>\n<svg>", "an SVG drawing"),
        ("\u{feff}ISO-10303-21;", "a STEP"),
        ("*Heading\n*NODE\n1, 0., 0., 0.\n", "an Abaqus input file"),
    ] {
        assert_refused(file, kind);
        assert!(Table::from_bytes(file.as_bytes()).unwrap_err().to_string().contains(kind));
    }
    assert_eq!(Table::from_bytes(b"offset\n1\n2\n").unwrap().row_count(), 2);
}

#[test]
fn a_first_row_with_a_damaged_cell_is_no_title() {
    for row in ["(1),1", "n/a,1", "1,-", "O,1", "1,-1.#IND"] {
        let points = Table::from_bytes(format!("{row}\n2,0\n3,1\n4,0\n").as_bytes())
            .and_then(|table| table.points::<2>());
        assert!(points.unwrap_err().to_string().starts_with("line 1"), "{row}");
    }
    assert_eq!(Table::from_bytes(b"NACA 0012\n1 0\n0.5 0.1\n0 0\n").unwrap().row_count(), 3);
}
