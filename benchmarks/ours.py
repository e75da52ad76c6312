"""One solve by optiwood, as a process of its own: python -m benchmarks.ours CASE WORKERS SECONDS GAP."""

import json
import logging
import sys
import time


def main(folder: str, workers: str, seconds: str, gap: str) -> None:
    marks = {"start": time.perf_counter()}

    class RootWatch(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.getMessage().startswith("The root is surveyed"):
                marks.setdefault("bound", time.perf_counter())

    import optiwood as ow

    logging.getLogger("optiwood.engine.root").setLevel(logging.INFO)
    logging.getLogger("optiwood").addHandler(RootWatch())
    solve = ow.solve
    marks["import"] = time.perf_counter()
    case = ow.read_case(folder)
    marks["read"] = time.perf_counter()

    gaps: list[tuple[float, float]] = []

    def watch(progress: ow.Progress) -> None:
        if progress.stage in ("profit", "auditing") and progress.gap is not None:
            gaps.append((progress.seconds, progress.gap))
        if progress.stage != "building":
            marks.setdefault("search" if progress.stage == "auditing" else "build", time.perf_counter())

    plan = solve(case, gap=float(gap), time_limit=float(seconds), workers=int(workers), progress=watch)
    marks["audit"] = time.perf_counter()
    names, times = list(marks), list(marks.values())
    phases = {name: end - start for name, start, end in zip(names[1:], times, times[1:], strict=False)}
    contracts = [level for priority, level in plan.summary["priorities"].items() if priority != "0"]
    filled = sum(level["delivered_m3"] for level in contracts) / sum(level["ordered_m3"] for level in contracts)
    outcome = {"status": plan.status, "profit": plan.profit, "gap": plan.gap, "filled": filled, "gaps": gaps}
    print(json.dumps(outcome | phases))


if __name__ == "__main__":
    main(*sys.argv[1:])
