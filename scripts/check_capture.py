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
LOSSY_WITH_SACK = """
tcp = { sack = true, delayed_ack = "40ms" }
underlay.access.loss = 0.03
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
            row["destination"] == PEER if row["event"] == "deliver" else row["from"] == host and row["cause"] != "loss"
            for row in csv.DictReader(packets)
        )


def check(program: str, sack: bool) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        scenario, out = Path(folder, "capture.toml"), Path(folder, "out")
        scenario.write_text(LOSSY_WITH_SACK + SCENARIO if sack else SCENARIO)
        command = [program, "run", str(scenario), "--out", str(out), "--no-plots", "--quiet"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        capture = next(out.glob(f"runs/*/peer-{PEER}.pcap"))
        packets, expected, bad = count(capture, "frame"), traced(capture.parent), count(capture, BAD)
        queries, hits = (count(capture, f"gnutella.header.payload == {kind}") for kind in ["0x80", "0x81"])
        blocks = count(capture, "tcp.options.sack_le > tcp.ack && tcp.options.sack_re > tcp.options.sack_le")
        permitted, opening = count(capture, "tcp.options.sack_perm"), count(capture, "tcp.flags.syn == 1")
    print(f"{packets} packets captured, {expected} traced; {queries} with queries, {hits} with hits; {bad} bad")
    print(f"{permitted} of {opening} SYNs permit SACK; {blocks} packets have blocks")
    has_options = blocks > 0 and permitted == opening if sack else blocks == permitted == 0
    return packets == expected and queries > 0 and hits > 0 and bad == 0 and has_options


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: check_capture.py PROGRAM")
    sys.exit(not all(check(sys.argv[1], sack) for sack in [False, True]))
