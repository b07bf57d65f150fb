//! Signals, resuming, job arrays and shared output.

use std::io::{BufRead, BufReader, Read};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, ChildStdout, Command, Output, Stdio};

use approx::assert_relative_eq;

use crate::studies::{GRID, answers};
use crate::{CABLE, Folder, assert_refusal, json_lines, number, succeeded};

const ENDLESS: &str = "sweep p.toml --vary offset=0:0.5:1e6 --json";

/// Few nodes, for tests that run many sweeps.
const QUICK: &str = "equation = 'laplace'\ntolerance = 1e-3\n[parameters]\noffset = 0\n[probes]\n\
    [[boundary]]\ncircle = { center = ['offset', 0], radius = 2 }\nnodes = 32\nvalue = 'x'";

/// A tank spins up, and carries a bead round by half the square of the time.
const TANK: &str = "equation = 'stokes'\n[probes]\n[[boundary]]\ncircle = { center = [0, 0], radius = 1 }\n\
    velocity = ['-time*y', 'time*x']\n\
    [[boundary]]\nname = 'bead'\ncircle = { center = [0.5, 0], radius = 0.1 }\nforce = [0, 0]";

/// `command`, once it has printed so many `lines`.
fn started(mut command: Command, lines: usize) -> (Child, BufReader<ChildStdout>) {
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut output = BufReader::new(child.stdout.take().unwrap());
    (0..lines).for_each(|_| assert!(output.read_line(&mut String::new()).unwrap() > 0));
    (child, output)
}

fn signal(child: &Child, name: &str) {
    assert!(
        Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap().success()
    );
}

/// Kills a run after some lines. It cannot have finished, since its reader has paused and its lines fill the pipe.
fn kill(folder: &Folder, arguments: &str) {
    let (mut child, _paused) = started(folder.command(arguments), 3);
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
}

/// `problem` with so many probes that a few of its reports fill a pipe.
fn wordy(problem: &str) -> String {
    let probes: String = (0..100).map(|k| format!("a_probe_with_a_long_name_{k} = [0, 0.9]\n")).collect();
    problem.replace("[probes]\n", &format!("[probes]\n{probes}"))
}

#[test]
fn a_closed_pipe_ends_a_sweep_quietly() {
    for shard in ["", " --shard 1/2"] {
        let (child, lines) = started(Folder::with(CABLE).command(&format!("{ENDLESS}{shard}")), 1);
        drop(lines);
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    }
}

#[test]
fn a_signal_leaves_whole_lines_the_old_files_and_the_finished_cases() {
    // A shell ends its loop only if the command has died of Ctrl-C.
    let endings = [("INT", None, Some(libc::SIGINT)), ("TERM", Some(143), None), ("HUP", Some(129), None)];
    for (name, status, death) in endings {
        let folder = Folder::with(CABLE);
        folder.write("out.csv", "old");
        let mut command = folder.command(&format!("{ENDLESS} --output out.csv"));
        let heed = || {
            [libc::SIGINT, libc::SIGHUP].map(|signal| {
                // SAFETY: This only restores a default, since the tests may have been started with signals ignored.
                unsafe { libc::signal(signal, libc::SIG_DFL) }
            })
        };
        // SAFETY: `signal` may be called between fork and exec.
        unsafe { command.pre_exec(move || Ok(_ = heed())) };
        let (child, lines) = started(command, 1);
        signal(&child, name);
        let printed = 1 + json_lines(&std::io::read_to_string(lines).unwrap()).len();
        let output = child.wait_with_output().unwrap();
        assert!(
            (output.status.code(), output.status.signal()) == (status, death)
                && String::from_utf8_lossy(&output.stderr).contains("--resume")
        );
        assert!(
            folder.names() == ["out.csv", "out.csv.partial", "p.toml"] && folder.read("out.csv") == "old"
        );
        assert!(json_lines(&folder.read("out.csv.partial")).len() >= printed);
    }
}

#[test]
fn a_signal_that_was_ignored_stays_ignored() {
    let (folder, mut command) = (Folder::with(CABLE), Command::new("sh"));
    let script = format!("trap '' HUP; exec \"$0\" {ENDLESS}");
    command.args(["-c", &script, env!("CARGO_BIN_EXE_reskel")]).current_dir(&folder.0);
    let (mut child, lines) = started(command, 1);
    signal(&child, "HUP");
    // More lines than the pipe can have held.
    assert_eq!(lines.lines().take(300).count(), 300);
    child.wait().unwrap();
}

