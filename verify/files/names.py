"""What the name of a column means, however it is spelled."""

import re
import unicodedata
from collections.abc import Sequence

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048, "in": 0.0254}
SECONDS = {"s": 1.0, "ms": 0.001, "min": 60.0}
# Columns that split a table of errors into series.
GROUPS = ("study", "scheme", "method", "solver", "case", "delta", "degree")
_UNIT_WORDS = {
    **{
        f"{word}{ending}": f"{prefix}m"
        for prefix, word in [("", "met"), ("c", "centimet"), ("m", "millimet")]
        for ending in ("re", "res", "er", "ers")
    },
    **{"feet": "ft", "inches": "in", "sec": "s", "seconds": "s"},
}
_AROUND_AXIS = (
    *("pos", "position", "coord", "coords", "coordinate", "coordinates", "coordcent", "c", "mid", "cell"),
    *("center", "centers", "centre", "centres", "cellcenter", "cellcentre"),
)
_SPELLINGS = {
    **{
        axis: " ".join([axis, f"p{axis} x{place + 1}v points{place}", *(f"{axis}{w} {w}{axis}" for w in _AROUND_AXIS)])
        for place, axis in enumerate("xyz")
    },
    "mass": "mass masses weight weights w wt m cellmass prob probability",
    "density": "density densities dens rho",
    "id": "id ids index idx i no nr num level unnamed0 row agent agentid particle particleid person personid "
    "persid ped pedid pedestrian pedestrianid pedestrianno trackid",
    "frame": "frame frames fr frameid framenumber frameno",
    "time": "time t simtime simsec timestamp",
    "h": "h dx deltax hx hmax meshsize cellsize gridsize elementsize spacing gridspacing meshwidth stepsize "
    "meshh hmesh gridh hgrid maxh cellwidth meshspacing",
    "dt": "dt deltat timestep tau",
    "count": "n nx ny nz nt cells ncells numcells elements nelements nelem nel ne dofs dof ndofs ndof nodes "
    "points npoints particles steps nsteps resolution nx1 nx2 nx3 ncycle unknowns count counter nnz",
    "error": "error errors err",
    "skip": "skip",
}
_ROLES = {spelling: role for role, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_UNIT_SUFFIX = re.compile(r"(.+?) ?(?:[\[(](?:in )?([^\[(]*)[\])]|(?:/ ?|_| in | )([cmk]?m|ft|m?s|px)|/ ?([a-zμ]+))")
_ORDER = re.compile(r"(?<![a-z])(order|ord|rate|eoc|ratio|slope)s?(?![a-z])|^(conv|obs).*(order|rate)$")
_ERROR = re.compile(r"err|(?<![a-z])([lhw][ _^]?(\d|inf(ty)?|∞)|rmse?|norm|e)(?![a-z])")
_NOT_ORDER = re.compile(r"(first|second|third|fourth|\d(st|nd|rd|th)|high|low|flow)[ _-]?(order|rate)")


def _plain(name: str) -> str:
    # No real name is this long, and the patterns are quadratic in it.
    name = unicodedata.normalize("NFKC", name[:200]).casefold().strip(" \t\"'$")
    return name.replace("δ", "delta").replace("\u2206", "delta").replace("\u03c1", "rho")


def spelling(name: str) -> str:
    """The letters and digits of a name, in lower case."""
    return re.sub(r"[\W_]", "", _plain(name))


def key(name: str) -> str:
    """The spelling without a unit: "Pos. X [m]" is "posx"."""
    match = _UNIT_SUFFIX.fullmatch(_plain(name))
    return spelling(match[1] if match and not match[4] else name)


def role(name: str) -> str | None:
    if name.strip() in ("_", "-"):
        return "skip"
    return "id" if name.strip() == "#" else _ROLES.get(key(name))


def without_unit(name: str) -> str:
    """The name as written, up to a unit in brackets: "T [K]" is "T"."""
    return re.sub(r"(?<=\S) ?[\[(][^\[(]*[\])]$", "", name[:200])


def unit_of(name: str) -> str | None:
    match = _UNIT_SUFFIX.fullmatch(_plain(name))
    return unit_named(match[2] or match[3] or match[4] or "") if match else None


def unit_named(word: str) -> str:
    word = _plain(word).strip("[]() ")
    return _UNIT_WORDS.get(word, word)


def is_unit(word: str) -> bool:
    return unit_named(word) in METRES | SECONDS or (word[:1] in ("[", "(") and word[-1:] in ("]", ")"))


def is_order(name: str) -> bool:
    return bool(_ORDER.search(_plain(name))) and not _NOT_ORDER.search(_plain(name))


def mass_or_density(name: str) -> str | None:
    return role(name) if role(name) in ("mass", "density") else None


def is_error(name: str) -> bool:
    return bool(_ERROR.search(_plain(name))) and not is_order(name) and role(name) in (None, "error")


def are_placeholders(names: Sequence[str]) -> bool:
    """Whether names only count the columns, as V1, V2 from R, Var1, Var2 from MATLAB and 0, 1 from pandas."""
    matches = [re.fullmatch(r"(?:v|var1?|x|col|column)?(\d+)", spelling(name)) for name in names]
    counted = [int(match[1]) for match in matches if match]
    return len(counted) == len(names) and counted in (list(range(len(names))), list(range(1, len(names) + 1)))


def column_names(columns: str | Sequence[str] | None) -> list[str] | None:
    """The `columns` option as a list."""
    if columns is None:
        return None
    names = re.findall(r"[^\s,;]+", columns) if isinstance(columns, str) else columns
    if not isinstance(names, list | tuple) or not names or not all(isinstance(name, str) for name in names):
        raise ValueError(f'columns must be names, as in "id frame x y", not {columns!r}')
    return list(names)
