"""Compares optiwood with one big MIP and with a rule of thumb, and measures how it grows: python -m benchmarks.run.

A child's peak memory counts its parent's, so this process loads nothing large until the runs are over.
"""

import argparse
import json
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from benchmarks.steps import measure

GAP, TIME_LIMIT, MIP_FACTOR = 0.005, 300, 30
# A solve that is stopped at once returns the greedy plan, audited.
AT_ONCE = 1e-9


def measure_case(folder: Path, is_smallest: bool, long_seconds: float) -> dict[str, dict[str, Any]]:
    results = {
        "optiwood": measure("ours", folder, 2, TIME_LIMIT, GAP),
        "one worker": measure("ours", folder, 1, TIME_LIMIT, GAP),
        "rule": measure("ours", folder, 1, AT_ONCE, GAP),
    }
    if is_smallest:
        results["long"] = measure("ours", folder, 2, long_seconds, 0)
        results["long, one worker"] = measure("ours", folder, 1, long_seconds, 0)
        seconds = MIP_FACTOR * results["optiwood"]["seconds"]
        with ThreadPoolExecutor(2) as cores:
            runs = {solver: cores.submit(measure, "mip", folder, solver, seconds, GAP) for solver in ("highs", "scip")}
        results |= {solver: run.result() for solver, run in runs.items()}
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, nargs="+", default=[200, 1000, 3000], help="the MIPs get the first alone")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--long", type=float, default=20, help="seconds for the runs that ask for a gap of 0")
    parser.add_argument("--out", type=Path, default=Path("benchmark"))
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)

    runs = []
    for sites in options.sites:
        for seed in range(options.seeds):
            with tempfile.TemporaryDirectory() as folder:
                measure("case", folder, sites, seed)
                results = measure_case(Path(folder), sites == options.sites[0], options.long)
            runs += [{"sites": sites, "seed": seed, "planner": name} | result for name, result in results.items()]
            (options.out / "runs.json").write_text(json.dumps(runs, indent=1), encoding="utf-8")
            print(f"{sites} sites, seed {seed}: {results['optiwood']['seconds']:.1f} s", file=sys.stderr, flush=True)

    from benchmarks.report import write_report

    print(write_report(options.out))


if __name__ == "__main__":
    main()
