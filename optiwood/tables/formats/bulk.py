"""Tables that programs write: Parquet, and CSV files too large to read cell by cell."""

import hashlib
import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from optiwood.tables.formats.part import BadFileError, Reading, require_size
from optiwood.tables.source import RawTable

PARQUET = ".parquet"
LARGE_BYTES = 5_000_000
_SAMPLE_BYTES = 1 << 20


def read_parquet(path: Path, reading: Reading) -> RawTable:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with path.open("rb") as stream:
            file = pq.ParquetFile(stream)
            names, rows = file.schema_arrow.names, file.metadata.num_rows
            require_size(rows, len(names), reading.form)
            if b"geo" in (file.schema_arrow.metadata or {}):
                import geopandas

                return RawTable(geopandas.read_parquet(stream).set_axis(pd.RangeIndex(1, rows + 1)))
            if len(set(names)) < len(names):
                raise BadFileError("two of its columns have one name", "Rename or remove one.")
            # One column at a time, so that the table is never in memory twice.
            columns = {name: _series(file.read([name])[0]) for name in names if not name.startswith("__index_level")}
    except (pa.ArrowException, ValueError, OSError) as error:
        raise BadFileError(f"it is damaged, or not Parquet ({error})", "Write it again.") from None
    return RawTable(pd.DataFrame(columns, copy=False).set_axis(pd.RangeIndex(1, rows + 1)))


def read_large(path: Path, reading: Reading) -> RawTable:
    """The header is the first line. A column that is not all numbers stays text, for the usual checks."""
    import pyarrow as pa
    from pyarrow import compute, csv

    with path.open("rb") as file:
        sample = file.read(_SAMPLE_BYTES).rpartition(b"\n")[0]
    encoding = reading.decoder.encoding_of(sample, reading.warn)
    header, _, body = sample.decode(encoding, errors="replace").lstrip("\ufeff").partition("\n")
    separator = max(",;\t|", key=header.count)
    mark = "," if separator != "," and re.search(r"\d,\d", body) else "."
    ids = {name: pa.string() for cell in header.split(separator) if reading.is_header(name := cell.strip('"\r'))}
    options = csv.ConvertOptions(
        column_types=ids, decimal_point=mark, null_values=[""], true_values=[], false_values=[]
    )
    try:
        table = csv.read_csv(path, csv.ReadOptions(encoding=encoding), csv.ParseOptions(delimiter=separator), options)
    except (pa.ArrowException, UnicodeError) as error:
        mend = "A file this large needs its header on the first line, and as many cells in each row."
        raise BadFileError(f"it cannot be read ({str(error)[:300]})", mend) from None
    require_size(table.num_rows, table.num_columns, reading.form)
    names = [name.strip() or f"column {at}" for at, name in enumerate(table.column_names, 1)]
    # The word NaN must not pass for a blank.
    has_nan = [pa.types.is_floating(own.type) and compute.any(compute.is_nan(own)).as_py() for own in table.columns]
    columns = (own.cast(pa.string()) if is_bad else own for own, is_bad in zip(table.columns, has_nan, strict=True))
    frame = pd.concat([_series(column) for column in columns], axis="columns", keys=names)
    return RawTable(frame.set_axis(pd.RangeIndex(2, len(frame) + 2)), dialect=separator)


def parquet_bytes(frame: pd.DataFrame) -> bytes:
    frame.to_parquet(content := io.BytesIO(), index=False)
    return content.getvalue()


def hash_columns(frame: pd.DataFrame) -> str:
    digest = hashlib.sha256(repr(list(frame.columns)).encode())
    for _, values in frame.items():
        numbers, names = (values.to_numpy(), pd.Index([])) if values.dtype == np.float64 else pd.factorize(values)
        digest.update(np.ascontiguousarray(numbers).data)
        digest.update(repr(names.tolist()).encode())
    return digest.hexdigest()


def _series(column: Any) -> pd.Series:
    import pyarrow as pa

    return (column.cast(pa.float64()) if pa.types.is_null(column.type) else column).to_pandas()
