#!/usr/bin/env python3
"""Run generated UDP and TCP cases in overlaysim, ns-2 and ns-3, in turn, on one thread.

Needs Debian's ns2 and, with --ns3, g++, ns3, libns3-dev and libgsl-dev.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from measure import Measurement, Rows, Run, measure, parse, simulate, spread

HERE = Path(__file__).resolve().parent
# The options of gen_case.py, and the seconds to simulate.
CASES = {
    "udp": ("--hosts 1500 --udp 1000 --stop 20", 22),
    "tcp": ("--hosts 1500 --udp 0 --tcp 1000 --tcp-bytes 1500000 --start-window 10", 60),
    "exact": ("--hosts 300 --udp 200 --stop 5 --congested 0.2", 10),
}
NS3_MODULES = ["core", "network", "internet", "point-to-point", "nix-vector-routing"]
SAME_WORK = 0.001
UDP_DELAY_S = 1e-8


def generate(case: str, seed: int, folder: Path) -> None:
    measure(sys.executable, HERE / "gen_case.py", folder, "--seed", str(seed), *CASES[case][0].split())


def flows(folder: Path, seconds: int) -> str:
    """The scenario of a generated case."""
    return (
        f'duration = "{seconds}s"\n'
        f'underlay = {{ kind = "file", file = "{folder / "links.csv"}" }}\n'
        f'traffic.file = "{folder / "flows.csv"}"\n'
    )


def ours(program: Path, folder: Path, seconds: int) -> Run:
    return simulate(program, flows(folder, seconds))


def ns2(folder: Path, seconds: int) -> Measurement:
    return measure("ns", HERE / "ns2_run.tcl", folder, str(seconds))


def ns3(folder: Path, seconds: int) -> Measurement:
    libraries = [f"-lns3-{module}" for module in NS3_MODULES]
    measure("g++", "-O2", "-std=c++17", HERE / "ns3_run.cc", "-o", folder / "ns3_run", *libraries)
    return measure(folder / "ns3_run", folder, str(seconds))


def require_same_work(mine: Rows, theirs: Rows) -> None:
    totals = [sum(int(row["received_bytes"]) for row in rows) for rows in (mine, theirs)]
    if abs(totals[0] / totals[1] - 1) > SAME_WORK:
        sys.exit(f"the simulators did not do the same work: {totals} bytes received")


def speed(args: argparse.Namespace, folder: Path) -> None:
    seconds = CASES[args.case][1]
    generate(args.case, 1, folder)
    rivals = [("ns-2", ns2, args.pairs), ("ns-3", ns3, int(args.ns3))]
    for name, rival, pairs in (rival for rival in rivals if rival[2]):
        runs = [(rival(folder, seconds), ours(args.program, folder, seconds)) for _ in range(pairs)]
        theirs, mine = runs[-1]
        require_same_work(mine.flows, parse(theirs.output))
        ratios = [other.wall_s / own.cost.wall_s for other, own in runs]
        print(f"{args.case}, {float(mine.metrics['packet_hops']):,.0f} packet-hops: {spread(ratios)} times {name}")
        for who, cost in [(name, theirs), ("overlaysim", mine.cost)]:
            print(f"  {who}: {cost.wall_s:.2f} s, {cost.peak_bytes / 1e6:.0f} MB")


def agrees(mine: dict[str, str], theirs: dict[str, str]) -> bool:
    delays = [float(row["mean_delay_s"] or 0) for row in (mine, theirs)]
    counts = all(mine[column] == theirs[column] for column in ["sent_packets", "received_packets"])
    return counts and abs(delays[0] - delays[1]) <= UDP_DELAY_S


def exact(args: argparse.Namespace, folder: Path) -> None:
    seconds = CASES["exact"][1]
    pairs: list[tuple[dict[str, str], dict[str, str]]] = []
    for seed in range(1, args.pairs + 1):
        generate("exact", seed, folder)
        pairs += zip(ours(args.program, folder, seconds).flows, parse(ns2(folder, seconds).output), strict=True)
    same = sum(agrees(*pair) for pair in pairs)
    congested = sum(theirs["sent_packets"] != theirs["received_packets"] for _, theirs in pairs)
    print(f"{same} of {len(pairs)} flows agree with ns-2; {congested} of them lose packets in queues")
    sys.exit(same != len(pairs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=CASES, help="udp and tcp measure speed; exact compares flow by flow")
    parser.add_argument("--program", type=Path, default=HERE.parents[1] / "target/release/overlaysim")
    parser.add_argument("--pairs", type=int, default=3, help="runs of each of overlaysim and ns-2")
    parser.add_argument("--ns3", action="store_true", help="also run ns-3, once")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        (exact if args.case == "exact" else speed)(args, Path(folder))


if __name__ == "__main__":
    main()
