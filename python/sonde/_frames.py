"""Converts input tables to CSV, so that they are validated as files are, and results to frames.

numpy, pandas and narwhals are imported on first use, to keep the import time short.
"""

from __future__ import annotations

import array
import dataclasses
import math
import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from . import _core
from ._config import FactorType, format_yaml, to_builtin
from ._errors import InputError

if TYPE_CHECKING:
    import pandas

#: A data frame of pandas, polars or Arrow, a numpy array, a dict of columns or of one row's
#: values, a list of such rows, or the path of a file.
TableLike = Any


@dataclasses.dataclass
class Table:
    columns: dict[str, list[Any]]
    #: The columns with a categorical type, each with its categories if they are ordered.
    categorical: dict[str, list[Any]] = dataclasses.field(default_factory=dict)
    #: The index of a pandas frame.
    index: Any = None

    def to_csv(self, qualitative_columns: Sequence[str]) -> str:
        """Booleans are written as true/false in `qualitative_columns`, and as 1/0 elsewhere."""
        cells = [
            _format_column(column, name in qualitative_columns)
            for name, column in self.columns.items()
        ]
        # The reader skips blank lines, which would shift the following rows.
        blank_row, missing_row = "," * (len(cells) - 1), ",".join(["nan"] * len(cells))
        rows = map(",".join, zip(*cells, strict=True))
        lines = [missing_row if row == blank_row else row for row in rows]
        return "\n".join([",".join(_format_column(list(self.columns), True)), *lines, ""])


def _format_column(values: list[Any], is_level: bool) -> list[str]:
    value_types = set(map(type, values))
    if value_types == {float} and not is_level:
        return _core.format_numbers(array.array("d", values).tobytes())
    if value_types in ({str}, {int}):
        cells = {value: _format_cell(value, is_level) for value in set(values)}
        return list(map(cells.__getitem__, values))
    return [_format_cell(value, is_level) for value in values]


def _format_cell(value: Any, is_level: bool) -> str:
    if type(value) not in (float, int, str):
        value = to_builtin(value)
    if isinstance(value, bool):
        return str(value).lower() if is_level else str(int(value))
    if is_level and isinstance(value, float) and value in (math.inf, -math.inf):
        return format_yaml(value, "")
    if value is None or type(value).__name__ in ("NAType", "NaTType") or value != value:
        return ""
    text = str(value)
    return text if not text or type(value) in (float, int) else '"' + text.replace('"', '""') + '"'


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _zip_columns(names: Sequence[Any], columns: Sequence[list[Any]]) -> dict[str, list[Any]]:
    texts = [str(name) for name in names]
    for name, column in zip(texts, columns, strict=True):
        if texts.count(name) > 1:
            raise InputError(f"the table has two columns called '{name}'; rename or drop one")
        if len(column) != len(columns[0]):
            raise InputError(
                f"the column '{name}' has {len(column)} values, but '{texts[0]}' has "
                f"{len(columns[0])}; give each a value for every row"
            )
    return dict(zip(texts, columns, strict=True))


def _convert_pandas_frame(frame: Any) -> Table:
    index = frame.index
    # An index with a name holds data, as after `groupby` or `set_index("run")`.
    if index_columns := [name for name in index.names if name is not None and name not in frame]:
        frame = frame.reset_index(index_columns)
    columns = [column for _, column in frame.items()]
    return Table(
        _zip_columns(frame.columns, [column.tolist() for column in columns]),
        {
            str(column.name): column.cat.categories.tolist() if column.cat.ordered else []
            for column in columns
            if column.dtype.name == "category"
        },
        index,
    )