#[test]
fn a_killed_sweep_is_resumed() {
    let (folder, sweep) =
        (Folder::with(wordy(CABLE)), "sweep p.toml --vary offset=0:0.9:24 --json -o out.jsonl -o out.png");
    folder.write("out.jsonl", "old");
    kill(&folder, sweep);
    let kept = folder.read("out.jsonl.partial");
    kill(&folder, &format!("{sweep} --set radius=0.2"));
    assert_eq!(folder.names(), ["out.jsonl", "out.jsonl.2.partial", "out.jsonl.partial", "p.toml"]);
    assert!(folder.read("out.jsonl") == "old" && folder.read("out.jsonl.partial") == kept);
    folder.assert_refused(&format!("{sweep} --set radius=0.1 --resume"), &["another problem"]);

    folder.write("out.jsonl.partial", format!("{kept}{{\"case\":"));
    let lines = folder.run(&format!("{sweep} --resume"));
    let reports = json_lines(&lines);
    assert_eq!(answers(&reports), answers(&folder.sweep("--vary offset=0:0.9:24")));
    // The same times show that the first cases were not solved again.
    assert_eq!(reports[2]["seconds"], json_lines(kept.lines().nth(2).unwrap())[0]["seconds"]);
    assert!(
        folder.read("out.jsonl") == lines
            && folder.names() == ["out.jsonl", "out.jsonl.2.partial", "out.png", "p.toml"]
    );
    folder.assert_picture("out.png");
}

#[test]
fn setting_a_derived_parameter_makes_another_run() {
    let folder = Folder::with(wordy(&CABLE.replace("radius = 0.25", "radius = 0.25\nwidth = '2*radius'")));
    let sweep = "sweep p.toml --vary offset=0:0.5:24 --json -o out.jsonl";
    kill(&folder, sweep);
    folder.assert_refused(&format!("{sweep} --set width=0 --resume"), &["another problem"]);
}

#[test]
fn a_journal_serves_one_run_at_a_time() {
    let (folder, sweep) =
        (Folder::with(wordy(QUICK)), "sweep p.toml --vary offset=0:0.5:24 --json -o out.csv");
    let resume = format!("{sweep} --resume");
    // The first holder begins the journal, and the second takes it up.
    for _ in 0..2 {
        let (mut holder, _paused) = started(folder.command(&resume), 3);
        folder.assert_refused(&resume, &["out.csv.partial", "in use"]);
        holder.kill().and_then(|()| holder.wait()).unwrap();
    }
    let (holder, lines) = started(folder.command(&resume), 0);
    let mut lines = lines.lines();
    lines.next();
    folder.run(sweep);
    assert_eq!(folder.names(), ["out.csv", "out.csv.partial", "p.toml"]);
    assert_eq!(lines.count(), 23);
    succeeded(holder.wait_with_output().unwrap());
    assert!(folder.names() == ["out.csv", "p.toml"] && folder.read("out.csv").lines().count() == 25);
}

#[test]
fn cases_are_resumed_by_their_numbers() {
    let (folder, sweep) =
        (Folder::with(wordy(QUICK)), "sweep p.toml --vary offset=0:0.5:24 --json -o out.jsonl");
    let (mut child, _paused) = started(folder.command(sweep), 6);
    child.kill().and_then(|()| child.wait()).unwrap();
    let kept = folder.read("out.jsonl.partial");
    let lines = Vec::from_iter(kept.lines());
    // As two runs without a lock leave it: 1 is there twice, 2 is damaged, and 4 comes before 3.
    let muddled = [lines[0], lines[1], lines[1], &lines[2][9..], lines[4], lines[3], lines[5], ""];
    folder.write("out.jsonl.partial", muddled.join("\n"));
    let printed = folder.run(&format!("{sweep} --resume"));
    let reports = json_lines(&printed);
    assert_eq!(answers(&reports), answers(&folder.sweep("--vary offset=0:0.5:24")));
    assert!(reports.iter().zip(0..).all(|(report, case)| report["case"] == case));
    let is_kept = |case: usize| reports[case]["seconds"] == json_lines(lines[case])[0]["seconds"];
    assert!([0, 1, 3, 4, 5].into_iter().all(is_kept) && folder.read("out.jsonl") == printed);
}

