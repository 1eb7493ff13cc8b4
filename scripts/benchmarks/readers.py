#!/usr/bin/env python3
"""Compare each reader's time and memory on a file and on one ten times as large.

Usage: readers.py PROGRAM [RECORDS [READER...]]

The smaller file has RECORDS links, cells or rows (default 100,000). What the program takes for a file
of a few records is subtracted from both. It fails if a ratio is above 20.
"""

import bz2
import json
import lzma
import math
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

Line = Callable[[int, int], str]
FEW = 16
GREATEST_RATIO = 20
# Differences in seconds and in MB that are too small to measure.
NOISE = (0.01, 1.0)
STUDY = 'duration = "1s"\nreplications = 1\npeers = { count = 2 }\noverlay = [{ kind = "pastry" }]\n'
SCENARIOS = {
    "access-log": 'workload = { kind = "trace", start = "0s", file = "file", log = { length = "5s" } }',
    "fta": 'churn = { file = "file" }',
}


def pairs(records: int) -> Iterator[tuple[int, int]]:
    """A ring in which each node is linked to the next four."""
    nodes = records // 4 + 5
    return ((record // 4, (record // 4 + record % 4 + 1) % nodes) for record in range(records))


def links(records: int, line: Line, mark: str = "\n") -> str:
    return mark.join(line(a, b) for a, b in pairs(records))


def nodes(records: int, line: Callable[[int], str], mark: str = "\n") -> str:
    return mark.join(line(node) for node in range(records // 4 + 5))


def cells(records: int) -> dict[str, dict[str, int]]:
    sites = range(math.isqrt(records))
    return {f"s{a}": {f"s{b}": 1 + abs(a - b) for b in reversed(sites)} for a in sites}


def matrix(records: int) -> str:
    rows = cells(records)
    lines = [",".join([name, *(f"{delay}ms" for delay in row.values())]) for name, row in rows.items()]
    return "\n".join([",".join(["site", *rows["s0"]]), *lines])


def pings(records: int) -> str:
    rows = (f"{a},{b},{delay}\n" * 2 for a, row in cells(records // 2).items() for b, delay in row.items())
    return "from,to,rtt_ms\n" + "".join(rows)


def gexf(records: int) -> str:
    value = '<attvalues><attvalue for="delay_ms" value="5"/></attvalues>'
    declared = nodes(records, lambda node: f'<node id="{node}"/>')
    edges = links(records, lambda a, b: f'<edge source="{a}" target="{b}">{value}</edge>')
    return f"<gexf><graph><nodes>{declared}</nodes><edges>{edges}</edges></graph></gexf>"


def sndlib(records: int) -> str:
    declared = nodes(records, lambda node: f'<node id="{node}"/>')
    edges = links(records, lambda a, b: f"<link><source>{a}</source><target>{b}</target></link>")
    return f"<network><networkStructure><nodes>{declared}</nodes><links>{edges}</links></networkStructure></network>"


def node_link(records: int) -> str:
    declared = nodes(records, lambda node: f'{{"id": {node}}}', ",\n")
    edges = links(records, lambda a, b: f'{{"source": {a}, "target": {b}, "dist": 5, "load": NaN}}', ",\n")
    return f'{{"nodes": [{declared}], "edges": [{edges}]}}'


def ns2(records: int) -> str:
    declared = f"for {{set i 0}} {{$i < {records // 4 + 5}}} {{incr i}} {{ set n($i) [$ns node] }}"
    link = "$ns duplex-link $n([lindex $t 0]) $n([lindex $t 1]) 1Mb [lindex $t 2] DropTail"
    edges = links(records, lambda a, b: f"{{{a} {b} 5ms}}")
    return f"{declared}\nforeach t {{\n{edges}\n}} {{ {link} }}"


def edge_list(records: int) -> str:
    return links(records, lambda a, b: f"{a} {b} {{'delay_ms': 5.0}}")


def access_log(records: int) -> str:
    def line(client: int, page: int) -> str:
        date = f"05/Jan/2026:{client // 3600 % 24:02}:{client // 60 % 60:02}:{client % 60:02} +0000"
        return f'h{client} - - [{date}] "GET /{page} HTTP/1.1" 200 1200 "-" "agent"'

    return links(records, line)


def fta(records: int) -> str:
    rows = (f" {n // 8}\t \t{1 - n % 2}\t \t{n % 8}\t{n % 8 + 1}\n" for n in range(records))
    return "node_id  event_type  event_start_time  event_stop_time\n" + "".join(rows)


FILES: dict[str, Callable[[int], str | bytes]] = {
    "matrix": matrix,
    "json-matrix": lambda records: json.dumps({"data": cells(records)}),
    "pings": pings,
    "node-link": node_link,
    "gexf": gexf,
    "sndlib": sndlib,
    "ns2": ns2,
    "caida": lambda records: links(records, lambda a, b: f"{a}|{b}|-1|bgp"),
    "edge-list": edge_list,
    "snap": lambda records: "# FromNodeId\tToNodeId\n" + links(records, lambda a, b: f"{a}\t{b}"),
    "access-log": access_log,
    "fta": fta,
    "xz": lambda records: lzma.compress(edge_list(records).encode(), preset=1),
    "bzip2": lambda records: bz2.compress(edge_list(records).encode()),
}


def cost(program: Path, reader: str, records: int) -> tuple[float, float]:
    """The seconds of processor time, which other work disturbs less than the clock, and the peak MB."""
    with tempfile.TemporaryDirectory() as folder:
        content = FILES[reader](records)
        Path(folder, "file").write_bytes(content.encode() if isinstance(content, str) else content)
        arguments = ["topology", "file", *(["--format", "pings"] if reader == "pings" else [])]
        if reader in SCENARIOS:
            Path(folder, "s.toml").write_text(STUDY + SCENARIOS[reader])
            arguments = ["run", "s.toml", "--out", "out", "--no-plots", "--quiet"]
        command = ["time", "--format=%U %S %M", str(program), *arguments]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{reader} failed on {records} records:\n{done.stderr}")
    user, system, kibibytes = map(float, done.stderr.split()[-3:])
    return user + system, kibibytes * 1024 / 1e6


def main(program: Path, records: int, readers: list[str]) -> bool:
    print(f"{'reader':12} {'seconds':>8} {'ratio':>6} {'MB':>7} {'ratio':>6}")
    ratios = []
    for reader in readers:
        base, small, large = (cost(program, reader, count) for count in (FEW, records, 10 * records))
        time, memory = ((large[k] - base[k]) / max(small[k] - base[k], NOISE[k]) for k in (0, 1))
        print(f"{reader:12} {large[0]:8.2f} {time:6.1f} {large[1]:7.0f} {memory:6.1f}", flush=True)
        ratios += [time, memory]
    return max(ratios) <= GREATEST_RATIO


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    size = int(sys.argv[2]) if len(sys.argv) > 2 else 100_000
    sys.exit(not main(Path(sys.argv[1]).resolve(), size, sys.argv[3:] or list(FILES)))
