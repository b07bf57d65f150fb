//! OBJ and STL files.

use super::{L_SHAPE, as_saved, mutate};
use crate::geometry::{Mesh, Soup, Surface};

/// The corners of the outline at heights 0 and 1.
pub(super) fn vertices() -> Vec<[f64; 3]> {
    [0.0, 1.0].iter().flat_map(|&z| L_SHAPE.map(|[x, y]| [x, y, z])).collect()
}

pub(super) fn faces() -> Vec<Vec<usize>> {
    let sides = (0..6).map(|i| vec![i, (i + 1) % 6, (i + 1) % 6 + 6, i + 6]);
    [(0..6).rev().collect(), (6..12).collect()].into_iter().chain(sides).collect()
}

/// Each end is a fan from its concave corner.
fn triangles() -> Vec<[[f64; 3]; 3]> {
    let fan = |mut face: Vec<usize>| {
        let start = face.iter().position(|vertex| vertex % 6 == 1).unwrap_or(0);
        face.rotate_left(start);
        (2..face.len()).map(move |corner| [0, corner - 1, corner].map(|corner| vertices()[face[corner]]))
    };
    faces().into_iter().flat_map(fan).collect()
}

fn text_stl() -> String {
    let facet = |corners: [[f64; 3]; 3]| {
        let lines = corners.map(|[x, y, z]| format!("    vertex {x:e} {y:e} {z:e}\n")).concat();
        format!("facet normal nan 0 0\n  outer loop\n{lines}  endloop\nendfacet\n")
    };
    format!(
        "solid Träger facet vertex\n{}endsolid Träger facet vertex\n",
        triangles().into_iter().map(facet).collect::<String>()
    )
}

fn binary_stl(header: &str, count: u32) -> Vec<u8> {
    let mut file = [format!("{header:80}").as_bytes(), &count.to_le_bytes()].concat();
    for corners in triangles() {
        file.extend(
            [[0.0; 3]].iter().chain(&corners).flatten().flat_map(|&x| (x as f32).to_le_bytes()).chain([0, 0]),
        );
    }
    file
}

pub(super) fn assert_is_prism(file: &[u8]) -> Mesh {
    let mesh =
        Mesh::from_bytes(file).unwrap_or_else(|error| panic!("{error}\n{}", String::from_utf8_lossy(file)));
    assert_eq!((mesh.volume(), mesh.area(), mesh.body_count()), (3.0, 14.0, 1));
    mesh
}

pub(super) fn assert_refused(file: impl AsRef<[u8]>, words: &str) {
    let message = Mesh::from_bytes(file.as_ref()).expect_err(words).to_string();
    assert!(message.contains(words), "{message}");
}

pub(super) fn is_accepted(file: &[u8]) -> bool {
    let obstacle = Soup::from_bytes(file).ok().and_then(|soup| soup.into_obstacle().ok());
    assert!(
        obstacle
            .is_none_or(|mesh| mesh.area() > 0.0 && Surface::from(mesh).centroid().coords.norm().is_finite())
    );
    Mesh::from_bytes(file).inspect(|mesh| assert!(mesh.volume() > 0.0 && mesh.area().is_finite())).is_ok()
}

#[test]
fn stl_files_read_however_they_are_saved() {
    let text = text_stl();
    let nameless = text.replace(" Träger facet vertex", "");
    for text in [
        text.to_uppercase(),
        text.replace('.', ","),
        nameless.replace('\n', " "),
        text.replace("Träger", "\0\0"),
        text,
    ] {
        assert!(as_saved(&text).iter().all(|file| assert_is_prism(file).repairs().is_empty()));
    }
    for header in ["", "solid bracket", "PK\x03\x04", "facet outer loop endloop"] {
        assert!(assert_is_prism(&binary_stl(header, 20)).repairs().is_empty());
    }
    assert_eq!(
        assert_is_prism(&binary_stl("solid", 0)).repairs(),
        ["read 20 triangles, though the header says 0"]
    );
    assert_eq!(
        assert_is_prism(&[binary_stl("solid", 20), vec![b'\n']].concat()).repairs(),
        ["ignored 1 byte after the last triangle"]
    );
}

#[test]
fn broken_stl_files_are_refused() {
    let (text, mut binary) = (text_stl(), binary_stl("solid", 20));
    assert_refused(&binary[..900], "promises 20 triangles, but it ends after 16");
    assert_refused(binary_stl("", u32::MAX), "cut short");
    assert_refused(text.lines().take(12).collect::<Vec<_>>().join("\n"), "line 9: the file is cut short");
    assert_refused(text.replacen("vertex 1.5e0", "vertex inf", 1), "line 4: `inf` is not a finite");
    assert_refused(text.replacen("vertex 1.5e0", "1.5e0", 1), "line 2: the facet is incomplete");
    binary[146..150].copy_from_slice(&f32::NAN.to_le_bytes());
    assert_refused(binary, "triangle 2 is not finite");
}

