#!/usr/bin/env python3
"""Measure GossipSub on the scenario `gossipsub-block`: its time beside Shadow's, and its memory at size."""

import argparse
from pathlib import Path

from measure import PROGRAM, built_in, simulate, spread

# rust-libp2p inside Shadow 3.3.0 on the same case, on one core of the machine of docs/performance.md.
SHADOW_S = 158.0
REPEATS = 5


def block(peers: int) -> str:
    return built_in("gossipsub-block").replace("count = 200", f"count = {peers}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peers", type=int, nargs="?", default=10_000, help="of the large run; 0 leaves it out")
    parser.add_argument("--program", type=Path, default=PROGRAM)
    args = parser.parse_args()
    times = [simulate(args.program, block(200)).cost.wall_s for _ in range(REPEATS)]
    print(f"200 peers: {spread(times)} s, which is {spread([SHADOW_S / time for time in times])} times Shadow's speed")
    if args.peers:
        run = simulate(args.program, block(args.peers))
        print(
            f"{args.peers:,} peers: {run.cost.wall_s:.0f} s, {run.cost.peak_bytes / 1e6:,.0f} MB, "
            f"{float(run.metrics['packet_hops']) / 1e6:.0f} M packet-hops, delivery {run.metrics['delivery_ratio']}"
        )


if __name__ == "__main__":
    main()
