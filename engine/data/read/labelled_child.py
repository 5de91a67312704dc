"""Reads an SPSS or Stata file in a process of its own, because a corrupted header can crash the library.

The file comes on standard input. Out go one line of JSON, and then each numeric column as raw doubles.
It is run as a script, so it imports nothing of the program's.
"""

import io
import json
import math
import sys
from array import array
from typing import Any


def _read(content: bytes, kind: str, encoding: str | None, limits: list[int]) -> tuple[dict[str, Any], list[bytes]]:
    import pyreadstat

    read: Any = pyreadstat.read_sav if kind == "SPSS" else pyreadstat.read_dta
    try:
        _, about = read(io.BytesIO(content), metadataonly=True, output_format="dict", encoding=encoding)
        rows, width = about.number_rows or 0, about.number_columns or 0
        if any(size > most for size, most in zip((rows, width, rows * width), limits, strict=True)):
            return {"rows": rows, "width": width}, []
        values, about = read(io.BytesIO(content), output_format="dict", encoding=encoding)
    except Exception as error:
        return {"error": str(error) or type(error).__name__}, []
    columns, numbers = [], []
    for name, cells in values.items():
        labels = about.variable_value_labels.get(name, {})
        column = {
            "name": name,
            "description": about.column_names_to_labels.get(name) or "",
            "labels": [(float(code), label) for code, label in labels.items() if isinstance(code, int | float)],
        }
        if all(cell is None or isinstance(cell, int | float) for cell in cells):
            numbers.append(array("d", (math.nan if cell is None else cell for cell in cells)).tobytes())
        else:
            column["texts"] = ["" if cell is None else str(cell) for cell in cells]
        columns.append(column)
    return {"rows": about.number_rows or 0, "width": len(columns), "columns": columns}, numbers


def main(request: str) -> int:
    found, numbers = _read(sys.stdin.buffer.read(), **json.loads(request))
    sys.stdout.buffer.writelines([json.dumps(found).encode(), b"\n", *numbers])
    sys.stdout.buffer.flush()
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
