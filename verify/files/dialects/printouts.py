"""A table of errors among the other things that a program prints."""

import re
from dataclasses import replace

from verify.files.dialects.delimited import parse_table
from verify.files.dialects.drawn import undrawn
from verify.files.dialects.numerals import is_missing, is_number
from verify.files.dialects.rows import is_comment
from verify.files.names import is_error, is_order, role
from verify.files.options import Options
from verify.files.table import Table

_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺\u2212", "0123456789-+-")
_TEN = r"10(?: ?(?:\^|\*\*) ?[({]? ?([-+\u2212]?\d{1,3})(?![\d.])(?: ?[)}])?|([⁻⁺]?[⁰¹²³⁴-⁹]{1,3}))"
_POWER_OF_TEN = re.compile(rf"(?:(?<=\d) {{0,2}}(?:[x\u00d7·⋅*]|\\times|\\cdot) {{0,2}}|(?<![\w.^])(?P<alone>)){_TEN}")
_SETTING = re.compile(r"[=:]\s*[-+.]?\d")
# What looks like a setting but is none: a time of day, or a cell such as "p=2".
_NO_SETTING = re.compile(r"\d\d:\d\d|\w=\S+\s*[,;|\t]")
_SUMMARY = re.compile(r"(?i).*[:=]|total|mean|average|avg|fit\w*|expected")
_SIZE = re.compile(r"1/\d+|2\^\(?-\d+\)?|\d+(x\d+)+")


def plain_numbers(text: str) -> str:
    """The text with 1.2 x 10^-3 as 1.2e-3, 32 x 32 as 32x32, and "1.2e-3 (2.01)" without the order in brackets."""

    def exponent(match: re.Match[str]) -> str:
        return f"{'' if match['alone'] is None else 1}e{(match[2] or match[3]).translate(_RAISED)}"

    text = re.sub(r"(?<=\d) {0,2}[x\u00d7] {0,2}(?=\d+(?![\d.]| DataFrame))", "x", _POWER_OF_TEN.sub(exponent, text))
    return re.sub(r"(\d[eE][-+]?\d+) ?\( *(?:-?\d+\.\d+|-+|\u2013)? *\)", r"\1", text)


def _words(line: str) -> list[str]:
    return re.findall(r'[^\s,;|"]+', line[:2000])


def _is_value(word: str) -> bool:
    return is_number(word) or bool(_SIZE.fullmatch(word))


def is_data(line: str) -> bool:
    """Whether a line may be a row of a table of errors."""
    words = [word for word in _words(line) if not is_missing(word)]
    values = sum(map(_is_value, words))
    if is_comment(line) or values < 2:
        return False
    return _is_value(words[0]) or not _SETTING.search(_NO_SETTING.sub("", line[:2000]))


def has_row_for_each_variable(text: str) -> bool:
    """Whether the rows start with different names, under headings that name no column of mesh sizes."""
    lines = re.sub(r"&|\\\\|\\hline", " ", text).split("\n")
    labels = [_words(line)[0] for line in lines if is_data(line)]
    if not labels or any(map(_is_value, labels)) or labels[:1] == labels[1:2]:
        return False
    headings = " ".join(line for line in lines if not is_data(line))
    # Neither "N = 64" nor a subscript as in e_{2h -> h} names a column of sizes.
    names = _words(re.sub(r"\w+ ?= ?\d|_\{[^{}]*\}", "", headings))
    return not any(role(name) in ("h", "dt", "count") for name in names)


def read_printout(text: str, options: Options) -> Table:
    # R's data.table puts a colon after the number of a row.
    lines = [re.sub(r"^( *\d+):(?= )", r"\1 ", line) for line in plain_numbers(undrawn(text)).split("\n")]
    rows = [place for place, line in enumerate(lines) if is_data(line)]
    others = [*_above(lines, rows[0]), *_footer(lines, rows)] if rows else []
    for place in others:
        lines[place] = ""
    rows = [place for place in rows if lines[place]]
    for place in range(rows[0], rows[-1]) if rows else ():
        if _is_header(lines[place]) and not is_comment(lines[place]):
            raise ValueError(f"row {place + 1} starts another table; keep one table in a file")
    table = parse_table("\n".join(lines), options.names, options.decimal, "cells", any_header=True)
    return replace(table, skipped=table.skipped + len(others))


def _is_header(line: str) -> bool:
    words = _words(line)
    return not any(map(_is_value, words)) and sum(role(w) in ("h", "dt", "count") or is_error(w) for w in words) > 1


def _above(lines: list[str], first: int) -> list[int]:
    """The indices of the lines above the header, which are the program's progress messages."""
    header = next((place for place in reversed(range(first)) if _is_header(lines[place])), 0)
    return [place for place in range(header) if lines[place].strip() and not is_comment(lines[place])]


def _footer(lines: list[str], rows: list[int]) -> list[int]:
    """The last lines, as far as they are rules, or start with a word and cannot be rows."""
    has_labels = not _is_value(_words(lines[rows[0]])[0])
    labels = {_words(lines[place])[0] for place in rows[:-1]}
    footer: list[int] = []
    for place in range(len(lines) - 1, rows[0], -1):
        words = _words(lines[place])
        if not words or is_comment(lines[place]):
            continue
        is_rule = not re.search(r"\w", lines[place]) and len(set(lines[place].strip())) == 1
        # "O.01" is a mistyped number.
        starts_with_word = re.match(r"\W*[^\W\d](?!\d{2}|[.,/]\d)", words[0]) and not is_missing(words[0])
        is_summary = any(_SUMMARY.fullmatch(word) or is_order(word) for word in words[:3])
        is_row = has_labels and (words[0] in labels or (any(map(_is_value, words[1:3])) and not is_summary))
        opens_table = footer and footer[-1] in rows and _is_header(lines[place])
        if not is_rule and (not starts_with_word or is_row or opens_table):
            break
        footer.append(place)
    return footer
