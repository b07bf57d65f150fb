#!/usr/bin/env python3
"""Reruns the experiments of Ryan and Damle with the reskel command, and prints Markdown tables."""

from __future__ import annotations

import argparse
import csv
import json
import math
import os
import random
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
STARFISH = ("starfish-heat", "starfish-flow")

Report = dict[str, Any]


@dataclass(frozen=True)
class Bench:
    """The binary under test, and how hard to work it."""

    binary: Path
    threads: int
    is_quick: bool
    folder: Path

    def size(self, nodes: int) -> int:
        """The paper's number of nodes, or a sixteenth of it in a quick run."""
        return nodes // 16 if self.is_quick else nodes

    def thread_counts(self) -> list[int]:
        return sorted({2**power for power in range(self.threads.bit_length())} | {self.threads})

    def call(self, arguments: Sequence[object], problem: str = "") -> str:
        command = [str(self.binary), *map(str, arguments)]
        done = subprocess.run(command, input=problem, capture_output=True, text=True, cwd=self.folder, check=False)
        if done.returncode != 0:
            raise SystemExit(f"{' '.join(command)}\n{done.stderr}")
        return done.stdout

    def example(self, name: str) -> str:
        return self.call(["example", name])

    def run(self, command: str, problem: str | Path, *options: object, threads: int = 0, **values: float) -> list[Report]:
        """The reports of a command on a problem's text or file, with its parameters set to `values`."""
        settings = [f"--set={name}={value}" for name, value in values.items()]
        file, text = (problem, "") if isinstance(problem, Path) else ("-", problem)
        output = self.call([command, file, "--json", "--threads", threads or self.threads, *settings, *options], text)
        return [json.loads(part) for part in (output.splitlines() if command == "sweep" else [output])]


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    def cell(value: object) -> str:
        return f"{value:.3g}" if isinstance(value, float) else f"{value:,}" if isinstance(value, int) else str(value)

    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(cell, row))} |", flush=True)