#[test]
fn mutated_stl_files_are_read_or_refused() {
    mutate(&[text_stl().into_bytes(), binary_stl("solid", 20)], is_accepted);
}

#[test]
fn a_file_past_the_limit_is_refused_unread() {
    let path = std::env::temp_dir().join(format!("reskel-too-large-{}.stl", std::process::id()));
    std::fs::File::create(&path).and_then(|file| file.set_len((1 << 30) + 1)).unwrap();
    let errors = [Mesh::read(&path).unwrap_err(), crate::geometry::Outline::read(&path).unwrap_err()];
    std::fs::remove_file(path).unwrap();
    assert_eq!(
        errors.map(|error| error.to_string()),
        [1024, 64].map(|limit| format!("the file is too large: the limit is {limit} MiB"))
    );
}

#[cfg(feature = "obj")]
mod obj {
    use super::*;

    fn written(vertex_end: &str, corner: fn(usize) -> String) -> String {
        let vertices = vertices().into_iter().map(|[x, y, z]| format!("v {x} {y} {z}{vertex_end}\n"));
        let faces = faces()
            .into_iter()
            .map(|face| format!("f{}\n", face.into_iter().map(corner).collect::<String>()));
        vertices.chain(faces).collect()
    }

    fn clean() -> String {
        written("", |vertex| format!(" {}", vertex + 1))
    }

    fn ordinary_files() -> Vec<String> {
        let clean = clean();
        let (vertices, faces) = clean.split_at(clean.find('f').unwrap());
        vec![
            written(" 0.5 0.2 nan 1", |vertex| format!(" {}/7/-9", vertex + 1)),
            written(" 0 # Stück \\", |vertex| format!(" \\\n\t{}//1", vertex as isize - 12)),
            format!("mtllib C:\\missing\\\n{}", clean.replace("f ", "g grün\nusemtl\nvn 0\no a\nf ")),
            format!("{faces}{vertices}"),
            format!("{}{vertices}", faces.replace("f ", "g a\nf ")),
            written("#1. note", |vertex| format!(" {}", vertex + 1)),
            clean.replace('.', ","),
            clean.to_uppercase(),
            clean,
        ]
    }

    #[test]
    fn files_read_however_they_are_saved() {
        for file in ordinary_files().iter().flat_map(|text| as_saved(text)) {
            assert_eq!(assert_is_prism(&file).repairs(), [""; 0]);
        }
        let cluttered = clean() + "v 9 9 9\nl 1 2 9\np 13\nf 1 2\n";
        assert_eq!(
            assert_is_prism(cluttered.as_bytes()).repairs(),
            ["ignored 1 unused vertex", "ignored 2 loose lines"]
        );
    }

    #[test]
    fn indices_may_count_back_and_point_past_their_group() {
        let file = b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf -1 -2 -3\nf 1 2 4\nf 2 3 4\nf 3 1 4\ng rest\nv 0 0 6\n";
        let mesh = Mesh::from_bytes(file).unwrap();
        assert_eq!(mesh.volume(), 1.0);
        assert!(!mesh.repairs().iter().any(|repair| repair.starts_with("ignored")), "{:?}", mesh.repairs());
    }

    #[test]
    fn objects_name_the_bodies_and_materials_do_not() {
        let body = |x: usize| {
            written("", |vertex| format!(" {}", vertex as isize - 12)).replace("v ", &format!("v {x}"))
        };
        let names = |file: String| {
            Vec::from_iter(Soup::from_bytes(file.as_bytes()).unwrap().split().into_iter().map(|body| body.0))
        };
        let [a, b, c] = [1, 2, 3].map(body);
        assert_eq!(names(format!("o left one\n{a}o right\n{b}o left one\n{c}")), ["left one", "right"]);
        assert_eq!(names(format!("o all\ng x\n{a}g body1\n{b}g\nusemtl red\n{c}")), ["x", "body1", "body2"]);
        let soup = Soup::from_bytes(format!("o all\ng x y\n{a}usemtl red\n{b}g z\n{c}").as_bytes()).unwrap();
        let counts = ["all", "x y", "y", "red", "z"]
            .map(|name| soup.group(name).unwrap().into_solid().unwrap().body_count());
        assert_eq!(counts, [3, 2, 2, 2, 1]);
    }

