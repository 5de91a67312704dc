"""SPSS and Stata files, with their value and variable labels."""

import io
from dataclasses import replace
from typing import Any

import numpy as np

from ..messages import InputError
from .columns import tidy
from .dataset import Column, Dataset, from_frame
from .reading import Reading, check_size, damaged


def read_labelled(content: bytes, kind: str, reading: Reading) -> Dataset:
    """What the file itself declares to be missing is missing. Rows are numbered from 1, as those programs do."""
    import pyreadstat

    read: Any = pyreadstat.read_sav if kind == "SPSS" else pyreadstat.read_dta
    encoding = reading.encoding and reading.encoding.replace("mac_roman", "macintosh")
    try:
        _, about = read(io.BytesIO(content), metadataonly=True, output_format="dict", encoding=encoding)
        check_size(about.number_rows or 0, about.number_columns or 0)
        values, about = read(io.BytesIO(content), output_format="dict", encoding=encoding)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError) as error:
        raise damaged(f"{kind} file", error) from None
    if not about.number_rows:
        raise InputError("bad-table", f"The {kind} file has no rows.", remedy="Check that it is complete.")
    columns = {
        name: replace(
            _column(cells),
            value_labels={
                float(code): tidy(label)
                for code, label in about.variable_value_labels.get(name, {}).items()
                if not isinstance(code, str)
            },
            description=about.column_names_to_labels.get(name) or "",
        )
        for name, cells in values.items()
    }
    return Dataset(columns, np.arange(1, about.number_rows + 1))


def _column(cells: list[Any]) -> Column:
    if all(cell is None or isinstance(cell, int | float) for cell in cells):
        return from_frame({"": np.array(cells, dtype=float)}).columns[""]
    return Column.of_texts("" if cell is None else tidy(str(cell)) for cell in cells)
