#!/usr/bin/env python3
"""Compare the memory that `check` expects of a run with the run's measured peak, for every overlay."""

import argparse
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from measure import PROGRAM, measure, simulate
from overlays import LARGE_UNDERLAY, WIDE_LINKS, lookups

MOST_FACTOR = 2.0
UNITS = {"MB": 1e6, "GB": 1e9, "TB": 1e12}
CONTENT = ["gnutella", "pastry", "rosary", "chord", "kademlia"]
LOOKUPS = ["pastry", "chord", "kademlia", "dks", "magicsquare"]


def joining(kind: str, peers: int, more: str = "", start: str = "join") -> str:
    """Half a minute of joining, as long to settle, and as long of requests."""
    return (
        f'duration = "90s"\npeers = {{ count = {peers}, join_window = "30s", start = "{start}" }}\n'
        f'workload.start = "60s"\n{WIDE_LINKS}{more}[[overlay]]\nkind = "{kind}"\n'
    )


def cases(scale: float) -> Iterator[tuple[str, str]]:
    few, some, many = (round(peers * scale) for peers in (300, 3_000, 20_000))
    for kind in CONTENT:
        peers = some // 3 if kind == "gnutella" else some
        yield f"{kind}, {few:,} peers, content", joining(kind, few)
        yield f"{kind}, {peers:,} peers, content", joining(kind, peers)
        yield f"{kind}, {few:,} peers, 20,000 objects", joining(
            kind, few, 'content = { objects = 20000, size = "1kB" }\n'
        )
    for kind in LOOKUPS:
        yield f"{kind}, {some:,} peers, lookups", joining(kind, some, 'workload.kind = "lookups"\n')
        yield f"{kind}, {many:,} peers, converged", lookups(kind, many, count=many)
    yield f"rosary, {some:,} peers, converged", joining("rosary", some, start="converged")
    yield f"gnutella, {few:,} peers, a request in 3 s", joining("gnutella", few, 'workload.interval = "3s"\n')
    yield f"pastry, {some:,} peers, 10 lookups a second", lookups("pastry", some, count=100 * some)
    yield f"pastry, {few:,} peers, 50,100 routers", lookups("pastry", few, count=few, more=LARGE_UNDERLAY)
    yield f"kademlia, {some:,} peers, k = 5", joining("kademlia", some) + "k = 5\n"
    yield f"gnutella, {some * 2 // 3:,} peers, two tiers", joining("gnutella", some * 2 // 3) + "ultrapeers = 0.1\n"
    for kind in ("gossipsub", "floodsub"):
        for size in ("500B", "128KiB"):
            more = f'workload.kind = "broadcast"\nworkload.broadcast = {{ size = "{size}", gap = "4s" }}\n'
            yield f"{kind}, {some // 3:,} peers, {size}", joining(kind, some // 3, more, start="converged")
    for items in (10_000, 100_000):
        ranges = f'workload.kind = "ranges"\nworkload.items = {items}\n'
        yield f"magicsquare, {few:,} peers, {items:,} items", joining("magicsquare", few, ranges)


def expected_bytes(program: Path, scenario: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "scenario.toml")
        file.write_text(scenario)
        number, unit = re.findall(r"([\d.]+) ([MGT]B)", measure(program, "check", file).output)[0]
    return float(number) * UNITS[unit]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", default="", help="a pattern that a case's name must contain")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the numbers of peers")
    parser.add_argument("--program", type=Path, default=PROGRAM)
    args = parser.parse_args()
    ratios = []
    for name, scenario in cases(args.scale):
        if re.search(args.only, name):
            expected, peak = expected_bytes(args.program, scenario), simulate(args.program, scenario).cost.peak_bytes
            ratios.append(expected / peak)
            print(f"{name}: expected {expected / 1e6:,.0f} MB, measured {peak / 1e6:,.0f} MB: {ratios[-1]:.2f}", flush=True)
    print(f"The estimate is {min(ratios):.2f} to {max(ratios):.2f} times the peak.")
    if max(max(ratios), 1 / min(ratios)) > MOST_FACTOR:
        sys.exit(f"It is wrong by more than a factor of {MOST_FACTOR:g}.")


if __name__ == "__main__":
    main()
