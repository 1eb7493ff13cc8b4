#!/usr/bin/env python3
"""Measure overlay runs: their cost, growth with size, threads, a large underlay, and memory over time."""

import argparse
import tempfile
from pathlib import Path

from beside_ns import CASES, flows, generate
from measure import PROGRAM, Run, built_in, measure, simulate, spread

LOOKUPS = 1_000_000
SECONDS = 10
# Servers and the backbone keep up with the peers, so that size alone is measured.
WIDE_LINKS = "".join(f'underlay.{tier}.bandwidth = "100Gbps"\n' for tier in ["stub", "uplink", "transit", "server"])
PLANE = 'underlay.kind = "plane"\n'
LARGE_UNDERLAY = "underlay.transit_domains = 10\nunderlay.transit_routers = 10\n" \
    "underlay.stubs_per_transit = 10\nunderlay.stub_routers = 50\n"


def lookups(kind: str, peers: int, join_s: int = 0, count: int = LOOKUPS, more: str = "") -> str:
    """About `count` lookups in ten seconds, after a converged start or `join_s` of joining."""
    start = join_s + 30 if join_s else 0
    how = f'peers.join_window = "{join_s}s"' if join_s else 'peers.start = "converged"'
    return (
        f'duration = "{start + SECONDS + 2}s"\npeers.count = {peers}\n{how}\n{WIDE_LINKS}{more}'
        f'workload = {{ kind = "lookups", start = "{start}s", stop = "{start + SECONDS}s", '
        f'interval = "{peers * SECONDS / count}s" }}\n'
        f'trace = {{ links = false, peers = false }}\n[[overlay]]\nkind = "{kind}"\n'
    )


def set_up_only(scenario: str) -> str:
    return 'duration = "1us"\n' + scenario.split("\n", 1)[1]


def describe(args: argparse.Namespace, peers: int, scenario: str) -> None:
    set_up = simulate(args.program, set_up_only(scenario)).cost
    run = simulate(args.program, scenario)
    hops, cost = float(run.metrics["packet_hops"]), run.cost
    print(
        f"{args.overlay}, {peers:,} peers: set-up {set_up.wall_s:.2f} s, all {cost.wall_s:.1f} s, "
        f"{cost.peak_bytes / 1e6:,.0f} MB ({cost.peak_bytes / peers / 1e3:.1f} kB a peer), "
        f"{hops / 1e6:.0f} M packet-hops at {(cost.wall_s - set_up.wall_s) / hops * 1e9:.0f} ns, "
        f"{float(run.metrics['queries']):,.0f} lookups, success {float(run.metrics['success_ratio']):.4f}, "
        f"{float(run.metrics['hops_mean']):.2f} hops",
        flush=True,
    )


def scale(args: argparse.Namespace) -> None:
    """A converged start and one lookup for each peer, at each size."""
    for peers in args.peers or [1_000, 10_000, 100_000, 1_000_000]:
        describe(args, peers, lookups(args.overlay, peers, count=peers))


def hop_cost(program: Path, scenario: str) -> float:
    """The nanoseconds of a packet-hop, without the set-up."""
    set_up = simulate(program, set_up_only(scenario)).cost.wall_s
    run = simulate(program, scenario)
    return (run.cost.wall_s - set_up) / float(run.metrics["packet_hops"]) * 1e9


def growth(args: argparse.Namespace) -> None:
    """The cost of a packet-hop at two sizes, in turn."""
    sizes = args.peers or [10_000, 100_000]
    pairs = [[hop_cost(args.program, lookups(args.overlay, peers, count=peers)) for peers in sizes] for _ in range(5)]
    for place, peers in enumerate(sizes):
        print(f"{peers:,} peers: {spread([pair[place] for pair in pairs])} ns")
    print(f"It grows {spread([pair[-1] / pair[0] for pair in pairs])} times")


def costs(args: argparse.Namespace) -> None:
    """What a packet-hop costs, set-up included, in four kinds of overlay run and with plain flows, in turn."""
    with tempfile.TemporaryDirectory() as folder:
        for case in ("udp", "tcp"):
            generate(case, 1, Path(folder, case))
        scenarios = {
            "UDP flows": flows(Path(folder, "udp"), CASES["udp"][1]),
            "TCP flows": flows(Path(folder, "tcp"), CASES["tcp"][1]),
            "Gnutella's floods": 'duration = "500s"\n[[overlay]]\nkind = "gnutella"\n',
            "Chord's upkeep": 'duration = "80s"\npeers = { count = 2000, start = "converged" }\n'
            'workload.kind = "lookups"\n[[overlay]]\nkind = "chord"\n',
            "Pastry's joins": lookups("pastry", 5_000, join_s=100, count=5_000),
            "GossipSub's blocks": built_in("gossipsub-block"),
        }
        rounds = [{name: simulate(args.program, text) for name, text in scenarios.items()} for _ in range(3)]
    for name in scenarios:
        runs = [each[name] for each in rounds]
        print(f"{name}: {spread([run.cost.wall_s / float(run.metrics['packet_hops']) * 1e9 for run in runs])} ns")


