"""Tables drawn for the eye: Markdown, org, reStructuredText, boxes, and printed data frames."""

import re

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_UPRIGHTS = str.maketrans("│┃║┆┊╎", "||||||")
_RULE = re.compile(r"(?=.*[-=_]{3}|.*[─━═╌]|.*\|.*-)[-=_+:| \t\u2500-\u257f]+")
_TYPE = r"(?:<[a-z0-9]{3,7}>|(?:Float|Int|UInt|String)\d*\??|Any|Bool|Symbol|[fiu](?:8|16|32|64)|str|…)"
_TYPES = re.compile(rf"[|\s]*(?:{_TYPE}(?:[|\s]+|$))+")
_SIZE = re.compile(r"\d+ ?[\u00d7x] ?\d+ (Sub)?DataFrame|shape: \(\d+, \d+\)|\[\d+ rows x \d+ columns\]|\(\d+ rows?\)")
_ELIDED = re.compile(
    r"⋮|\d+ (rows?|columns?) omitted|\d+ more (rows?|variables?)|(^|[\s|])(\.\.\.|…)\s*\|?\s+(\.\.\.|…)"
)
_IS_DRAWN = re.compile(r"[|\x1b\u2500-\u257f]|[-=_] +[-=_]{3}|<(dbl|num|int)>|rows x \d+ columns")


def undrawn(text: str) -> str:
    """The text of a drawn table without its rules, frames, sizes and types. The rows keep their line numbers."""
    if not _IS_DRAWN.search(text[:5000] + text[-200:]):
        return text
    lines = [line.translate(_UPRIGHTS) for line in _COLOUR.sub("", text).split("\n")]
    for row, line in enumerate(lines):
        bare = line.strip()
        if len(bare) > 2000:
            continue
        if _ELIDED.search(bare):
            raise ValueError(f"row {row + 1} stands for values that were left out in printing; print them all")
        if _RULE.fullmatch(bare) or _TYPES.fullmatch(bare) or _SIZE.fullmatch(bare):
            lines[row] = ""
        elif bare.startswith("|") and bare.endswith("|"):
            lines[row] = re.sub(r"\*\*|`", "", bare[1:-1])
    # Julia draws one bar, after the row's number, and parts the other columns by spaces.
    if any(re.fullmatch(r" *Row \|[^|]*", line) for line in lines[:400]):
        lines = [line.replace("|", "  ") for line in lines]
    return "\n".join(lines)
