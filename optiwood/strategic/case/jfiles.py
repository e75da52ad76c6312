"""J's c-files and x-files: one record for each unit and one for each schedule, with no keys and no header."""

import logging
import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from optiwood.arrays import Floats
from optiwood.errors import InputError, Problem
from optiwood.strategic.case.case import Case

log = logging.getLogger(__name__)

_COUNT = "ns"
_TO_PYTHON = bytes.maketrans(b"dD,\x1a", b"ee  ")
_EMPTY_FIELD = re.compile(rb"^\s*,|,\s*,")
_CHUNK = 500_000


def import_j(
    c_file: str | PathLike[str],
    x_file: str | PathLike[str],
    unit_vars: Sequence[str],
    schedule_vars: Sequence[str],
    *,
    problem: str | None = None,
) -> Case:
    """A case from J's text or binary files. The names are those of each record's fields, in order.

    `unit_vars` must hold `ns`, the number of schedules. It may hold `unit` and `area_ha`, which are otherwise the
    record's number and 1. Without a `problem`, the case maximises the first of `schedule_vars`.
    """
    unit_vars, schedule_vars = _names("unit_vars", unit_vars), _names("schedule_vars", schedule_vars)
    if _COUNT not in unit_vars:
        raise _refusal("unit_vars", "it has no ns", "Give that name to the field with the number of schedules.")
    if "unit" in schedule_vars:
        raise _refusal("schedule_vars", "the name unit is taken", "Call that field something else.")
    units = pd.DataFrame(_records(Path(c_file), len(unit_vars)), columns=unit_vars)
    schedules = pd.DataFrame(_records(Path(x_file), len(schedule_vars)), columns=schedule_vars, copy=False)
    counts = units.pop(_COUNT).to_numpy()
    if (is_wrong := ~(counts >= 1) | (counts != np.floor(counts))).any():
        message = f"record {is_wrong.argmax() + 1} has {counts[is_wrong][0]:g} for ns, which is no number of schedules"
        raise _refusal(c_file, message, "Check the names and their order.")
    if counts.sum() != len(schedules):
        message = f"it has {len(schedules):,} records, and {Path(c_file).name} promises {counts.sum():,.0f}"
        raise _refusal(x_file, message, "Check that the files belong together, and that every field is named.")
    if "unit" not in units:
        units.insert(0, "unit", np.arange(1, len(units) + 1))
    schedules.insert(0, "unit", units["unit"].to_numpy().repeat(counts.astype(np.int64)))
    first = schedule_vars[0] if schedule_vars[0].isidentifier() else f"`{schedule_vars[0]}`"
    stub = f"// Put your own objective and rows here.\nmaximize {first}"
    return Case(units=units, schedules=schedules, problem=stub if problem is None else problem)


def _names(option: str, given: Sequence[str]) -> list[str]:
    names = [name.strip() for name in (given.split(",") if isinstance(given, str) else given)]
    if not names or "" in names or len(set(names)) < len(names):
        raise _refusal(option, "a name is blank, or is there twice", "Give each field its own name.")
    return names


def _records(path: Path, width: int) -> Floats:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise _refusal(path, f"it cannot be opened ({error.strerror})", "Check the path.") from None
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        content = content.decode("utf-16", errors="replace").encode()
    records = _binary(path, content, width) if b"\0" in content[:4] else _text(path, content, width)
    if not len(records):
        raise _refusal(path, "it holds no records", "Check the program that wrote it.")
    if not (is_sound := np.isfinite(records).all(axis=1)).all():
        message = f"record {is_sound.argmin() + 1:,} holds something that is no finite number"
        raise _refusal(path, message, "Check the program that wrote it.")
    return records


def _binary(path: Path, content: bytes, width: int) -> Floats:
    """Fortran sequential: each record lies between two copies of its length."""
    size, order = min((int.from_bytes(content[:4], name), sign) for name, sign in (("little", "<"), ("big", ">")))  # type: ignore[arg-type]
    if size not in (4 * width, 8 * width):
        message = f"its records have {size:,} bytes, and {width} fields take {4 * width} or {8 * width}"
        raise _refusal(path, message, "Name every field, and no more.")
    layout = np.dtype(
        [("head", f"{order}u4"), ("fields", f"{order}f{size // width}", (width,)), ("tail", f"{order}u4")]
    )
    records = np.frombuffer(content, layout, len(content) // layout.itemsize)
    is_sound = np.append((records["head"] == size) & (records["tail"] == size), len(content) % layout.itemsize == 0)
    if not is_sound.all():
        message = f"record {is_sound.argmin() + 1:,} is cut short, or differs in length from the first"
        raise _refusal(path, message, "Copy the file again, as binary.")
    with np.errstate(invalid="ignore"):
        fields = records["fields"].astype(np.float64)
    # Both precisions fit a record if half of its fields are named, or twice as many. The wrong one gives wild numbers.
    sizes = np.abs(fields[fields != 0])
    if len(sizes) and np.mean((sizes < 1e-15) | (sizes > 1e15)) > 0.02:
        raise _refusal(path, f"read as {width} fields of {size // width} bytes, it makes no sense", "Name every field.")
    log.info("%s is read as %d fields of %d bytes.", path.name, width, size // width)
    return fields


def _text(path: Path, content: bytes, width: int) -> Floats:
    """Fortran free format. A record may span lines, and the next begins on a new one."""
    chunks, words, filled = list[Floats](), list[bytes](), 0
    lines = content.removeprefix(b"\xef\xbb\xbf").splitlines()
    since = 0
    for at, line in enumerate(lines, 1):
        if b"," in line and _EMPTY_FIELD.search(line):
            raise _refusal(path, "a field is empty", "Write 0 there.", at)
        fields = _fields(line)
        if (filled := filled + len(fields)) > width:
            message = f"a record of {width} fields would end in the middle of this line"
            raise _refusal(path, message, "Name every field, and no more. Decimals take a point.", at)
        filled %= width
        words += fields
        if len(words) > _CHUNK or at == len(lines):
            chunks.append(_numbers(path, words, lines[since:at], since))
            words, since = [], at
    if filled:
        message = f"the last record has {filled} of its {width} fields"
        raise _refusal(path, message, "Check that the file is whole, and the names.", len(lines))
    return np.concatenate([np.empty(0), *chunks]).reshape(-1, width)


def _fields(line: bytes) -> list[bytes]:
    """3*0 stands for three zeros."""
    words = line.translate(_TO_PYTHON).split()
    if b"*" not in line:
        return words
    parts = (re.fullmatch(rb"(?:(\d{1,4})\*)?(.+)", word).groups(b"1") for word in words)  # type: ignore[union-attr]
    return [value for times, value in parts for _ in range(int(times))]


def _numbers(path: Path, words: list[bytes], lines: list[bytes], before: int) -> Floats:
    try:
        return np.array([*map(float, words)])
    except ValueError:
        if len(lines) == 1:
            shown = lines[0].decode(errors="replace").strip()[:60]
            raise _refusal(
                path, f"{shown!r} is not all numbers", "J's files have no header or text.", before + 1
            ) from None
        return np.concatenate([_numbers(path, _fields(line), [line], at) for at, line in enumerate(lines, before)])


def _refusal(source: object, message: str, mend: str, row: int | None = None) -> InputError:
    return InputError([Problem(str(source), message, mend, row)])