#[test]
fn a_case_that_lacked_memory_is_solved_on_resuming() {
    let folder = Folder::with(wordy(
        &QUICK.replace("nodes = 32", "nodes = 'count'").replace("[probes]", "count = 32\n[probes]"),
    ));
    let counts =
        (0..24).map(|case| format!("{},{}\n", f64::from(case) / 100.0, if case == 1 { 60_000 } else { 32 }));
    folder.write("cases.csv", format!("offset,count\n{}", String::from_iter(counts)));
    let sweep = "sweep p.toml --cases cases.csv --json -o out.jsonl --resume --threads 1";
    kill(&folder, &format!("{sweep} --max-memory 50MB"));
    let kept = folder.read("out.jsonl.partial");
    let kept = json_lines(&kept[..kept.rfind('\n').unwrap()]);
    assert!(kept[1]["error"].as_str().unwrap().contains("memory") && kept[2]["error"].is_null());
    let printed = folder.run(sweep);
    let reports = json_lines(&printed);
    assert!(reports.len() == 24 && number(&reports[1], "/unknowns") >= 60_000.0);
    assert!(reports[2]["seconds"] == kept[2]["seconds"] && folder.read("out.jsonl") == printed);
}

/// A limit on the size of files stands for a full disk.
#[test]
fn a_failed_write_keeps_the_journal_and_the_old_files() {
    for (problem, run, lines) in
        [(TANK, "simulate p.toml --until 0.1 --frames 7", 8), (QUICK, "sweep p.toml --vary offset=0:1:8", 8)]
    {
        let (folder, run) = (Folder::with(wordy(problem)), format!("{run} --json -o out.csv"));
        folder.write("out.csv", "old");
        let output = folder.limited("-f 80", &run).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1)
                && message.contains("cannot write")
                && message.contains("--resume"),
            "{message}"
        );
        assert!(
            folder.names() == ["out.csv", "out.csv.partial", "p.toml"] && folder.read("out.csv") == "old"
        );
        let kept = json_lines(&folder.read("out.csv.partial"));
        let reports = json_lines(&folder.run(&format!("{run} --resume")));
        assert!(
            reports[0]["seconds"] == kept[0]["seconds"]
                && folder.read("out.csv").lines().count() == 1 + lines
        );
    }
}

#[test]
fn a_field_that_cannot_be_written_leaves_no_file() {
    let folder = Folder::with(QUICK);
    for name in ["f.png", "f.csv", "f.vtu"] {
        let output = folder.limited("-f 8", &format!("solve p.toml --grid 12 -o {name}")).output().unwrap();
        assert!(output.status.code() == Some(1) && folder.names() == ["p.toml"], "{output:?}");
    }
}

#[test]
fn a_killed_series_leaves_only_its_journal() {
    let folder = Folder::with(wordy(TANK));
    kill(&folder, "simulate p.toml --until 0.1 --frames 24 --json --grid 4 -o out.pvd -o out.gif");
    assert_eq!(folder.names(), ["out.pvd.partial", "p.toml"]);
}

#[test]
fn a_killed_simulation_is_resumed() {
    let folder = Folder::with(wordy(TANK));
    for outputs in ["-o out.csv", "-o out.csv -o paths.png"] {
        let simulate = format!("simulate p.toml --until 3 --frames 24 --json {outputs}");
        kill(&folder, &simulate);
        // A frame that is there twice counts once.
        let kept = folder.read("out.csv.partial");
        folder.write("out.csv.partial", format!("{}\n{kept}", kept.lines().next().unwrap()));
        let frames = json_lines(&folder.run(&format!("{simulate} --resume")));
        assert!(frames.len() == 25 && folder.read("out.csv").lines().count() == 26);
        for (frame, index) in frames.iter().zip(0..) {
            let angle = (f64::from(index) / 8.0).powi(2) / 2.0;
            assert_relative_eq!(number(frame, "/boundaries/bead/rotation"), angle, epsilon = 2e-5);
            assert_relative_eq!(
                number(frame, "/boundaries/bead/position/1"),
                0.5 * angle.sin(),
                epsilon = 2e-5
            );
        }
    }
    assert_eq!(folder.names(), ["out.csv", "p.toml", "paths.png"]);
}

