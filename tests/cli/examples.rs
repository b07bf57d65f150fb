//! Every built-in problem solves and draws, away from the checkout.

use crate::Folder;

#[test]
fn every_example_solves_and_draws() {
    let folder = Folder::with("");
    let list = folder.run("example");
    let names = Vec::from_iter(list.lines().filter_map(|line| line.split(' ').next()));
    assert!(names.contains(&"first") && names.contains(&"posts"));
    for name in names {
        let problem = folder.run(&format!("example {name}"));
        let smaller = [("triangles", " --set triangles=600"), ("nodes", " --set nodes=4096")];
        let smaller = smaller
            .iter()
            .find(|(size, _)| problem.contains(&format!("\n{size} = ")))
            .map_or("", |pair| pair.1);
        folder.write("p.toml", &problem);
        let report = folder.report(&format!("solve p.toml --grid 40 --output {name}.png{smaller}"));
        assert!(crate::number(&report, "/residual") < 5e-3, "{name}: {report}");
        folder.assert_picture(&format!("{name}.png"));
    }
}
