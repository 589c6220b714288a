"""The one style of all figures, and the colour and marker of each scheme."""

import math
import textwrap
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import matplotlib.style
import seaborn as sns
from matplotlib.colors import to_rgb
from matplotlib.font_manager import findfont, get_font

from verify.report.languages.escaping import code_point, one_line

Colour = tuple[float, ...]
Style = dict[str, Any]  # keywords for matplotlib
INK, GREY = "0.1", "0.45"
BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 0.5, "alpha": 0.85}  # for text over lines
TEXT_WIDTH, TEXT_HEIGHT = 6.4, 8.5  # inches
# More schemes than this cannot be told apart in one panel.
MOST_SCHEMES = 6

# It ships with matplotlib, so figures look the same on every machine.
_FONT = "STIXGeneral"
_SETTINGS = sns.axes_style("ticks") | {
    "font.family": _FONT, "mathtext.fontset": "stix", "font.size": 10,
    "axes.titlesize": 10, "xtick.labelsize": 9, "ytick.labelsize": 9, "legend.fontsize": 9,
    "legend.title_fontsize": 9,
    "axes.spines.top": False, "axes.spines.right": False, "axes.linewidth": 0.7,
    "axes.formatter.limits": (-4, 5), "axes.formatter.useoffset": False,
    "xtick.major.width": 0.7, "ytick.major.width": 0.7, "grid.color": "0.91", "grid.linewidth": 0.6,
    "lines.linewidth": 1.2, "lines.markersize": 5, "lines.solid_capstyle": "butt",
    "legend.frameon": False, "legend.columnspacing": 1.4, "legend.handletextpad": 0.5,
    # A fixed place spares each draw the search for one.
    "axes.titley": 1.0,
    # Publishers refuse the default Type 3 fonts.
    "pdf.fonttype": 42,
}  # fmt: skip
_turn = threading.Lock()


@contextmanager
def house_style() -> Iterator[None]:
    """Shut out the caller's matplotlib settings, and give them back afterwards."""
    with _turn, matplotlib.style.context(["default", _SETTINGS]):
        yield


@dataclass(frozen=True)
class Look:
    colour: Colour
    marker: str

    def shade(self, index: int, count: int) -> Colour:
        """From pale for the first of `count` to the scheme's own colour for the last."""
        white = 0.58 * (1 - index / (count - 1)) if count > 1 else 0.0
        return tuple(white + (1 - white) * part for part in self.colour)

    def variant(self, index: int, count: int) -> "Look":
        """For one of `count` deltas or fields of a scheme that share a panel."""
        return Look(self.shade(index, count), "os^Dv"[index % 5]) if count > 1 else self

    @property
    def style(self) -> Style:
        return {"color": self.colour, "marker": self.marker}


Looks = dict[str, Look]
_PALETTE = sns.color_palette("colorblind")
_BUILT_IN = {
    "grid": Look(_PALETTE[0], "o"), "lagrangian": Look(_PALETTE[3], "s"), "euler": Look(_PALETTE[2], "^"),
    "upwind": Look(_PALETTE[1], "v"), "muscl": Look(_PALETTE[4], "D"), "rk4": Look(_PALETTE[5], "P"),
    "maruyama": Look(_PALETTE[9], "X"),
}  # fmt: skip
_SPARE_COLOURS = [to_rgb(one) for one in (*_PALETTE[:5], _PALETTE[9], "indigo", "maroon")]
_SPARE_MARKERS = "DvPX<>p"
# Colours at this distance in the RGB cube are told apart at a glance.
_FAR_APART = 0.6


def looks_of(schemes: list[str]) -> Looks:
    """A user's scheme draws its look from its name, and so keeps it between studies unless another is too like it."""
    schemes = list(dict.fromkeys(schemes))
    if len(schemes) > len(_SPARE_COLOURS):
        # Colours must repeat, but not within a panel.
        return {name: look for batch in batched(schemes) for name, look in looks_of(batch).items()}
    looks = {name: look for name, look in _BUILT_IN.items() if name in schemes}
    for name in sorted(set(schemes) - set(_BUILT_IN)):
        start = zlib.crc32(name.encode(errors="replace"))
        colour = _farthest(_turned(_SPARE_COLOURS, start), [look.colour for look in looks.values()])
        marker = min(_turned(list(_SPARE_MARKERS), start), key=[look.marker for look in looks.values()].count)
        looks[name] = Look(colour, marker)
    return {name: looks[name] for name in schemes}


def batched(schemes: list[str]) -> list[list[str]]:
    """Even groups, each few enough for one panel."""
    size = math.ceil(len(schemes) / math.ceil(len(schemes) / MOST_SCHEMES))
    return [schemes[start : start + size] for start in range(0, len(schemes), size)]


def _turned(choices: list[Any], start: int) -> list[Any]:
    start %= len(choices)
    return choices[start:] + choices[:start]


def _farthest(choices: list[Colour], taken: list[Colour]) -> Colour:
    """Of the least used colours, the first that is far from all those taken, or else the farthest."""

    def merit(colour: Colour) -> tuple[int, float]:
        return -taken.count(colour), min([_FAR_APART, *(math.dist(colour, other) for other in taken)])

    return max(choices, key=merit)


def literal(text: str, width: int = 60) -> str:
    """A user's text as a label: wrapped, and never read as mathematics."""
    shown = "".join(char if ord(char) in _glyphs() else code_point(char) for char in one_line(text))
    return textwrap.fill(shown, width, max_lines=4, placeholder="…").replace("$", r"\$")


@cache
def _glyphs() -> set[int]:
    return set(get_font(findfont(_FONT)).get_charmap())
