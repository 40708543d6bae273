"""Saves a result for other programs: `write_solution`."""

import csv
import io
import json
import math
import os
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, BinaryIO, TypeAlias

import numpy as np

from .._model.names import Names
from .._model.problem import Problem, as_problem
from .._model.results import Multipliers, Result, as_whole_result
from .atomic import replacing
from .compression import CODECS, compressing, plain_name
from .errors import FileFormatError
from .matlab_writer import cell_array, name_fields, save_variables
from .writing import write_lines

Writer: TypeAlias = Callable[[Result, Names | None, BinaryIO], None]

STATUSES = {
    1: "optimal",
    2: "feasible",
    0: "limit",
    -2: "infeasible",
    -3: "unbounded",
    -7: "stalled",
    -10: "unstable",
}
# Plain text goes under any name, such as x.out or x.sol, but for those that promise something else.
OTHER_FORMATS = frozenset(
    """
    xlsx xlsm xlsb xls ods numbers doc docx odt rtf pdf html htm xml yaml yml toml jsonl ndjson
    npz h5 hdf hdf5 nc zarr parquet feather arrow orc avro pkl pickle joblib pt pth safetensors
    rds rda rdata jld jld2 dta sav mtx db sqlite sqlite3 msgpack bson cbor bin m py ipynb
    zip 7z rar tar tgz tbz2 txz gz bz2 xz gzip zst lz4 lzma br z png svg jpg jpeg gif tif tiff eps
    cbf mps qps lp sif sdpa dat-s
    """.split()  # noqa: SIM905
)
# What a spreadsheet would take for a formula, a number, a truth value or a date.
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_NOT_TEXT = re.compile(rf"[\W\d]|(true|false)\s*$|({_MONTHS})[a-z]*\W*\d[\W\d]*$", re.IGNORECASE)


def write_solution(
    result: Result,
    path: str | os.PathLike[str],
    problem: Problem | Mapping[str, Any] | None = None,
    format: str | None = None,
) -> None:
    """Save a result at full precision. If that fails, an existing file stays as it was.

    Args:
        result: What `coneprog` returned.
        path: A .mat or .json file gets the whole result, .csv and .tsv the name and value of each
            variable, and .npy the array `x`. Any other gets `x` as plain text. Each may be followed
            by .gz, .bz2, .xz or .zip.
        problem: The problem that was solved, for its names.
        format: "mat", "json", "csv", "tsv", "npy" or "txt", whatever the extension.

    Raises:
        FileFormatError: If the name is that of a format which is not written, such as .xlsx.
        OSError: If the file cannot be written.
    """
    name = os.fsdecode(path)
    content = solution_bytes(result, name, problem, format)
    with replacing(name) as file:
        file.write(content)


def solution_bytes(
    result: Result, path: str, problem: Problem | Mapping[str, Any] | None, format: str | None
) -> bytes:
    """What `write_solution` puts in a file of this name."""
    result, names = as_whole_result(result), None
    if problem is not None:
        problem = as_problem(problem)
        if result.x is not None and len(result.x) != problem.f.size:
            raise ValueError(
                f"the result is not one of this problem: its x has length {len(result.x)}; "
                f"expected {problem.f.size}"
            )
        names = problem.names
    writer, file = solution_writer(path, format), io.BytesIO()
    with compressing(file, path) as stream:
        writer(result, names, stream)
    return file.getvalue()


def solution_writer(path: str, format: str | None = None) -> Writer:
    """The writer that a file's name, or else a format's, calls for."""
    if format is not None:
        if (writer := WRITERS.get(str(format).lower().removeprefix("."))) is None:
            raise ValueError(f"format must be one of {', '.join(WRITERS)}, not {format!r}")
        return writer
    extension = os.path.splitext(plain_name(path))[1][1:].lower()
    if extension in OTHER_FORMATS:
        cause = (
            f"a solution is not written as .{extension}; use .{', .'.join(WRITERS)}, perhaps with "
            f"{', '.join(CODECS)}. Spreadsheets open .csv"
        )
        raise FileFormatError(path, None, cause)
    return WRITERS.get(extension, _write_text)


def describe_result(result: Result) -> dict[str, Any]:
    """A result as nested dicts, lists and arrays."""
    output = dict(result.output)
    output["setaside"] = list(output["setaside"])
    for records in ("history", "attempts"):
        output[records] = [record._asdict() for record in output[records]]
    if isinstance(output["certificate"], Multipliers):
        output["certificate"] = dict(output["certificate"])
    return {
        "status": STATUSES[result.exitflag],
        "exitflag": result.exitflag,
        "fval": result.fval,
        "output": output,
        "x": result.x,
        "lambda": None if result.lambda_ is None else dict(result.lambda_),
    }


def result_json(result: Result, names: Names | None) -> str:
    """The whole result, and any names, as one line."""
    return to_json(describe_result(result) | ({"names": names.__getstate__()} if names else {}))


def to_json(value: Any) -> str:
    """One line of strict JSON, in which NaN and the infinities are null."""
    return json.dumps(_for_json(value), allow_nan=False)


def _for_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _for_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_for_json(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else _for_json(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _for_matlab(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _for_matlab(item) for key, item in value.items()}
    if isinstance(value, list):
        return cell_array([_for_matlab(item) for item in value])
    if isinstance(value, int):
        return float(value)
    return np.zeros((0, 0)) if value is None else value


def _write_text(result: Result, names: Names | None, file: BinaryIO) -> None:
    file.write(f"# status {STATUSES[result.exitflag]}\n".encode())
    if result.x is not None:
        file.write(b"# fval %r\n" % float(result.fval))
        write_lines(file, b"%r", result.x)


def _write_json(result: Result, names: Names | None, file: BinaryIO) -> None:
    file.write(result_json(result, names).encode() + b"\n")


def _write_mat(result: Result, names: Names | None, file: BinaryIO) -> None:
    variables = _for_matlab(describe_result(result))
    save_variables(variables | ({"names": name_fields(names)} if names else {}), file)


def _write_npy(result: Result, names: Names | None, file: BinaryIO) -> None:
    np.save(file, np.empty(0) if result.x is None else result.x)


def _write_table(delimiter: str, result: Result, names: Names | None, file: BinaryIO) -> None:
    text, x = io.StringIO(), [] if result.x is None else result.x.tolist()
    text.write(f"name{delimiter}value\n")
    labels = names.variables if names and names.variables and x else [""] * len(x)
    # Quotes keep a name in one cell, even where the spreadsheet splits at semicolons.
    table = csv.writer(text, delimiter=delimiter, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    table.writerows(zip(_cells(labels), x, strict=True))
    file.write(text.getvalue().encode(errors="backslashreplace"))


def _cells(names: Any) -> list[str]:
    """Each name so that a spreadsheet takes it for text, or x[j] where there is none."""
    cells = ["'" + name if _NOT_TEXT.match(name) else name for name in names]
    taken = set(cells)
    for j, cell in enumerate(cells):
        if not cell:
            cells[j] = f"x[{j}]"
            while cells[j] in taken:
                cells[j] += "_"
    return cells


WRITERS: dict[str, Writer] = {
    "txt": _write_text,
    "csv": partial(_write_table, ","),
    "tsv": partial(_write_table, "\t"),
    "json": _write_json,
    "mat": _write_mat,
    "npy": _write_npy,
}
