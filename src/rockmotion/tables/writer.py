"""CSV files that open safely in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

from rockmotion.base.text import one_line

# A spreadsheet set to Italian splits our lines at semicolons, so a formula could start after one too.
_FORMULA_START = re.compile(r"""(^|;)(?=[\s"]*[=+\-@])""")


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([_cell(value) for value in row] for row in rows)
    return stream.getvalue().encode(errors="replace")


def _cell(value: object) -> object:
    if isinstance(value, str):
        return _FORMULA_START.sub(r"\1'", one_line(value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else value
