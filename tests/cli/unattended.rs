//! Signals, resuming, job arrays and shared output.

use std::io::{BufRead, BufReader, Read};
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdout, Command, Stdio};

use approx::assert_relative_eq;

use crate::studies::{GRID, answers};
use crate::{CABLE, Folder, assert_refusal, json_lines, number, succeeded};

const ENDLESS: &str = "sweep p.toml --vary offset=0:0.5:1e6 --json";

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
    for (name, status) in [("INT", 130), ("TERM", 143), ("HUP", 129)] {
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
            output.status.code() == Some(status)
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

/// A tank spins up, and carries a bead round by half the square of the time.
#[test]
fn a_killed_simulation_is_resumed() {
    let folder = Folder::with(wordy(
        "equation = 'stokes'\n[probes]\n[[boundary]]\ncircle = { center = [0, 0], radius = 1 }\nvelocity = ['-time*y', 'time*x']\n\
         [[boundary]]\nname = 'bead'\ncircle = { center = [0.5, 0], radius = 0.1 }\nforce = [0, 0]",
    ));
    for outputs in ["-o out.csv", "-o out.csv -o paths.png"] {
        let simulate = format!("simulate p.toml --until 3 --frames 24 --json {outputs}");
        kill(&folder, &simulate);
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

#[test]
fn the_tasks_of_a_job_array_share_the_sweep_and_a_lone_process_says_so() {
    let folder = Folder::with(CABLE);
    let run = |variables: &str| {
        let mut command =
            folder.command(&format!("sweep p.toml {GRID} --shard auto --json --output out.csv"));
        let variables = variables.split(' ').map(|pair| pair.split_once('=').unwrap());
        command.env_clear().envs(
            variables.map(|(name, value)| (format!("SLURM_{}", name.replace('@', "ARRAY_TASK_")), value)),
        );
        command.output().unwrap()
    };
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
    assert_refusal(&run("@ID=3 @MIN=1 @MAX=8 @STEP=1 @COUNT=3"), &["evenly spaced"]);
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
