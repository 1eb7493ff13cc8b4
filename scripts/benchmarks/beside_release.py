#!/usr/bin/env python3
"""Time the first release's default scenario beside a build of that release, on one core or on all."""

import argparse
import os
import tempfile
from pathlib import Path

from measure import PROGRAM, REPOSITORY, measure, spread

RELEASE = "6c53c97"


def seconds(program: Path, scenario: Path, replications: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        more = ["--set", f"replications={replications}"]
        return measure(program, "run", scenario, "--out", Path(folder, "out"), "--quiet", *more).wall_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help=f"the program of commit {RELEASE}")
    parser.add_argument("--core", type=int, help="the one core to use")
    parser.add_argument("--pairs", type=int, default=3)
    parser.add_argument("--replications", type=int, default=3)
    parser.add_argument("--program", type=Path, default=PROGRAM)
    args = parser.parse_args()
    if args.core is not None:
        os.sched_setaffinity(0, {args.core})
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder, "default.toml")
        scenario.write_text(measure("git", "-C", REPOSITORY, "show", f"{RELEASE}:scripts/scenarios/default.toml").output)
        programs = [args.release, args.program]
        pairs = [[seconds(program, scenario, args.replications) for program in programs] for _ in range(args.pairs)]
    print(f"{spread([old / new for old, new in pairs])} times as fast; {spread([new for _, new in pairs])} s")


if __name__ == "__main__":
    main()