#[test]
fn launchers_give_each_rank_its_shard_and_its_files() {
    let folder = Folder::with(CABLE);
    let launchers = [
        ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
        ["PMI_RANK", "PMI_SIZE"],
        ["SLURM_PROCID", "SLURM_NTASKS"],
    ];
    let rank = || {
        let mut command =
            folder.command(&format!("sweep p.toml {GRID} --shard auto --json --output out.jsonl"));
        command.env_clear();
        command
    };
    for [index, count] in launchers {
        let lines = succeeded(rank().env(index, "1").env(count, "3").output().unwrap());
        assert_eq!(
            Vec::from_iter(json_lines(&lines).iter().map(|report| number(report, "/case"))),
            [2.0, 3.0]
        );
        assert_eq!(folder.read("out.2.jsonl"), lines);
    }
    assert_refusal(&rank().output().unwrap(), &["mpirun"]);
}

/// One shard of a sweep. The `variables` lack their `SLURM_`, and `@` stands for `ARRAY_TASK_`.
fn under_slurm(folder: &Folder, options: &str, variables: &str) -> Output {
    let mut command = folder.command(&format!("sweep p.toml {options} --shard auto --json"));
    let variables = variables.split(' ').map(|pair| pair.split_once('=').unwrap());
    let named = |(name, value): (&str, _)| (format!("SLURM_{}", name.replace('@', "ARRAY_TASK_")), value);
    command.env_clear().envs(variables.map(named)).output().unwrap()
}

/// The tasks of `sbatch --array=LIST`, in turn, with some `inherited` variables.
fn array(folder: &Folder, options: &str, ids: &[usize], inherited: &str) -> Vec<Output> {
    let array = format!("@MIN={} @MAX={} @COUNT={} @STEP=1", ids[0], ids[ids.len() - 1], ids.len());
    ids.iter()
        .map(|id| under_slurm(folder, options, &format!("@ID={id} {array} PROCID=0{inherited}")))
        .collect()
}

#[test]
fn part_of_an_array_that_is_submitted_again_overwrites_nothing() {
    for extension in ["csv", "jsonl"] {
        let (folder, options) = (Folder::with(QUICK), format!("--vary offset=0:0.5:8 -o out.{extension}"));
        let contents = || Vec::from_iter(folder.names().iter().map(|name| folder.read(name)));
        array(&folder, &options, &[1, 2, 3, 4], "").into_iter().for_each(|task| _ = succeeded(task));
        let before = contents();
        for lost in [&[3][..], &[1], &[1, 2], &[2, 4], &[1, 2, 4]] {
            array(&folder, &options, lost, "").iter().for_each(|task| assert_refusal(task, &["whole array"]));
        }
        assert_eq!(contents(), before);
        // With the last files missing, only their rows show that the first are of a finer split.
        (3..=4)
            .for_each(|lost| std::fs::remove_file(folder.0.join(format!("out.{lost}.{extension}"))).unwrap());
        array(&folder, &options, &[3, 4], "").iter().for_each(|task| assert_refusal(task, &["more shards"]));
        assert_eq!(contents()[..2], before[..2]);
        // Other cases may take their place, and so may a finer split.
        let other = options.replace("0:0.5", "0.1:0.4");
        for ids in [&[1, 2][..], &[1, 2], &[1, 2, 3]] {
            array(&folder, &other, ids, "").into_iter().for_each(|task| _ = succeeded(task));
        }
    }
}

#[test]
fn an_array_runs_each_case_once_from_any_shell() {
    for (ids, inherited) in [
        (&[1, 4, 9][..], ""),
        (&[1, 2, 3], " STEP_NUM_TASKS=4 NTASKS=4 STEP_ID=-5"),
        (&[0, 1], " STEP_NUM_TASKS=4 NTASKS=4 STEP_ID=0 GTIDS=0 STEP_TASKS_PER_NODE=4 PTY_PORT=40000"),
    ] {
        let tasks = array(&Folder::with(QUICK), "--vary offset=0:0.5:6", ids, inherited);
        let reports = json_lines(&String::from_iter(tasks.into_iter().map(succeeded)));
        assert!(reports.iter().map(|report| number(report, "/case")).eq((0..6).map(f64::from)), "{ids:?}");
    }
}

