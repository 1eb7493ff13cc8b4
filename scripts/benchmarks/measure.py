"""Running a program and measuring it, for the benchmarks in this folder."""

import csv
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

Rows = list[dict[str, str]]


@dataclass
class Measurement:
    wall_s: float
    peak_bytes: int
    output: str


@dataclass
class Run:
    """One run of overlaysim: what it cost, its row of runs.csv, and its flows if it had any."""

    cost: Measurement
    metrics: dict[str, str]
    flows: Rows


def parse(text: str) -> Rows:
    return list(csv.DictReader(text.splitlines()))


def measure(*command: str | Path) -> Measurement:
    """The wall time and peak resident memory of a whole process."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode != 0:
            sys.exit(f"{command[0]} failed:\n{errors.read()}")
        return Measurement(wall_s, usage.ru_maxrss * 1024, output.read())


def simulate(program: Path, scenario: str, threads: int = 1) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder, "scenario.toml"), Path(folder, "out")
        file.write_text("replications = 1\n" + scenario)
        options = ["--no-plots", "--quiet", "--threads", str(threads)]
        cost = measure(program, "run", file, "--out", out, *options)
        flows = [row for path in out.glob("runs/*/flows.csv") for row in parse(path.read_text())]
        return Run(cost, parse((out / "runs.csv").read_text())[0], flows)


def spread(values: list[float]) -> str:
    """The median, with the least and the greatest."""
    return f"{statistics.median(values):.2f} ({min(values):.2f} to {max(values):.2f})"
