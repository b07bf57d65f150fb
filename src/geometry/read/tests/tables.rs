//! Outlines, point lists and tables of cases.

use super::{L_SHAPE, as_saved, mutate};
use crate::geometry::{Outline, Table};
use nalgebra::Point2;

/// The outline between `head` and `tail`, one `row` for each point. `X` and `Y` there get decimal commas.
fn written(head: &str, row: &str, tail: &str) -> String {
    let rows = L_SHAPE.iter().enumerate().map(|(index, point)| {
        let [x, y] = point.map(|value| value.to_string());
        let row = row.replace("{X}", &x.replace('.', ",")).replace("{Y}", &y.replace('.', ","));
        row.replace("{x}", &x).replace("{y}", &y).replace("{i}", &(index + 1).to_string()) + "\n"
    });
    format!("{head}{}{tail}", rows.collect::<String>())
}

fn ordinary_outlines() -> Vec<String> {
    [
        ("x,y\n", "{x},{y}", ""),
        ("", "{x}, {y}", "2.5, 1.25\n"),
        ("", "{x},{y},", "2.5000001,1.25,\n"),
        ("Umriß des Trägers;\nX;Y\n", "{X};{Y}", ";\n;\n"),
        ("sep=;\n;;\n;y;x\n", ";{Y};{X}", ""),
        ("\"Id\",\"Y\",\"X\",\"Z\"\n", "{i},{y},{x},0", ""),
        ("x,y\n", "\"{X}\",\"{Y}\"", ""),
        ("", "{X} {Y}", ""),
        ("", "{X}\t{Y}\t", ""),
        ("", "  {x}\t \t{y}  # corner {i}\n", "END\n"),
        ("# made in 2024, 3 of 4\n# y x\n", "{y}e0 {x}D+00", ""),
        ("Bracket 7\n6\n", "{x} {y}", ""),
        ("NACA 0012\n   6 Data Points\n", "{x} {y}", ""),
        ("CLARK Y AIRFOIL\n", "{x} {y}", ""),
        ("bracket\n", "{x},{y}", ""),
        ("Y (mm) X (mm)\n", "{y} {x}", ""),
        ("y,x\nmm,mm\n", "{y},{x}", "y,x\nTotal,10\n"),
        ("y, x\n", "{y}\t{x}", ""),
        ("Northing|Easting|Note\n", "{y}|{x}|by the gate, 2 of 3", ""),
        (",x,y\n", "{i},{x},{y}", ""),
        ("#,y,x\n", "{i},{y},{x}", ""),
        ("note,POINT_Y,POINT_X\n", "\"two\nlines, \"\"quoted\"\"\",{y},{x}", ""),
        ("", "{x}\t{y}", "Figures\nThickness:\t10.85\t%\nMoment:\t-0.09\n\n2003\n"),
        ("MSES\n-2 3 -2.5 3.5\n", "{x} {y}", "Thickness: 10.5\n"),
        ("", "P{i} {x} {y}", ""),
        ("", "{i} {x} {y} 0", ""),
        ("", "0 {x} {y}", ""),
    ]
    .map(|(head, row, tail)| written(head, row, tail))
    .into()
}

fn refusal(text: &str) -> String {
    Outline::from_bytes(text.as_bytes()).expect_err(text).to_string()
}

#[test]
fn ordinary_outlines_read_as_the_clean_one() {
    for text in ordinary_outlines() {
        for file in as_saved(&text) {
            let outline = Outline::from_bytes(&file).unwrap_or_else(|error| panic!("{error}\n{text}"));
            assert_eq!(outline.points(), L_SHAPE.map(Point2::from), "{text}");
            assert_eq!((outline.area(), outline.length()), (3.0, 8.0));
        }
    }
}