def _convert_array(data: Any, names: Sequence[str] | None) -> Table:
    import numpy

    values = data if isinstance(data, numpy.ndarray) else numpy.array(data, dtype=object)
    if fields := values.dtype.names:
        return Table(_zip_columns(fields, [values[field].tolist() for field in fields]))
    if values.ndim not in (1, 2):
        raise InputError(
            "a table is a data frame, a dict of columns, a list of rows, a 2-D array or a file's "
            f"path; this is a {type(data).__name__} of {values.ndim} dimensions"
        )
    if names is None:
        raise InputError(
            "an array has no names for its columns; give a data frame or a dict of columns"
        )
    if values.ndim == 1:
        values = values.reshape((-1, 1) if len(names) == 1 else (1, -1))
    if values.shape[1] != len(names):
        raise InputError(
            f"the array has {values.shape[1]} columns, and needs these, in this order: "
            + ", ".join(names)
        )
    return Table(_zip_columns(names, values.T.tolist()))


def to_table(data: TableLike, names: Callable[[], Sequence[str] | None] = lambda: None) -> Table:
    """`names` returns the column names for an array that has none."""
    import narwhals
    from narwhals import dependencies

    if isinstance(data, Table):
        return data
    if dependencies.is_pandas_series(data):
        is_row = len(data) > 0 and all(isinstance(label, str) for label in data.index)
        if is_row or data.name is not None:
            data = data.to_dict() if is_row else data.to_frame()
    if dependencies.is_pandas_dataframe(data):
        return _convert_pandas_frame(data)
    frame = None if type(data) in (dict, list) else narwhals.from_native(data, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, narwhals.DataFrame):
        categorical_types = (narwhals.Categorical, narwhals.Enum)
        categorical = {
            name: list(getattr(dtype, "categories", ()))
            for name, dtype in frame.schema.items()
            if dtype in categorical_types
        }
        return Table(frame.to_dict(as_series=False), categorical)
    if isinstance(data, Mapping):
        values = [to_builtin(value) for value in data.values()]
        sequence_types = (list, tuple, range)
        row_count = max(
            (len(value) for value in values if isinstance(value, sequence_types)), default=1
        )
        columns = [
            list(value) if isinstance(value, sequence_types) else [value] * row_count
            for value in values
        ]
        return Table(_zip_columns(list(data), columns))
    if isinstance(data, list | tuple) and data and all(isinstance(row, Mapping) for row in data):
        keys = list({key: None for row in data for key in row})
        return Table(_zip_columns(keys, [[row.get(key) for row in data] for key in keys]))
    return _convert_array(data, names())


def to_data_frame(
    columns: list[tuple[bytes, bytes, bytes, dict[int, bytes], bool]],
    factors: Mapping[str, FactorType],
) -> pandas.DataFrame:
    """Converts a command's table. Factor values have the types that a function receives."""
    import numpy
    import pandas

    arrays: dict[str, Any] = {}
    for label, doubles, codes, texts, all_integers in columns:
        name = label.decode(errors="replace")
        factor = factors.get(name, FactorType(integer=False, levels={}))
        values: Any = numpy.frombuffer(doubles)
        if texts or name == "fidelity":
            cells = numpy.full(len(texts) + 1, None)
            for code, text in texts.items():
                cell = text.decode(errors="replace")
                cells[code] = factor.levels.get(cell, cell)
            row_codes = numpy.frombuffer(codes, dtype=numpy.int32)
            row_codes = numpy.pad(row_codes, (0, len(values) - len(row_codes)))
            values = numpy.where(numpy.isnan(values), cells[row_codes], values)
            # From a list, pandas infers the column's type.
            if len({type(level) for level in factor.levels.values()}) <= 1:
                values = values.tolist()
        elif all_integers or (factor.integer and (values % 1 == 0).all()):
            values = values.astype(numpy.int64)
        arrays[name] = values
    if arrays and all(getattr(values, "dtype", None) == "f8" for values in arrays.values()):
        # One block is several times faster to construct.
        block = numpy.array(list(arrays.values())).T
        return pandas.DataFrame(block, columns=list(arrays), copy=False)
    return pandas.DataFrame(arrays)
