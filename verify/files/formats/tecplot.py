"""Tecplot's ASCII format, with ordered zones in point or block packing."""

import math
import re
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from verify.files.archive import Archive, Stored
from verify.files.dialects.endings import require_uncut
from verify.files.dialects.numerals import Cells
from verify.files.dialects.words import numbers_in, whole, words_of
from verify.files.digits import Rounding
from verify.files.grids.named_axes import grid_of_field
from verify.files.grids.raw_grid import RawGrid
from verify.files.names import mass_or_density, role
from verify.files.options import Options
from verify.files.stamps import Stamp, choose, stamp_in
from verify.files.table import Table
from verify.measures.arrays import AXES
from verify.runtime.bad_input import BadInput
from verify.runtime.limits import require_within

_FLAGS = re.IGNORECASE | re.MULTILINE
_VARIABLES = re.compile(r'(?:^|")[ \t]*variables\s*=', _FLAGS)
_ZONE = re.compile(r"^[ \t]*zone\b", _FLAGS)
_IGNORED = re.compile(r"^[ \t]*(?:#|(?:dataset|var)?auxdata\b|filetype\b|text\b).*", _FLAGS)
_SETTING = re.compile(r'[\s,]*([a-z]\w*)\s*=\s*("[^"]*"|\([^()]*\)|[^\s,]+)', _FLAGS)
_DATA = re.compile(r"^[ \t]*[-+.]?\d", _FLAGS)
_UNDERSTOOD = {*"tijkfc", "dt", "datapacking", "zonetype", "varlocation", "varsharelist", "solutiontime", "strandid"}


@dataclass(frozen=True)
class Zone:
    words: dict[str, Cells]  # of each variable, with I along the first axis
    stamp: Stamp
    form: str
    is_ordered: bool  # whether it states its shape

    def table(self) -> Table:
        if len({words.shape for words in self.words.values()}) > 1:
            raise ValueError("is Tecplot with values at the centres of cells, so it holds cells")
        cells = np.stack([words.T.ravel() for words in self.words.values()], axis=1)
        return replace(Table.of_array(cells, list(self.words)), form=self.form, stamp=self.stamp)

    def grid(self, options: Options) -> RawGrid | Table:
        fields = [name for name in self.words if role(name) not in AXES and name[:1] != "_"]
        variable = options.variable and options.renamed(options.variable)
        if variable not in fields and (variable is not None or len(fields) != 1):
            raise BadInput(f"holds the fields {fields}; choose one with variable")
        field = variable or fields[0]
        arrays = {name: self.words[name] for name in self.words if name == field or role(name) in AXES}
        is_list = {words.shape for words in arrays.values()} == {(arrays[field].size,)}
        if is_list and (len(arrays) > 2 or not self.is_ordered):
            return replace(self, words=arrays).table()
        stored = {role(name) or "": Stored.of(numbers_in(arrays[name], name)) for name in arrays if name != field}
        values = numbers_in(arrays[field], field)
        stored["field"] = Stored.of(values, rounding=Rounding.of_printed(values, arrays[field]))
        grid = grid_of_field(Archive(self.form, stored), "field", Options())
        return replace(grid, account=f"{self.form}, variable {field}", holds=mass_or_density(field), stamp=self.stamp)


def is_tecplot(start: str) -> bool:
    opens = re.match(r"\s*(title\s*=|variables\s*=|zone\s+\w+\s*=)", _IGNORED.sub("", start), re.IGNORECASE)
    return bool(opens and (_VARIABLES.search(start) or _ZONE.search(start)))


def read_zone(text: str, options: Options) -> Zone:
    head, *zones = _ZONE.split(_IGNORED.sub("", text))
    if not zones:  # the line that opens the only zone may be left out
        start = data.start() if (data := _DATA.search(head)) else len(head)
        head, zones = head[:start], [head[start:]]
    names = [options.renamed(name) for name in _names(head, options.names)]
    headers = [_settings(zone) for zone in zones]
    stamps = _stamps([settings for settings, _ in headers])
    if len(zones) == 1:
        remarks = [*head.split("\n"), *_IGNORED.findall(text[:16_384])]
        stamps = [stamps[0].or_else(Stamp(time=stamp_in(remarks).time))]
    if len(zones) > 1 and len(set(stamps)) == 1 and stamps[0].time is not None:
        raise ValueError(f"holds {len(zones)} zones of one time, and only one uniform grid can be used")
    timed = [place for place, stamp in enumerate(stamps) if stamp.time is not None]
    if options.time is not None and options.frame is None and 0 < len(timed) < len(stamps):
        place = timed[choose([stamps[place] for place in timed], options)[0]]
        stamp = stamps[place]
    else:
        place, stamp = choose(stamps, options)
    words: dict[str, Cells] = {}
    for zone, wanted in _sources([settings for settings, _ in headers[: place + 1]], names).items():
        settings, end = headers[zone]
        held = _own_variables(settings, zones[zone][end:], names)
        words |= {name: held[name] for name in wanted}
    form = "Tecplot" if len(zones) == 1 else f"Tecplot, zone {place + 1} of {len(zones)}"
    return Zone({name: words[name] for name in names}, stamp, form, "i" in headers[place][0])


def _names(head: str, given: list[str] | None) -> list[str]:
    listed = _VARIABLES.split(head)[1:]
    words = (
        re.findall(r'"([^"]*)"|\'([^\']*)\'|([^\s,"]+)', re.split(r"(?i)\btitle\s*=", listed[0])[0]) if listed else []
    )
    names = ["".join(word).strip() for word in words]
    if given:
        names = Table.of_array(np.zeros((2, len(names or given))), names or None).named(given).names or []
        names = [f"_{place}" if name == "_" else name for place, name in enumerate(names)]
    if not names or len(set(names)) < len(names):
        raise ValueError("is Tecplot, but its VARIABLES do not give each column a name of its own; set columns")
    return names