#[test]
fn refusals_name_the_cause_and_the_line() {
    for (text, words) in [
        ("x,y\n0,0\n1,0\n\n1,\n0,1\n", "line 5: a number is missing in column `y`"),
        ("0.5,\n1,0\n1,1\n0,1\n", "line 1: a number is missing"),
        ("0.5,abc\n1,0\n1,1\n0,1\n", "line 1: `abc` is not a number"),
        ("x,y\n#N/A,0\n1,0\n1,1\n0,1\n", "line 2: `#N/A` is not a number"),
        ("0 0\n1 0\n1 1\nO.5 2\n", "line 4: `O.5` is not a number"),
        ("0,0\n1,0\n1,1\n\n0.5,\n", "line 5: a number is missing"),
        ("0 0\n1 0\nnan 1\n0 1\n", "line 3: `nan` is not a finite"),
        ("1 0 0\n2 1 0\n3 1\n4 0 1\n", "line 3: a cell is missing"),
        ("x,y\n0,0\n1,5,0\n1,1\n0,1\n", "line 3: the row has 3 cells"),
        ("x,y\n0,5,0,5\n1,5,0,25\n1,5,2,5\n", "semicolons"),
        ("0,5, 0,5\n1,5, 0,25\n1,5, 2,5\n", "semicolons"),
        ("0 0\n1,250 0\n0 1\n", "line 2: `1,250` is ambiguous"),
        ("0;0\n1.250;0\n0;0,5\n", "line 2: `1.250` is ambiguous"),
        ("x,y,x\n0,0,0\n1,0,1\n0,1,2\n", "columns 1 and 3"),
        ("x,y,note\n0,0,\n1,0,\"oops\n1,1,\n0,1,\n", "line 3: a quotation mark"),
        ("0,0\n2,2\n2,0\n0,2\n", "crosses or touches itself at (1, 1)"),
        ("0,0\n1,1\n0,0\n", "at least 3"),
        ("x,y\n", "no rows of numbers"),
        ("PK\x03\x04", "save it as CSV"),
    ] {
        assert!(refusal(text).contains(words), "{}", refusal(text));
    }
}

#[test]
fn a_damaged_row_is_refused_wherever_it_stands() {
    let damaged = [
        "0;0",
        "0|0.5",
        "#REF!_#REF!",
        "#N/A_#N/A",
        "#DIV/0!_1",
        "#BEZUG!_#BEZUG!",
        "#ÉRTÉK!_#ÉRTÉK!",
        "####_####",
        "Err:502_Err:502",
        "#NAME?",
        "1/2_1/3",
        "0.5mm_1mm",
        "$1_$2",
        "(0.5)_(1.5)",
        "NA_NA",
        "n/a_-",
        "01.Feb_02.Mar",
        "=1+1_=2",
    ];
    for (separator, row) in
        [",", ";", "\t", " "].into_iter().flat_map(|separator| damaged.map(|row| (separator, row)))
    {
        let is_sound = row == "0;0" && separator == ";";
        let is_comment = separator == " " && (row.starts_with("##") || row.starts_with("#É"));
        for header in
            ["", "x_y\n", "a_b\n", "Run 3\n\nx_y\n\n"].into_iter().filter(|_| !is_sound && !is_comment)
        {
            for place in [0, 2, 5] {
                let mut rows = vec!["2_0", "3_1", "2.5_2", "1_2", "0_1.5"];
                rows.insert(place, row);
                let text = format!("{header}{}\n", rows.join("\n")).replace('_', separator);
                let line = header.matches('\n').count() + place + 1;
                assert!(refusal(&text).starts_with(&format!("line {line}:")), "{}\n{text}", refusal(&text));
            }
        }
    }
    for (text, line) in [
        ("a\n1/2\n0.2\n", 2),
        ("a\n1/2\n0,2\n0,3\n", 2),
        ("a\n0.2\n\n#N/A\n", 4),
        ("a\nNA\n0.2\n", 2),
        ("a,b\n1/2\n1,2\n3,4\n", 2),
    ] {
        let column = Table::from_bytes(text.as_bytes()).and_then(|table| table.column("a"));
        assert!(column.expect_err(text).to_string().starts_with(&format!("line {line}:")), "{text}");
    }
    assert!(refusal("x,y\n2*pi,pi\n0,0\n1,0\n0,1\n").starts_with("line 2:"));
    assert_eq!(Table::from_bytes(b"NA\n0.2\n").unwrap().column("NA").unwrap(), [0.2]);
}

