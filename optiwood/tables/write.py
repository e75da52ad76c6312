"""Frames to UTF-8 CSV with ISO dates, and files to their places."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from optiwood.tables.cells.cell import text


def csv_text(frame: pd.DataFrame) -> str:
    """Numbers keep every digit, so reading the text gives the same frame."""
    cells = {}
    for name, values in frame.items():
        if pd.api.types.is_bool_dtype(values):
            cells[name] = values.astype("Int8")
        elif pd.api.types.is_datetime64_dtype(values) and values.equals(values.dt.normalize()):
            cells[name] = np.where(values.isna(), "", np.datetime_as_string(values.to_numpy(), unit="D"))
        else:
            cells[name] = values
    # Only the characters of the line ending get a cell quoted, and a bare carriage return needs it too.
    written = pd.DataFrame(cells, index=frame.index).to_csv(index=False, lineterminator="\r\n", float_format=text)
    return written.replace("\r\n", "\n")


def write_files(folder: Path, contents: Mapping[str, str | bytes]) -> None:
    """Write every file beside its place before moving any in, so that a full disk spoils nothing."""
    folder.mkdir(parents=True, exist_ok=True)
    staged = {folder / f".{name}.part": folder / name for name in contents}
    try:
        for part, content in zip(staged, contents.values(), strict=True):
            part.write_bytes(content.encode() if isinstance(content, str) else content)
        for part, path in staged.items():
            part.replace(path)
    finally:
        for part in staged:
            part.unlink(missing_ok=True)
