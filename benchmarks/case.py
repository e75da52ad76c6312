"""Writes one synthetic case: python -m benchmarks.case FOLDER SITES SEED."""

import sys

import optiwood as ow
from optiwood.examples.forest import Size, generate


def main(folder: str, sites: str, seed: str) -> None:
    ow.Case(**generate(Size.of(int(sites)), int(seed))).write(folder)
    ow.solve(ow.example("tiny"), gap=0.1)  # So that no run pays for compiling.
    print("{}")


if __name__ == "__main__":
    main(*sys.argv[1:])