#[test]
fn the_tasks_of_a_job_array_share_the_sweep_and_a_lone_process_says_so() {
    let folder = Folder::with(CABLE);
    let run = |variables: &str| under_slurm(&folder, &format!("{GRID} --output out.csv"), variables);
    for (variables, cases, words) in [
        ("@ID=7 @MIN=4 @MAX=10 @STEP=3 @COUNT=3 PROCID=0 NTASKS=1", &[2.0, 3.0][..], "shard 2 of 3"),
        ("@ID=10 @MIN=4 @MAX=10 @STEP=3", &[4.0, 5.0], "shard 3 of 3"),
        ("@ID=3 @MIN=1 @MAX=5 @STEP=1 @COUNT=3 PROCID=0 NTASKS=4", &[2.0, 3.0], "shard 2 of 3"),
        ("@ID=1 @MIN=0 @MAX=1 @STEP=1 @COUNT=2 PROCID=1 STEP_NUM_TASKS=3 STEP_ID=0", &[4.0], "out.5.csv"),
        ("PROCID=0 NTASKS=3", &[0.0, 1.0], "warning: this process runs only shard 1 of 3"),
        ("PROCID=0 NTASKS=3 STEP_ID=4294967290", &[0.0, 1.0], "warning: this process runs only shard 1 of 3"),
        ("PROCID=0 STEP_NUM_TASKS=3 STEP_ID=0", &[0.0, 1.0], "only shard 1 of 3"),
    ] {
        let output = run(variables);
        assert!(String::from_utf8_lossy(&output.stderr).contains(words), "{variables}: {output:?}");
        assert_eq!(
            Vec::from_iter(json_lines(&succeeded(output)).iter().map(|report| number(report, "/case"))),
            cases
        );
    }
    assert_eq!(folder.names(), ["out.1.csv", "out.2.csv", "out.3.csv", "out.5.csv", "p.toml"]);
    assert_refusal(&run("@ID=3 @MIN=1 @MAX=8 @STEP=1 @COUNT=4"), &["evenly spaced"]);
}

/// The test plays a launcher that forwards small pieces from each rank in turn. Each rank is behind a shell, and reads
/// its problem from standard input, so that there is no problem file to lock.
#[test]
fn lines_stay_whole_behind_a_launcher_and_a_wrapper() {
    let folder = Folder::with(wordy(CABLE));
    let forwarded = std::sync::Mutex::new(Vec::new());
    let rank = |rank: usize| {
        let script = "\"$0\" sweep - --vary offset=0:0.5:30 --shard auto --threads 1 --json <p.toml; true";
        let mut command = Command::new("sh");
        command
            .args(["-c", script, env!("CARGO_BIN_EXE_reskel")])
            .current_dir(&folder.0)
            .env("TMPDIR", &folder.0);
        command.envs([("PMI_RANK", rank.to_string()), ("PMI_SIZE", "3".into())]);
        let (mut child, output) = started(command, 0);
        let (mut output, mut piece) = (output.into_inner(), [0; 512]);
        while let length @ 1.. = output.read(&mut piece).unwrap() {
            forwarded.lock().unwrap().extend(&piece[..length]);
            std::thread::sleep(std::time::Duration::from_micros(100));
        }
        child.wait().unwrap();
    };
    std::thread::scope(|scope| (0..3).for_each(|index| _ = scope.spawn(move || rank(index))));
    assert_eq!(json_lines(str::from_utf8(&forwarded.into_inner().unwrap()).unwrap()).len(), 30);
}

/// NFS refuses a lock on a file that is open only for reading.
#[cfg(target_os = "linux")]
#[test]
fn the_lock_is_on_a_file_that_is_open_for_writing() {
    let folder = Folder::with(CABLE);
    let (mut child, _lines) = started(folder.command(&format!("{ENDLESS} --shard 1/2")), 1);
    let process = std::path::PathBuf::from(format!("/proc/{}", child.id()));
    let mut files = std::fs::read_dir(process.join("fd")).unwrap().flatten();
    let problem = files
        .find(|file| std::fs::read_link(file.path()).is_ok_and(|path| path.ends_with("p.toml")))
        .unwrap();
    let facts = std::fs::read_to_string(process.join("fdinfo").join(problem.file_name())).unwrap();
    child.kill().and_then(|()| child.wait()).unwrap();
    let flags = facts.lines().find_map(|line| line.strip_prefix("flags:")).unwrap();
    assert!(flags.ends_with('2') && folder.read("p.toml") == CABLE, "{flags}");
}
