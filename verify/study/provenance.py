"""A study in plain data, with what is needed to repeat it."""

import dataclasses
import datetime
import os
import platform
from typing import Any

import numpy as np

from verify import __version__
from verify.analysis.assumptions import Diagnosis
from verify.measures.atoms import Atoms
from verify.measures.grid import GridDensity
from verify.models.fields import Components
from verify.models.formula import Formula
from verify.study.definition import Study
from verify.study.fingerprints import code_fingerprint, library_versions
from verify.study.solvers import Snapshots
from verify.study.user_code import UserFunction

_LISTED_ATOMS = 12


def about(study: Study, diagnosis: Diagnosis) -> dict[str, Any]:
    functions = [getattr(solver, "function", None) for solver in study._solvers] + [study.exact]
    code = [source for function in functions if isinstance(function, UserFunction) for source in function.sources]
    return {
        "name": study.name,
        "title": study.title or study.name,
        "dim": study.initial.dim,
        "final_time": float(study.final_time),
        "model": _plain(study._model),
        "initial": _plain(study.initial),
        "speed": None if study.delta is None else _plain(study._speed),
        "violate_h_o_dt": bool(study.violate_h_o_dt),
        "times": study.times,
        "snapshot_solvers": [solver.name for solver in study._solvers if isinstance(solver, Snapshots)],
        "diagnosis": dataclasses.asdict(diagnosis),
        "source": study.source,
        "code": {name: source.decode(errors="replace") for name, source in code},
        "versions": {"verify": f"{__version__} (code {code_fingerprint()[:10]})", "python": platform.python_version()}
        | library_versions(),
        "machine": f"{platform.system()} on {platform.machine()}, {os.cpu_count()} cores",
        "date": datetime.date.today().isoformat(),
    }


def _plain(thing: Any) -> Any:
    if thing is None or isinstance(thing, str | int | float | np.ndarray | np.number):
        return np.asarray(thing).tolist()
    if isinstance(thing, Formula):
        return thing.text
    if isinstance(thing, Components):
        return _plain(thing.components)
    if isinstance(thing, list | tuple):
        return [_plain(item) for item in thing]
    if isinstance(thing, Atoms):
        listed = {"points": thing.points.tolist(), "weights": thing.weights.tolist()}
        return {"kind": "Atoms", "count": len(thing.weights), "mass": thing.mass} | (
            listed if len(thing.weights) <= _LISTED_ATOMS else {}
        )
    if isinstance(thing, GridDensity):
        return {"kind": "GridDensity", "count": len(thing.weights), "h": thing.h}
    if dataclasses.is_dataclass(thing) and type(thing).__module__.startswith("verify."):
        return {"kind": type(thing).__name__} | {
            f.name: _plain(getattr(thing, f.name)) for f in dataclasses.fields(thing)
        }
    return {"kind": "function", "name": getattr(thing, "__name__", type(thing).__name__)}
