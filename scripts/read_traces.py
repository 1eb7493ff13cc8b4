#!/usr/bin/env python3
"""Read a results folder with pandas: how each overlay's requests were answered.

Usage: read_traces.py DIR
"""

import argparse
import json
from pathlib import Path

import pandas as pd  # type: ignore[import-untyped, unused-ignore]


def read_queries(run: Path) -> pd.DataFrame:
    """The requests of one run after its warm-up, labelled with the run's settings."""
    info = json.loads((run / "run.json").read_text(encoding="utf-8"))
    # Hexadecimal keys such as 1e10 must not be read as numbers.
    queries = pd.read_csv(run / "queries.csv", dtype={"key": str})
    warmup_s = pd.Timedelta(info["shape"]["warmup"]).total_seconds()
    point = [f"{swept['key']}={swept['value']}" for swept in info["sweep"]]
    measured = queries[queries["time_s"] >= warmup_s]
    return measured.assign(overlay=" ".join([info["overlay"], *point]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("dir", type=Path, help="the folder that `overlaysim run` wrote")
    results: Path = parser.parse_args().dir

    traces = sorted(results.glob("runs/*/queries.csv"))
    if not traces:
        parser.error(f"{results} has no runs/*/queries.csv")

    summary = pd.read_csv(results / "summary.csv")
    headline = summary["metric"].isin(["response_mean_s", "hit_ratio"])
    print(summary[headline].to_string(index=False), end="\n\n")

    queries = pd.concat(read_queries(trace.parent) for trace in traces)
    answered = queries[queries["outcome"] == "ok"]
    by_source = answered.groupby(["overlay", "via"])["response_s"]
    print(by_source.agg(["count", "mean", "median", "max"]).to_string())


if __name__ == "__main__":
    main()