def join(args: argparse.Namespace) -> None:
    """Joins by messages over 100 s."""
    for peers in args.peers or [100_000]:
        describe(args, peers, lookups(args.overlay, peers, join_s=100, count=peers))


def routers(args: argparse.Namespace) -> None:
    """An underlay of 50,100 routers."""
    for peers in args.peers or [20_000]:
        describe(args, peers, lookups(args.overlay, peers, count=100_000, more=LARGE_UNDERLAY))


def broadcasts(peers: int) -> str:
    """Ten GossipSub messages of 10 kB among three regions."""
    delays = '[["5ms", "40ms", "100ms"], ["40ms", "5ms", "75ms"], ["100ms", "75ms", "5ms"]]'
    return (
        f'duration = "50s"\npeers = {{ count = {peers}, start = "converged" }}\ntcp.sack = true\n'
        f'underlay = {{ kind = "sites", delays = {delays}, access = {{ bandwidth = "50Mbps", queue = 1000 }} }}\n'
        'workload = { kind = "broadcast", start = "10s", broadcast = { size = "10kB", gap = "4s", count = 10 } }\n'
        'trace = { links = false, peers = false }\n[[overlay]]\nkind = "gossipsub"\n'
    )


def compare_threads(args: argparse.Namespace, title: str, scenario: str) -> None:
    pairs = [[simulate(args.program, scenario, count) for count in (1, 2)] for _ in range(3)]
    if any(one.metrics != two.metrics for one, two in pairs):
        raise SystemExit("the results differ")
    ratios = [one.cost.wall_s / two.cost.wall_s for one, two in pairs]
    print(f"{title}: two threads are {spread(ratios)} times one, which takes {pairs[0][0].cost.wall_s:.1f} s")


def threads(args: argparse.Namespace) -> None:
    """One thread and two, in turn: a million lookups on routers and on a plane, and GossipSub on a matrix."""
    for peers in args.peers or [20_000]:
        compare_threads(args, f"{peers:,} peers on routers", lookups(args.overlay, peers))
        compare_threads(args, f"{peers:,} peers on a plane", lookups(args.overlay, peers, more=PLANE))
    for peers in args.peers or [5_000]:
        compare_threads(args, f"{peers:,} GossipSub peers on a matrix", broadcasts(peers))


def cores(args: argparse.Namespace) -> None:
    """Three long runs on two cores, with the spare core handed on and without. The ideal is 1.33."""
    for peers in args.peers or [20_000]:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "scenario.toml")
            file.write_text("replications = 3\n" + lookups(args.overlay, peers))
            options: list[str | Path] = ["--out", Path(folder, "out"), "--force", "--no-plots", "--quiet", "--jobs", "2"]
            command: list[str | Path] = [args.program, "run", file, *options]
            ratios = [measure(*command, "--threads", "1").wall_s / measure(*command).wall_s for _ in range(3)]
        print(f"{peers:,} peers: handing on the spare core is {spread(ratios)} times as fast")


def under_churn(args: argparse.Namespace, peers: int, seconds: int) -> Run:
    churn = 'churn.uptime = { dist = "exponential", mean = "10min" }\n' \
        'churn.downtime = { dist = "exponential", mean = "2min" }\n'
    overlay = f'[[overlay]]\nkind = "{args.overlay}"\n'
    return simulate(args.program, f'duration = "{seconds}s"\npeers.count = {peers}\n{churn}{overlay}')


def memory(args: argparse.Namespace) -> None:
    """Peak memory under steady churn, for 1,000 s and for ten times as long."""
    for peers in args.peers or [500]:
        short, long = (under_churn(args, peers, seconds).cost.peak_bytes for seconds in (1_000, 10_000))
        print(f"{args.overlay}, {peers:,} peers: {short / 1e6:.1f} MB, then {long / 1e6:.1f} MB: {long / short:.2f} times")


def main() -> None:
    benchmarks = {benchmark.__name__: benchmark for benchmark in [scale, growth, costs, join, routers, threads, cores, memory]}
    parser = argparse.ArgumentParser(description=__doc__)
    about = " ".join(f"{name}: {benchmark.__doc__}" for name, benchmark in benchmarks.items())
    parser.add_argument("benchmark", choices=benchmarks, help=about)
    parser.add_argument("peers", type=int, nargs="*", help="sizes, in place of the benchmark's own")
    parser.add_argument("--overlay", default="pastry")
    parser.add_argument("--program", type=Path, default=PROGRAM)
    args = parser.parse_intermixed_args()
    benchmarks[args.benchmark](args)


if __name__ == "__main__":
    main()
