"""A table of errors, or of any values, against the mesh size."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from verify.files.dialects.endings import require_uncut
from verify.files.dialects.logs import read_log
from verify.files.dialects.printouts import has_row_for_each_variable, read_printout
from verify.files.formats.tabular import is_tabular, read_tabular
from verify.files.names import GROUPS, is_error, is_order, key, role
from verify.files.options import Options
from verify.files.points import without_labels
from verify.files.reading import Form, form_of, read_table, with_columns
from verify.files.table import Table, counted
from verify.files.text import PathLike, first_bytes, first_lines, naming, whole_text
from verify.measures.arrays import Floats
from verify.runtime.limits import require_within

Series = dict[str, tuple[Floats, Floats]]
_NOT_A_RESULT = re.compile(
    r"d[yz]|h(y|z|min)|1h|cfl|cycle|refinements?|iter(ation)?s?|sec(ond)?s|(cpu|wall|run)(time)?|elapsed|memory"
    r"|largestmaxl1"
)
_LOGARITHM = re.compile(r"(log|ln)(2|10)?([\W_]|h$|err)", re.IGNORECASE)
_POWER = re.compile(r"(.+?)\s*(?:\^|\*\*)\s*\(?(-?\d+(?:\.\d+)?)(?:/([1-9]))?\)?")
_COUNTS = re.compile("size|count|cells|nodes|elements|steps")
_FRACTION = re.compile(r"1 ?/ ?([1-9]\d{0,15})|(2|10)\^\(?(-?\d{1,2})\)?")


def read_error_table(path: PathLike, *, h: str | None = None, **keys: Any) -> tuple[Series, str]:
    """Each series in a table, by name, as (h, values) in the file's order, and how the table was read.

    `h` names the column of mesh sizes, or gives them from a count, as "1/N" or "dofs^(-1/2)".
    """
    with naming(path), _naming_rows_of_variables(path):
        table = _with_errors_only(_with_names(_table(path, h, Options(**keys))))
        size_column, sizes = _mesh_sizes(table, h)
        results = _result_columns(table, size_column, sizes)
        splitting = [c for c in range(table.width) if c != size_column and _splits(table, c, sizes)]
        groups = _groups(table, sizes, size_column, splitting)
        series = {}
        for group, rows in groups.items():
            for name, column in results.items():
                label = group if group and len(results) == 1 else f"{group}: {name}" if group else name
                series[label] = sizes[rows], table.take(rows).numbers(column)
        used = table.account([*splitting, size_column, *results.values()])
        return series, f"{path}: {used}; {counted(len(table), 'row')}, with h from {h or _names(table)[size_column]}"


@contextmanager
def _naming_rows_of_variables(path: PathLike) -> Iterator[None]:
    """A block whose ValueError gains a hint if the file has a row for each variable.

    A table that lies on its side fails in many ways, none of which shows the cause.
    """
    try:
        yield
    except ValueError as error:
        if form_of(path) != Form.TEXT or not has_row_for_each_variable(first_lines(first_bytes(path))):
            raise
        raise ValueError(
            f"{error}. It seems to have a row for each variable, as AMReX prints; "
            "write a row for each mesh, with its h and a column for each variable"
        ) from None


def _table(path: PathLike, h: str | None, options: Options) -> Table:
    form = form_of(path)
    if form not in (Form.TEXT, Form.JSON, Form.XYZ):
        return read_table(path, form, options)
    text = whole_text(path)
    require_within("cells", text.count("\n"), "its number of rows")
    if is_tabular(text):
        table = read_tabular(text, options.decimal, len(options.names or []) or None)
    else:
        log = read_log(text, h, options.decimal)
        table = read_printout(text, options) if log is None else log
    require_uncut(text, table.cells)
    return with_columns(table, options)


def _with_errors_only(table: Table) -> Table:
    """The table without the levels that have no error, if it is our own errors.csv.

    These are the levels that failed, or that the others are compared with.
    """
    if not {"w1_sup", "left_out"} <= set(_names(table)):
        return table
    names = _names(table)
    kept = table.cells[:, names.index("error" if "error" in names else "w1_sup")] != ""
    return replace(table.take(kept), skipped=table.skipped + int((~kept).sum()))


def _names(table: Table) -> list[str]:
    return table.names or []


def _with_names(table: Table) -> Table:
    table = without_labels(table)
    if table.names is not None:
        return table
    way_out = 'name its columns in order with columns, as in "h error"'
    if table.width < 2 or len(table) <= 2 < table.width:
        raise ValueError(f"has no header, and needs a row for each mesh with its size and an error; {way_out}")
    first = _sizes_in(table, 0)
    if (first == np.round(first)).all():
        raise ValueError(f"has no header, and its first column may be a level or a count, not h; {way_out}")
    if _suggests_another_order(table, first):
        raise ValueError(f"has no header that fits, and h may not be its first column; {way_out}")
    return replace(table, names=["h", *(f"column {column + 1}" for column in range(1, table.width))])


def _suggests_another_order(table: Table, first: Floats) -> bool:
    """Whether a title names the error before h, or only a later column looks like 1/8, 1/16."""
    words = re.findall(r"\w+", "".join(table.notes[-1:])[:500].replace("mesh ", "mesh"))
    named = [is_error(word) for word in words if is_error(word) or role(word) in ("h", "dt")]
    counts = 1 / np.column_stack([first, table.floats()[:, 1:]])
    inverse = ((np.abs(counts - np.round(counts)) < 1e-3) & (counts > 0.9) & (counts < 1e5)).all(axis=0)
    refined = np.ptp(counts, axis=0) > 0
    return (named[:1] == [True] and not all(named)) or (not inverse[0] and (inverse & refined).any())


def _mesh_sizes(table: Table, h: str | None) -> tuple[int, Floats]:
    column, power = (_usual_size_column(table), 1.0) if h is None else _chosen_size_column(table, h)
    sizes = _sizes_in(table, column, per_axis=power == -1)
    for row in table.rows[sizes <= 0]:
        raise ValueError(f"row {row}, {table.label(column)}: a mesh size must be positive")
    counts = len(sizes) > 1 and (sizes == np.round(sizes)).all() and sizes.min() > 1
    if h is None and counts and key(_names(table)[column]).endswith("size"):
        name = _names(table)[column]
        raise ValueError(f'{name!r} may be a length or a count; set h to "{name}" or to "1/{name}"')
    return column, sizes**power


def _usual_size_column(table: Table) -> int:
    names = _names(table)
    called_h = [column for column, name in enumerate(names) if key(name) == "h"]
    found = called_h[0] if len(called_h) == 1 else table.find("h")
    counts = [name for name in names if role(name) == "count"]
    # Beside a count, dt is seldom what the rate is meant to be against.
    found = table.find("dt") if found is None and not counts else found
    if found is not None:
        return found
    name = counts[0] if counts else "N"
    raise ValueError(
        f"has no column of mesh sizes among {names}; set h to its name, "
        f'or from a count to "1/{name}" (cells along an axis) or "{name}^(-1/2)" (all cells in 2D)'
    )


def _chosen_size_column(table: Table, h: str) -> tuple[int, float]:
    choices = [(h, 1.0)]
    if h.startswith("1/"):
        choices.append((h[2:], -1.0))
    if power := _POWER.fullmatch(h):
        choices.append((power[1], float(power[2]) / int(power[3] or 1)))
    if h not in _names(table):
        choices.reverse()  # loosely spelled, "N^(-1/2)" would match the column N as it stands
    for name, exponent in choices:
        for same in (str.strip, str.casefold, key):
            found = [c for c, other in enumerate(_names(table)) if same(other) == same(name)]
            if len(found) != 1:
                continue
            if name == h and role(_names(table)[found[0]]) == "count":
                raise ValueError(f'{h!r} is a count; set h to "1/{h}", or to "{h}^(-1/2)" for all cells in 2D')
            return found[0], exponent
    raise ValueError(f"has no single column {h!r} for h among {table.names}")


def _sizes_in(table: Table, column: int, per_axis: bool = False) -> Floats:
    """The mesh sizes in a column, which may be typed as 1/64 or 2^-6, or with `per_axis` as 64x64 cells."""
    if table.cells.dtype.kind == "f":
        return table.numbers(column)
    if per_axis:
        cells = [re.sub(r"^(\d+)(x\1)+$", r"\1", cell) for cell in table.cells[:, column]]
        table, column = replace(table.keep([column]), cells=np.array(cells, dtype=table.cells.dtype)[:, None]), 0
    matches = [_FRACTION.fullmatch(cell) for cell in table.cells[:, column]]
    sizes = np.array([0.0 if not m else 1 / int(m[1]) if m[1] else float(m[2]) ** int(m[3]) for m in matches])
    sizes[sizes == 0] = table.take(sizes == 0).numbers(column)
    return sizes


def _result_columns(table: Table, size_column: int, sizes: Floats) -> dict[str, int]:
    names = _names(table)
    if "w1_sup" in names and "scheme" in names:  # our own errors.csv, whose other columns describe the errors
        norms = [name for name in names if re.fullmatch(r"error_[WL](\d|inf)", name)]
        return {name: names.index(name) for name in (norms if set(norms) - {"error_W1"} else ["w1_sup"])}
    found = [
        column
        for column, name in enumerate(names)
        if column != size_column
        and _names_a_result(name)
        and (table.holds_numbers(column) or _is_garbled(table, column))
    ]
    values = {column: table.keep([column]).floats()[:, 0] for column in found}
    found = [c for c in found if not (c - 1 in values and _are_orders(values[c], values[c - 1], sizes))]
    whole = [column for column in found if (values[column] % 1 == 0).all()]
    # Whole numbers that grow as h falls are counts, if real numbers stand beside them or their name says so.
    by_size = np.argsort(-sizes, kind="stable")
    growing = [c for c in whole if not is_error(names[c]) and (np.diff(values[c][by_size]) > 0).any()]
    counts = [c for c in growing if len(whole) < len(found) or _COUNTS.search(key(names[c]))]
    found = [c for c in found if c not in counts]
    if not found:
        raise ValueError(f"has no column of errors among {names}; rename them in order with columns")
    uses = Counter(names[column] for column in found)
    return {names[c] if uses[names[c]] == 1 and names[c] else f"{names[c]} (column {c + 1})": c for c in found}


def _is_garbled(table: Table, column: int) -> bool:
    """Whether a column is named as an error and has a cell that starts like a number.

    If such a column cannot be read it is refused, not passed over.
    """
    return is_error(_names(table)[column]) and any(re.match(r"[-+]?\.?\d", cell) for cell in table.cells[:, column])


def _are_orders(values: Floats, errors: Floats, sizes: Floats) -> bool:
    """Whether a column of any name starts with no value, and goes on with the orders or ratios of the one before."""
    if len(values) < 2 or (np.isfinite(values[0]) and values[0] != 0):
        return False
    ratios = errors[:-1] / errors[1:]
    orders = np.log(ratios) / np.log(sizes[:-1] / sizes[1:])
    return any(
        np.allclose(np.abs(values[1:]), np.abs(guess), rtol=0.03, atol=0.06)
        for guess in (orders, ratios, np.log2(ratios))
    )


def _names_a_result(name: str) -> bool:
    if role(name) in ("id", "skip", "frame", "time", "h", "dt", "count") or key(name) in GROUPS:
        return False
    if not is_error(name) and re.search(r"time|seconds|iter|memory", key(name)):
        return False
    return not (is_order(name) or _NOT_A_RESULT.fullmatch(key(name)) or _LOGARITHM.match(name))


def _groups(table: Table, sizes: Floats, size_column: int, splitting: list[int]) -> dict[str, list[int]]:
    """The rows of each series, told apart by columns such as scheme and delta."""
    groups: dict[str, list[int]] = {}
    spellings: dict[str, str] = {}
    seen: dict[tuple[str, float], int] = {}
    for row, size in enumerate(sizes):
        group = ", ".join(_group_label(table, row, column) for column in splitting)
        group = spellings.setdefault(unicodedata.normalize("NFKC", group).casefold().rstrip("."), group)
        if (first := seen.setdefault((group, size), row)) != row:
            raise ValueError(
                f"rows {table.rows[first]} and {table.rows[row]} have the same {_names(table)[size_column]}; "
                "set h to the column that is refined, or tell the series apart by a column named scheme"
            )
        groups.setdefault(group, []).append(row)
    for group, rows in groups.items():
        if len(rows) == 1 and 1 < len(groups) < len(table) == len(set(sizes)):
            raise ValueError(f"row {table.rows[rows[0]]} is the only one of {group!r}; is that name mistyped?")
    return groups


def _splits(table: Table, column: int, sizes: Floats) -> bool:
    name, kinds = key(_names(table)[column]), len(set(map(str, table.cells[:, column])))
    if name in GROUPS:
        return name == "scheme" or 1 < kinds < len(table)
    return len(set(sizes)) < len(sizes) and 1 < kinds <= len(table) / 2 and not table.holds_numbers(column)


def _group_label(table: Table, row: int, column: int) -> str:
    cell = str(table.cells[row, column])
    value = table.notation.value(cell)
    return cell if np.isnan(value) else f"{_names(table)[column]} = {value:.10g}"