def _settings(zone: str) -> tuple[dict[str, str], int]:
    settings, end = {}, 0
    while match := _SETTING.match(zone, end):
        settings[match[1].lower()], end = match[2].strip('"'), match.end()
    return settings, end


def _stamps(zones: list[dict[str, str]]) -> list[Stamp]:
    """The step and time of each zone.

    Strand 0 holds the static zones. Tecplot gives them all SOLUTIONTIME=0, which is then no time.
    """
    times = [_solution_time(settings) for settings in zones]
    titles = [stamp_in([settings.get("t", "")]) for settings in zones]
    # A zone that names no strand is static if its title has the time.
    strands = [one.get("strandid", "0" if title.time else "1") for one, title in zip(zones, titles, strict=True)]
    static = [not strand.strip("0") for strand in strands]
    static_times_differ_from_zero = any(compress(times, static))
    stamps = []
    for titled, time, is_static in zip(titles, times, static, strict=True):
        is_stated = time is not None and (static_times_differ_from_zero or not is_static)
        stamps.append(Stamp(titled.frame, time) if is_stated else titled)
    return stamps


def _solution_time(settings: dict[str, str]) -> float | None:
    if "solutiontime" not in settings:
        return None
    return numbers_in(np.array([settings["solutiontime"]]), "SOLUTIONTIME").item()


def _listed(numbers: str, names: list[str]) -> list[str]:
    """The variables that a set such as "1, 3-5" stands for."""
    ranges = re.findall(r"(\d{1,9})(?:\s*-\s*(\d{1,9}))?", numbers)
    return [name for n, name in enumerate(names, 1) if any(int(low) <= n <= int(high or low) for low, high in ranges)]


def _shared(settings: dict[str, str], names: list[str]) -> dict[str, int]:
    """The variables that a zone takes from another, with the number of that zone, or 0 for the one before."""
    entries = re.findall(r"\[([^\[\]]*)\](?:\s*=\s*(\d{1,9}))?", settings.get("varsharelist", ""))
    return {name: int(zone or 0) for numbers, zone in entries for name in _listed(numbers, names)}


def _sources(zones: list[dict[str, str]], names: list[str]) -> dict[int, list[str]]:
    """Which zones hold the variables of the last one."""
    sources: dict[int, list[str]] = {}
    for name in names:
        zone = len(zones) - 1
        while (lender := _shared(zones[zone], names).get(name)) is not None:
            if zone == 0 or lender > zone:
                raise ValueError(f"zone {zone + 1} shares {name} with a zone that does not come before it")
            zone = (lender or zone) - 1
        sources.setdefault(zone, []).append(name)
    return sources


def _centred(location: str, names: list[str]) -> list[str]:
    if "[" not in location:
        kinds = re.findall(r"[a-z]+", location.lower())
        return [name for name, kind in zip(names, kinds, strict=False) if kind == "cellcentered"]
    return _listed(",".join(re.findall(r"(?i)\[([^\[\]]*)\]\s*=\s*cellcentered", location)), names)


def _own_variables(settings: dict[str, str], body: str, names: list[str]) -> dict[str, Cells]:
    packing = (settings.get("datapacking") or settings.get("f") or "").lower()
    kind = settings.get("et") or settings.get("zonetype") or ("finite elements" if packing[:2] == "fe" else "ordered")
    if kind.lower() != "ordered":
        raise ValueError(f"holds a Tecplot zone of the type {kind}, and only an ordered zone can be used")
    for name in sorted(settings.keys() - _UNDERSTOOD):
        raise ValueError(f"holds a Tecplot zone with {name.upper()}, which is not understood")
    shared, centred = _shared(settings, names), _centred(settings.get("varlocation", ""), names)
    own = [name for name in names if name not in shared]
    words = _repeated(words_of(body.replace(",", " ")))
    nodes = [whole(settings[size], size.upper()) for size in "ijk" if size in settings] or [words.size // len(names)]
    nodes = [count for count in nodes if count != 1] or [1]
    shapes = {name: [count - (name in centred) for count in nodes] for name in own}
    sizes = [math.prod(shape) for shape in shapes.values()]
    if words.size != sum(sizes) or not all(sizes):
        raise ValueError(f"holds {words.size} values, but its Tecplot zone of {nodes} points needs {sum(sizes)}")
    # Tecplot's default has changed from point to block, so without a statement the lines decide.
    by_lines = all(len(line.replace(",", " ").split()) in (0, len(own)) for line in body[:10_000].split("\n")[:-1])
    if packing not in ("point", "block", "") or (packing == "point" and centred):
        raise ValueError(f"holds a Tecplot zone whose values cannot be packed as {packing.upper()}")
    if packing == "point" or (not packing and not centred and by_lines):
        parts = list(words.reshape(-1, len(own)).T)
    elif packing or centred:
        parts = np.split(words, np.cumsum(sizes)[:-1])
    else:
        raise ValueError("does not say how its Tecplot zone is packed; add DATAPACKING=POINT or BLOCK")
    require_uncut(body, parts[-1])
    return {name: part.reshape(shapes[name][::-1]).T for name, part in zip(own, parts, strict=True)}


def _repeated(words: Cells) -> Cells:
    """The words with their repeats written out: 3*0.5 stands for three values."""
    counts = [1] * len(words)
    for place in np.flatnonzero(np.strings.find(words, "*") > 0):
        count, _, words[place] = words[place].partition("*")
        counts[place] = whole(count, "a count of repeats")
    require_within("cells", sum(counts), "its number of values")
    return np.repeat(words, counts) if sum(counts) > len(words) else words
