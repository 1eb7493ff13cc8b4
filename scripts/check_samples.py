#!/usr/bin/env python3
"""Check the importers against a folder of real files and its MANIFEST.csv.

Usage: check_samples.py PROGRAM SAMPLES_DIR

For every topology in the manifest: its counts and its path, and that its exports read back the same,
in the program and in networkx. Then a small comparison runs on the smallest file of each format, and
the availability trace and the request logs are replayed.
"""

import csv
import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import networkx

Row = dict[str, str]

# What the program's rules make of one unit of the manifest's path_unit, in seconds.
SECONDS_PER_UNIT = {"ms": 1e-3, "km": 5e-6, "plane units": 5e-6, "RTT ms": 0.5e-3, "RTT s": 0.5}
MATRICES = {"king-p2psim", "latency-matrix"}
NOT_TOPOLOGIES = {"gtitm-ev", "churn-avt", "request-trace"}
TIMEOUT_S = 600

SMALL_STUDY = """
duration = "60s"
replications = 1
peers = { count = 40, join_window = "20s" }
content = { objects = 20, size = "10kB" }
"""
USUAL_REQUESTS = '[workload]\nstart = "35s"\ninterval = "10s"\n'


class Mismatch(Exception):
    """The program's answer is not the expected one."""


def expect(holds: bool, what: str) -> None:
    if not holds:
        raise Mismatch(what)


def matrix_unit(row: Row) -> str | None:
    """The unit of a square matrix, whose file does not state one."""
    return row["path_unit"].split()[1] if row["path_unit"].startswith("RTT") else None


def path_options(row: Row) -> list[str]:
    if not row["path_from"]:
        return []
    unit = matrix_unit(row)
    units = ["--delay-unit", unit, "--round-trip", "true"] if unit else []
    return ["--path", row["path_from"].split(" (")[0], row["path_to"].split(" (")[0], *units]


class Checker:
    def __init__(self, program: str, samples: Path, scratch: Path) -> None:
        self.program, self.samples, self.scratch = program, samples, scratch

    def call(self, *arguments: str | Path) -> str:
        done = subprocess.run(
            [self.program, *arguments], capture_output=True, text=True, timeout=TIMEOUT_S, check=False
        )
        expect(done.returncode == 0, f"exit code {done.returncode}: {done.stderr.strip()}")
        return done.stdout

    def describe(self, file: Path, *options: str | Path) -> Any:
        return json.loads(self.call("topology", file, "--json", *options))

    def counts_and_path(self, row: Row) -> None:
        found = self.describe(self.samples / row["file"], *path_options(row))
        for key in ["nodes", "links", "components", "largest_component"]:
            expect(not row[key] or found[key] == int(row[key]), f"{key} {found[key]}, not {row[key]}")
        if not row["path_value"]:
            return
        unit = row["path_unit"].split(" (")[0]
        key = "path_weight" if unit == "routing weight" else "path_delay_s"
        wanted = float(row["path_value"]) * SECONDS_PER_UNIT.get(unit, 1)
        expect(math.isclose(found[key], wanted, rel_tol=1e-8), f"{key} {found[key]}, not {wanted}")

    def exports(self, row: Row) -> None:
        graphml, table = self.scratch / "export.graphml", self.scratch / "export.csv"
        options = path_options(row)
        for export in [graphml, table]:
            before = self.describe(self.samples / row["file"], *options, "--export", export)
            if export == table and before["links"] == 0:
                continue
            after = self.describe(export, *options)
            for key in ["links", "path_delay_s", "path_weight"]:
                expect(after.get(key) == before.get(key), f"{key} differs in {export.name}")
        graph = networkx.read_graphml(graphml)
        expect(len(graph) == before["nodes"], "networkx finds other nodes")
        expect(networkx.Graph(graph).size() == before["links"], "networkx finds other links")
        if options:
            delay = networkx.dijkstra_path_length(graph, options[1], options[2], weight="delay_s")
            expect(math.isclose(delay, before["path_delay_s"]), "networkx finds another delay")

    def simulate(self, overlays: list[str], settings: str) -> None:
        scenario, out = self.scratch / "scenario.toml", self.scratch / "results"
        tables = "".join(f'[[overlay]]\nkind = "{kind}"\n' for kind in overlays)
        scenario.write_text(SMALL_STUDY + settings + tables)
        self.call("run", scenario, "--out", out, "--force", "--no-plots", "--quiet")
        runs = list(csv.DictReader((out / "runs.csv").read_text().splitlines()))
        expect(len(runs) == len(overlays), f"{len(runs)} runs")
        for run in runs:
            expect(float(run["answered"]) > 0, f"{run['overlay']} answered nothing")

    def file_key(self, row: Row) -> str:
        return f"file = {json.dumps(str(self.samples / row['file']))}\n"

    def underlay(self, row: Row) -> str:
        unit = matrix_unit(row)
        units = f'delay_unit = "{unit}"\nround_trip = true\n' if unit else ""
        return f'[underlay]\nkind = "file"\n{self.file_key(row)}{units}'

    def checks(self, rows: list[Row]) -> Iterator[tuple[str, Callable[[], None]]]:
        topologies = [row for row in rows if row["format"] not in NOT_TOPOLOGIES]
        for row in topologies:
            yield f"{row['file']}: counts and path", partial(self.counts_and_path, row)
            if row["format"] not in MATRICES:
                yield f"{row['file']}: exports", partial(self.exports, row)
        linked = [row for row in topologies if row["links"] != "0"]
        smallest = {row["format"]: row for row in sorted(linked, key=lambda row: -int(row["nodes"]))}
        for row in smallest.values():
            settings = self.underlay(row) + USUAL_REQUESTS
            comparison = partial(self.simulate, ["gnutella", "pastry", "rosary"], settings)
            yield f"{row['file']}: comparison", comparison
        for row in rows:
            if row["format"] == "churn-avt":
                churn = f'[churn]\n{self.file_key(row)}trace = {{ offset = "1d", speed = 60 }}\n'
                settings = self.underlay(smallest["king-p2psim"]) + USUAL_REQUESTS + churn
                yield f"{row['file']}: Pastry on King", partial(self.simulate, ["pastry"], settings)
            elif row["format"] == "request-trace":
                log = 'kind = "trace"\nstart = "35s"\nlog = { length = "10min", speed = 30 }\n'
                settings = f"[workload]\n{self.file_key(row)}{log}"
                yield f"{row['file']}: Rosary", partial(self.simulate, ["rosary"], settings)


def main(program: str, samples: Path) -> bool:
    rows = list(csv.DictReader((samples / "MANIFEST.csv").read_text().splitlines()))
    passed = failed = 0
    with tempfile.TemporaryDirectory() as scratch:
        for name, check in Checker(program, samples, Path(scratch)).checks(rows):
            try:
                check()
                passed += 1
            except (Mismatch, subprocess.TimeoutExpired) as fault:
                print(f"{name}: {fault}")
                failed += 1
    print(f"{passed} of {passed + failed} checks pass")
    return failed == 0


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    sys.exit(not main(sys.argv[1], Path(sys.argv[2]).resolve()))