    #[test]
    fn a_name_goes_on_past_a_hash() {
        let read = |statements: [&str; 3]| {
            let body = |(x, statement): (usize, &str)| {
                let body = written("", |vertex| format!(" {}", vertex as isize - 12));
                format!("{statement}\n{}", body.replace("v ", &format!("v {x}")))
            };
            Soup::from_bytes((1..).zip(statements).map(body).collect::<String>().as_bytes()).unwrap()
        };
        let count = |soup: &Soup, name: &str| {
            soup.group(name).map_or(0, |group| group.into_solid().unwrap().body_count())
        };
        let bodies = |soup: &Soup| Vec::from_iter(soup.split().into_iter().map(|body| body.0));

        let soup = read(["usemtl Material #25", "usemtl Material #26", "usemtl red # not Material"]);
        assert_eq!(
            ["Material #25", "Material #26", "Material", "red"].map(|name| count(&soup, name)),
            [1, 1, 2, 1]
        );
        assert_eq!(soup.into_solid().unwrap().groups(), ["Material #25", "Material #26", "red"]);
        let soup = read(["g left # not right", "g right", "g a#1 b#2"]);
        assert_eq!(
            ["left", "right", "not", "a", "a#1", "b#2"].map(|name| count(&soup, name)),
            [1, 1, 0, 1, 1, 1]
        );
        assert_eq!(bodies(&soup), ["left", "right", "a#1 b#2"]);
        // `Body` selects all three, so it cannot name the first.
        let soup = read(["o Body", "o Body#1", "o Body # 2"]);
        assert_eq!(bodies(&soup), ["body1", "Body#1", "Body # 2"]);
    }

    #[test]
    fn faces_may_be_concave_and_have_corners_in_line() {
        let dart = [[0, 0], [2, 1], [0, 2], [1, 1]];
        let comb =
            [[0, 0], [1, 0], [2, 0], [3, 0], [3, 1], [3, 2], [2, 2], [2, 1], [1, 1], [1, 2], [0, 2], [0, 1]];
        for (base, area) in [(&dart[..], 1.0), (&comb[..], 5.0)] {
            let count = base.len();
            for start in 0..count {
                let vertices = (0..2).flat_map(|z| base.iter().map(move |[x, y]| format!("v {z} {x} {y}\n")));
                let end: Vec<_> = (0..count).map(|i| (start + i) % count + 1).collect();
                let ends = [end.iter().rev().copied().collect(), end.iter().map(|i| i + count).collect()];
                let sides = (1..=count).map(|i| vec![i, i % count + 1, i % count + 1 + count, i + count]);
                let faces = sides.chain(ends).map(|face| {
                    format!("f {}\n", face.iter().map(usize::to_string).collect::<Vec<_>>().join(" "))
                });
                let mesh = Mesh::from_bytes(vertices.chain(faces).collect::<String>().as_bytes()).unwrap();
                assert_eq!(
                    (mesh.volume(), mesh.triangle_count(), mesh.repairs()),
                    (area, 4 * count - 4, &[][..])
                );
            }
        }
    }

    #[test]
    fn broken_files_are_refused_at_their_line() {
        for (line, words) in [
            ("f 1 2 99", "line 21: the face uses vertex 99, but the file has 12"),
            ("f 1 2 0", "line 21: the face uses vertex 0"),
            ("f 1 2 -13", "line 21: the face uses vertex -13"),
            ("f 1 2 x", "line 21: `x` is not"),
            ("v 1 2", "line 21: the vertex is incomplete"),
            ("v 1 2 1e999\nf 1 2 13", "line 21: `1e999` is not a finite"),
            ("v 0 0 -1.#IND00", "line 21: `-1.#IND00` is not a number"),
            ("v 1.#J 0 0", "line 21: `1.#J` is not a number"),
            ("v 1 2 3.e", "line 21: `3.e` is not a number"),
            ("surf 0 1 0 1 1 2 3 4", "line 21: the file has free-form"),
        ] {
            assert_refused(clean() + line, words);
        }
        assert_refused(clean().replace("f 1 2 8 7\n", ""), "4 open edges");
        assert_refused("", "empty");
    }

    #[test]
    fn mutated_files_are_read_or_refused() {
        mutate(&ordinary_files().into_iter().map(String::into_bytes).collect::<Vec<_>>(), is_accepted);
    }

    #[test]
    fn the_meshes_that_ship_are_clean() {
        for name in ["sphere", "torus", "pebble"] {
            let mesh = Mesh::read(format!("{}/meshes/{name}.obj", env!("CARGO_MANIFEST_DIR"))).unwrap();
            assert!(mesh.repairs().is_empty() && (1000..=3000).contains(&mesh.triangle_count()));
            for [a, b, c] in Surface::from(mesh).triangles(0) {
                let least_angle =
                    (b - a).angle(&(c - a)).min((a - b).angle(&(c - b))).min((a - c).angle(&(b - c)));
                assert!(least_angle.to_degrees() > 35.0, "{name}");
            }
        }
    }
}
