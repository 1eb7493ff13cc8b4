#!/usr/bin/env python3
"""Check a capture of a Gnutella peer with tshark, against the same run's packet trace."""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

PEER = "3"
SCENARIO = f"""
duration = "120s"
replications = 1
peers = {{ count = 20, join_window = "10s" }}
content = {{ objects = 20, size = "5kB" }}
workload = {{ start = "20s", interval = "10s" }}
trace = {{ pcap = [{PEER}], packets = true }}
[[overlay]]
kind = "gnutella"
"""
CHECKSUMS = [option for layer in ["ip", "udp", "tcp"] for option in ["-o", f"{layer}.check_checksum:TRUE"]]
BAD = "_ws.malformed || ip.checksum.status != 1 || udp.checksum.status != 1 || tcp.checksum.status != 1"


def count(capture: Path, display_filter: str) -> int:
    command = ["tshark", "-n", "-r", str(capture), *CHECKSUMS, "-Y", display_filter]
    return len(subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines())


def traced(run: Path) -> int:
    """The packets that the peer's host put on its link, and those delivered to it."""
    with (run / "peers.csv").open() as peers:
        host = next(row["host"] for row in csv.DictReader(peers) if row["peer"] == PEER)
    with (run / "packets.csv").open() as packets:
        return sum(
            row["destination"] == PEER if row["event"] == "deliver" else row["from"] == host
            for row in csv.DictReader(packets)
        )


def main(program: str) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        scenario, out = Path(folder, "capture.toml"), Path(folder, "out")
        scenario.write_text(SCENARIO)
        command = [program, "run", str(scenario), "--out", str(out), "--no-plots", "--quiet"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        capture = next(out.glob(f"runs/*/peer-{PEER}.pcap"))
        packets, expected, bad = count(capture, "frame"), traced(capture.parent), count(capture, BAD)
        queries, hits = (count(capture, f"gnutella.header.payload == {kind}") for kind in ["0x80", "0x81"])
    print(f"{packets} packets captured, {expected} traced; {queries} with queries, {hits} with hits; {bad} bad")
    return packets == expected and queries > 0 and hits > 0 and bad == 0


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: check_capture.py PROGRAM")
    sys.exit(not main(sys.argv[1]))