def timed(work: Callable[[], list[Report]]) -> tuple[list[Report], float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def seconds(reports: Iterable[Report], phase: str = "factor") -> float:
    return float(statistics.median(report["seconds"][phase] for report in reports))


def couette_error(path: Path) -> float:
    """The relative error of the velocities in a field file, in the 2-norm."""
    error = size = 0.0
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            if row["inside"] == "1":
                x, y, u, v = (float(row[key]) for key in ("x", "y", "velocity_x", "velocity_y"))
                turn = (4 / (x * x + y * y) - 1) / 3
                error += (u + turn * y) ** 2 + (v - turn * x) ** 2
                size += turn * turn * (x * x + y * y)
    return math.sqrt(error / size)


def accuracy(bench: Bench) -> None:
    def row(exponent: int) -> list[object]:
        fixed = f"[solver]\ncompression = 1e-{exponent}\n"
        (star,) = bench.run("solve", bench.example("starfish-flow") + fixed, nodes=bench.size(16384))
        bench.run("solve", bench.example("couette") + fixed, "--grid=200", "-o", "grid.csv", nodes=bench.size(32768))
        return [f"1e-{exponent}", star["residual"], couette_error(bench.folder / "grid.csv")]

    header = ["compression", "residual, starfish", "error, concentric circles"]
    print_table("Accuracy", header, map(row, (3, 6, 9, 12)))


def pipes(bench: Bench) -> None:
    problem = bench.example("pipes")

    def fresh(nodes: int, threads: int) -> list[Report]:
        return bench.run("sweep", problem, "--vary=holes=3:3:3", "--fresh", threads=threads, nodes=nodes)

    def by_size(nodes: int) -> list[object]:
        (bench.folder / "holes.csv").write_text("holes\n" + "3\n2\n" * 3 + "3\n")
        whole, (_, *edits) = fresh(nodes, 1), bench.run("sweep", problem, "--cases=holes.csv", threads=1, nodes=nodes)
        factor, remove, add = seconds(whole), seconds(edits[::2]), seconds(edits[1::2])
        return [nodes, factor, seconds(whole, "solve"), remove, add, factor / add, whole[0]["residual"]]

    header = ["nodes", "factor, s", "solve, s", "remove a hole, s", "add a hole, s", "factor / add", "residual"]
    print_table("Pipes, one thread", header, (by_size(bench.size(2**power)) for power in range(15, 19)))

    runs = {threads: fresh(bench.size(131072), threads) for threads in bench.thread_counts()}
    rows = (
        [threads, seconds(run), seconds(runs[1]) / seconds(run), seconds(runs[1], "solve") / seconds(run, "solve")]
        for threads, run in runs.items()
    )
    header = ["threads", "factor, s", "speed-up of factor", "speed-up of solve"]
    print_table(f"Pipes, {bench.size(131072):,} nodes", header, rows)


def posts(bench: Bench) -> None:
    generator, heights = random.Random(1), [0.0] * 8
    lines = [",".join(f"y{post}" for post in range(1, 9))]
    for move in range(101):
        heights[move % 8] = generator.uniform(-0.12, 0.12)
        lines.append(",".join(map(str, heights)))
    (bench.folder / "moves.csv").write_text("\n".join(lines))
    reports = bench.run("sweep", bench.example("posts"), "--cases=moves.csv", threads=1, nodes=bench.size(131072))
    first, *updates = (report["seconds"]["factor"] for report in reports)
    header = ["factor, s", "1st update, s", "100th update, s", "mean, s", "deviation, s", "largest residual"]
    spread = [statistics.mean(updates), statistics.stdev(updates)]
    row = [first, updates[0], updates[-1], *spread, max(report["residual"] for report in reports)]
    print_table(f"Posts, {bench.size(131072):,} nodes, one thread", header, [row])


def optimize(bench: Bench, name: str, keys: str, *options: object) -> tuple[Report, float]:
    problem = bench.example(name).replace("[optimize]", f"[optimize]\n{keys}")
    (report,), wall = timed(lambda: bench.run("optimize", problem, *options, nodes=bench.size(16384)))
    return report, wall


def optima(bench: Bench) -> None:
    def row(name: str, method: str) -> list[object]:
        report, wall = optimize(bench, name, f'method = "{method}"\nmax_iterations = 30', "--jobs", bench.threads)
        search, angles = report["optimization"], [f"{report['parameters'][key]:.4f}" for key in ("theta1", "theta2")]
        work = [len(search["history"]) - 1, search["solves"], wall, search["stop"]]
        return [name, method, f"{report['objective']:.7f}", *angles, *work]

    header = ["problem", "method", "objective", "theta1", "theta2", "steps", "solves", "seconds", "stop"]
    print_table("Optima", header, (row(name, method) for name in STARFISH for method in ("gradient", "quasi-newton")))


def schemes(bench: Bench) -> None:
    def row(label: str, *options: object) -> list[object]:
        keys = 'method = "gradient"\nmax_iterations = 3'
        return [label, *(optimize(bench, name, keys, *options)[1] for name in STARFISH)]

    choices = [(f"--jobs {jobs}", "--jobs", jobs) for jobs in reversed(bench.thread_counts())]
    rows = (row(*choice) for choice in [*choices, ("--jobs 1 --fresh", "--fresh")])
    print_table(f"Three gradient steps on {bench.threads} threads", ["scheme", "heat, s", "flow, s"], rows)


def ball(bench: Bench) -> None:
    def row(label: str, problem: str | Path, **values: float) -> list[object]:
        before, after = bench.run("sweep", problem, "--vary=height=0.1:-0.1:2", **values)  # type: ignore[arg-type]
        factor, update = seconds([before]), seconds([after])
        return [label, before["unknowns"], factor, seconds([before], "solve"), update, factor / update, after["residual"]]

    sizes = [bench.size(21000)] if bench.is_quick else [5000, 10000, 21000]
    rows = [row(f"ball, {triangles:,} triangles", bench.example("ball"), triangles=triangles) for triangles in sizes]
    if not bench.is_quick:
        rows.append(row("meshes/ball.toml", ROOT / "meshes/ball.toml"))
    header = ["problem", "unknowns", "factor, s", "solve, s", "update, s", "factor / update", "residual"]
    print_table(f"A ball moved in 3D, {bench.threads} threads", header, rows)


def landscapes(bench: Bench) -> None:
    """Also draws each landscape into the current folder."""
    count = 6 if bench.is_quick else 50

    def row(name: str) -> list[object]:
        axes = [f"--vary=theta1=-pi:pi:{count}", f"--vary=theta2=0:2*pi:{count}"]
        options = [*axes, "--jobs", bench.threads, "--output", Path(f"{name}-landscape.png").resolve()]
        reports, wall = timed(lambda: bench.run("sweep", bench.example(name), *options, nodes=bench.size(16384)))
        return [name, len(reports), sum("error" in report for report in reports), wall]

    print_table("Landscapes", ["problem", "cases", "collisions", "seconds"], map(row, STARFISH))


USUAL = (accuracy, pipes, posts, optima, schemes, ball)
EXPERIMENTS = {experiment.__name__: experiment for experiment in (*USUAL, landscapes)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"from {', '.join(EXPERIMENTS)}; by default all but the last")
    parser.add_argument("--binary", type=Path, help="the command to run; by default a release build is made")
    parser.add_argument("--threads", type=int, default=os.cpu_count() or 1)
    parser.add_argument("--quick", action="store_true", help="a sixteenth of the sizes, to check that all runs")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - EXPERIMENTS.keys():
        parser.error(f"there is no experiment {', '.join(sorted(unknown))}")
    if arguments.binary is None:
        subprocess.run(["cargo", "build", "--release"], cwd=ROOT, check=True)
    binary = arguments.binary or ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release/reskel"
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(binary.resolve(), arguments.threads, arguments.quick, Path(folder))
        for experiment in [EXPERIMENTS[name] for name in arguments.names] or USUAL:
            experiment(bench)


if __name__ == "__main__":
    main()
