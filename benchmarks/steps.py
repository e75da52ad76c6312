"""Runs each step of a benchmark as a process of its own.

A child's peak memory counts its parent's, so a benchmark imports what is large only inside its steps.
"""

import json
import logging
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any


def measure(module: str, *arguments: object) -> dict[str, Any]:
    """What the process prints, with its whole time and its peak memory."""
    began = time.perf_counter()
    command = [sys.executable, "-m", f"benchmarks.{module}", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return json.loads(output.splitlines()[-1]) | {"seconds": time.perf_counter() - began, "peak_mb": megabytes}


def step(function: Callable[..., dict[str, Any]], *arguments: object) -> dict[str, Any]:
    """`function` must be in the module that is run, and gets its arguments as text."""
    module = sys.modules["__main__"].__spec__.name.removeprefix("benchmarks.")
    return measure(module, "--step", function.__name__, *arguments)


def serve(main: Callable[..., None]) -> None:
    """Do the step that the command line names, or else `main`."""
    match sys.argv[1:]:
        case ["--step", name, *arguments]:
            logging.disable(logging.WARNING)
            print(json.dumps(getattr(sys.modules["__main__"], name)(*arguments)))
        case arguments:
            main(*arguments)


def print_table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print("\n| " + " | ".join(heads) + " |\n" + "|---" * len(heads) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)


def cost(result: dict[str, Any]) -> tuple[str, str]:
    return f"{result['seconds']:.1f} s", f"{result['peak_mb']:,.0f} MB"
