"""Running a program and measuring it, for the benchmarks in this folder."""

import csv
import re
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

Rows = list[dict[str, str]]
REPOSITORY = Path(__file__).resolve().parents[2]
PROGRAM = REPOSITORY / "target/release/overlaysim"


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
    """The wall time and peak resident memory of a whole process.

    GNU time measures the memory, because a child of Python starts with Python's own peak.
    """
    start = time.perf_counter()
    done = subprocess.run(["time", "--format=%M", *command], check=False, capture_output=True, text=True)
    wall_s = time.perf_counter() - start
    if done.returncode != 0:
        sys.exit(f"{command[0]} failed:\n{done.stderr}")
    return Measurement(wall_s, int(done.stderr.split()[-1]) * 1024, done.stdout)


def built_in(name: str) -> str:
    """A built-in scenario without its replications, for `simulate`."""
    text = (REPOSITORY / f"scripts/scenarios/{name}.toml").read_text()
    return re.sub(r"(?m)^replications = .*\n", "", text)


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
