"""The tables for a paper or a pull request, laid out once for both LaTeX and Markdown."""

from dataclasses import dataclass
from string import ascii_lowercase

import pandas as pd

from verify.report.caveats import caveats
from verify.report.curves import IS_THE_REFERENCE, Curve, by_scheme, grouped, joined
from verify.report.mesh_columns import mesh_columns
from verify.report.naming_errors import ErrorName
from verify.report.notation import MISSING, Cell, Marked, Number, Symbol, fixed
from verify.verdicts.results import Results

# More would not fit the text width of an article.
_SCHEMES_ABREAST = 3


@dataclass(frozen=True)
class CaptionedTable:
    """Each of the `groups` stands over two of the last columns, and has a cell in each `footer` row."""

    caption: list[Cell]
    groups: list[str]
    header: list[Cell]
    rows: list[list[Cell]]
    footer: list[list[Cell]]
    notes: list[str]


class _Footnotes(dict[str, str]):
    def mark(self, text: str, notes: list[str]) -> Marked:
        letters = [self.setdefault(note, ascii_lowercase[len(self) % 26]) for note in notes]
        return Marked(text, ",".join(letters))

    def lines(self) -> list[str]:
        return [f"({letter}) {note[0].upper()}{note[1:]}." for note, letter in self.items()]


def tables_of(results: Results, series: list[Curve]) -> list[CaptionedTable]:
    title, remarks = results.about.title.rstrip("."), caveats(results)
    sweeps = [_sweep_table(title, group, remarks) for group in by_scheme(series) if len(group) > 1]
    series = series + [one.in_norm(norm) for norm in results.about.norms[1:] for one in series if one.has(norm)]
    series.sort(key=lambda one: (results.about.norms.index(one.name.norm), one.in_sweep and one.delta))
    several = results.rates["scheme"].nunique() > 1
    # Schemes share a table if they share the norm, the field and the meshes. The fields of a lone scheme share one too.
    groups = grouped(series, lambda one: (one.name, several and one.field, str(one.delta), str(mesh_columns(one))))
    return sweeps + [_error_table(title, part, remarks) for group in groups for part in _abreast(group)]


def _abreast(group: list[Curve]) -> list[list[Curve]]:
    described = sum(not column.is_fixed for column in mesh_columns(group[0], narrow=True))
    # Standard errors take the room of a scheme, and so does a fourth column for the level.
    count = _SCHEMES_ABREAST - (described > 3) - any(one.levels["standard_error"].notna().any() for one in group)
    return [group[start : start + count] for start in range(0, len(group), count)]


def _symbol(name: ErrorName) -> Symbol:
    return Symbol(name.latex, name.plain)


def _error_table(title: str, group: list[Curve], remarks: list[str]) -> CaptionedTable:
    notes, levels, name = _Footnotes(), pd.concat([one.levels for one in group]), group[0].name
    meshes = mesh_columns(group[0], narrow=True)
    columns = [column for column in meshes if not column.is_fixed]
    rows: list[list[Cell]] = [
        [*(one.cells[row] for one in columns), *(cell for one in group for cell in _error_and_order(one, row, notes))]
        for row in range(len(group[0].levels))
    ]
    footer: list[list[Cell]] = [
        ["fitted rate", *(notes.mark(one.rate, one.cautions) for one in group)],
        ["interval", *(one.interval or MISSING for one in group)],
    ]
    if any(one.predicted for one in group):
        footer.append([group[0].expectation, *(one.predicted or MISSING for one in group)])
    at_delta = f", at {group[0].delta_label}" if group[0].in_sweep or abs(group[0].delta - 1) > 1e-9 else ""
    shared = [part for one in meshes if one.is_fixed for part in (", ", one.head, " = ", one.cells[0])]
    what = "differences between levels" if name.against_next else "errors"
    return CaptionedTable(
        [f"{title}: {what} ", _symbol(name), " and pairwise orders in ", name.size, at_delta, *shared, "."],
        [joined(one.title, one.field) for one in group],
        [*(one.head for one in columns), *(cell for _ in group for cell in (_symbol(name), "order"))],
        rows,
        footer,
        notes.lines() + _widest_bounds(levels) + remarks,
    )


def _error(level: pd.Series) -> Number:
    return Number(level["error"], standard_error=level["standard_error"])


def _error_and_order(one: Curve, row: int, notes: _Footnotes) -> list[Cell]:
    level = one.levels.iloc[row]
    left_out = not level["used"] and level["left_out"] not in ("", IS_THE_REFERENCE)
    reasons = [f"left out of the fit ({level['left_out']})"] * left_out
    return [_error(level), notes.mark(fixed(level["order"]), reasons)]


def _widest_bounds(levels: pd.DataFrame) -> list[str]:
    levels = levels[levels["error"] > levels["floor"]]
    widest = (1 - levels["error_lower"] / levels["error_upper"]).max()
    return [f"Each value lies between bounds up to {widest:.1%} apart."] if widest >= 5e-4 else []


def _sweep_table(title: str, group: list[Curve], remarks: list[str]) -> CaptionedTable:
    notes = _Footnotes()
    rows: list[list[Cell]] = [
        [
            f"{one.delta:.3g}",
            notes.mark(one.rate, one.cautions),
            one.interval or MISSING,
            one.predicted or MISSING,
            f"{one.finest['steps']:.0f}",
            _error(one.finest),
        ]
        for one in sorted(group, key=lambda one: one.delta)
    ]
    first, name = group[0], group[0].name
    caption: list[Cell] = [f"{title}: the rate of {joined(first.title, first.field)} in ", name.size]
    return CaptionedTable(
        [*caption, f", and its steps and {name.noun} at ", name.size, " = ", Number(first.finest["size"], True), "."],
        [],
        [Symbol(r"\delta", "δ"), "rate", "interval", first.expectation, "steps", _symbol(name)],
        rows,
        [],
        notes.lines() + _widest_bounds(pd.concat([one.levels.tail(1) for one in group])) + remarks,
    )