#[test]
fn any_other_line_that_starts_with_a_hash_is_a_comment() {
    for comment in
        ["#NOTE!", "#WHY?", "########", "#1,2", "#N/A marks a gap", "# #REF!,#REF!", "#NB!, see below", "!!!"]
    {
        let table = Table::from_bytes(format!("a,b\n{comment}\n1,2\n{comment}\n3,4\n{comment}\n").as_bytes())
            .unwrap();
        assert_eq!((table.column("a").expect(comment), table.repairs()), (vec![1.0, 3.0], vec![]));
    }
}

#[test]
fn whatever_is_skipped_is_noted() {
    let notes = |head: &str, tail: &str| {
        Outline::from_bytes(written(head, "{x} {y}", tail).as_bytes()).unwrap().repairs().to_vec()
    };
    assert_eq!(notes("# by hand\n\nx y\n", "\n# the end\n"), [""; 0]);
    assert_eq!(notes("2024-01-01 12:30\n6\n", ""), ["ignored 2 lines above the data, from line 1"]);
    assert_eq!(
        notes("x y\nmm mm\n", "x y\n2.5 1.25\nTotal 10\n"),
        [
            "ignored 1 line above the data, from line 2",
            "ignored 1 repeated header, from line 9",
            "ignored 1 line below the data, from line 11",
            "dropped 1 repeated point"
        ]
    );
}

#[test]
fn the_rest_of_a_table_says_what_a_doubtful_mark_means() {
    for (text, expected) in [
        ("a;b\n1,250;2\n3;4\n", [1.25, 3.0]),
        ("a b\n1.250 2\n3 4\n", [1.25, 3.0]),
        ("a\tb\n1,250\t2\n3\t0,5\n", [1.25, 3.0]),
        ("a;b\n1.250;2\n3;1.000,5\n", [1250.0, 3.0]),
        ("a,b\n\"1,250\",2\n\"1,000,000.5\",4\n", [1250.0, 1_000_000.5]),
        ("a\tb\n1 250,5\t2\n−1'000\t4\n", [1250.5, -1000.0]),
        ("A [m]\n0,5\n１\n", [0.5, 1.0]),
        ("a\n0,5\n-0,25\n", [0.5, -0.25]),
        ("Run 3\nname,a\nfirst,.5\nsecond,+5e-1\n", [0.5, 0.5]),
    ] {
        assert_eq!(
            Table::from_bytes(text.as_bytes()).and_then(|table| table.column("a")).expect(text),
            expected,
            "{text}"
        );
    }
    let square = Table::from_bytes(b"square\n0,0\n1,0\n1,1\n0,1\n").unwrap();
    assert_eq!(square.points::<2>().unwrap()[2], Point2::new(1.0, 1.0));
    assert_eq!(Table::from_bytes(b"z,x,y\n3,1,2\n").unwrap().points().unwrap(), [[1.0, 2.0, 3.0].into()]);
}

#[test]
fn both_airfoil_layouts_give_one_loop() {
    let (upper, lower) = ("0 0\n.25 .125\n.5 .125\n1 0\n", "0 0\n.5 -.0625\n1 0\n");
    let selig = Outline::from_bytes(b"FOIL 12\n1 0\n.5 .125\n.25 .125\n0 0\n.5 -.0625\n1 0\n").unwrap();
    for counts in ["4. 3.\n\n", ""] {
        let lednicer = Outline::from_bytes(format!("FOIL 12\n{counts}{upper}\n{lower}").as_bytes()).unwrap();
        assert_eq!(lednicer.points(), selig.points());
    }
    assert!(
        refusal(&format!("FOIL\n4 9\n{upper}{lower}"))
            .contains("line 2: the airfoil's surfaces should have 4 and 9")
    );
    // Its first row could be the counts of the two runs that follow.
    let polygon = Outline::from_bytes(b"3 3\n0 0\n1 -1\n4 0\n2 1\n3 2\n5 3\n").unwrap();
    assert_eq!(polygon.points()[0], Point2::new(3.0, 3.0));
}

#[test]
fn mutated_outlines_are_read_or_refused() {
    let files: Vec<_> = ordinary_outlines().into_iter().map(String::into_bytes).collect();
    mutate(&files, |file| {
        Outline::from_bytes(file).inspect(|outline| assert!(outline.area().is_normal())).is_ok()
    });
}
