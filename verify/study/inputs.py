"""The start that a study file describes or points to."""

from pathlib import Path
from typing import Any

from verify.files.positions import saved_positions
from verify.files.states import Saved, chosen, saved_cells
from verify.measures.arrays import AXES
from verify.measures.atoms import Atoms
from verify.measures.cells import GridDensity
from verify.measures.densities import Bump, Continuous, Density, Gaussian, Uniform, UniformBall
from verify.measures.domain import Box
from verify.measures.initial import Initial, Tabulated, as_initial, atom_count, mixture, require_few_atoms
from verify.measures.placement import sample
from verify.models.formula import Formula
from verify.study import spec

_DENSITIES: dict[str, Any] = {"uniform": Uniform, "ball": UniformBall, "bump": Bump, "gaussian": Gaussian}
_READING = tuple(spec.Reading.model_fields)
# A list that is handed a line for each file, on how it was read.
Accounts = list[str] | None


def _keys(table: spec.Keys, *names: str) -> dict[str, Any]:
    return {name: getattr(table, name) for name in names if getattr(table, name) is not None}


def initial_from(
    given: Any, folder: Path, accounts: Accounts = None, box: Box | None = None, *, in_mixture: bool = False
) -> Initial:
    if given.weight is not None and not in_mixture:
        raise ValueError("`weight` is only for the parts of a mixture; atoms take `weights`")
    if isinstance(given, spec.AtomsSpec):
        return as_initial(_atoms(given, folder, accounts))
    if isinstance(given, spec.MixtureSpec):
        parts, count = [], _stated_atoms(given)
        for part in given.parts:
            require_few_atoms(count)
            parts.append(initial_from(part, folder, accounts, box, in_mixture=True))
            count += atom_count(parts[-1]) - _stated_atoms(part)
        return mixture(parts, [part.weight for part in given.parts if part.weight is not None] or None)
    density = _density(_with_corners(given, box), folder, accounts)
    if (given.sample is None) != (given.seed is None):
        raise ValueError("`sample`, the number of atoms to draw, and `seed` go together")
    if given.sample:
        return sample(density, given.sample, given.seed)
    # A density that is negative, not finite or empty is refused here, before any run.
    density.pieces(float((density.box[1] - density.box[0]).max()))
    return density


def _stated_atoms(given: Any) -> int:
    """The number of atoms that is known before any are drawn, or read from a file."""
    if isinstance(given, spec.MixtureSpec):
        return sum(map(_stated_atoms, given.parts))
    return len(given.positions or ()) if isinstance(given, spec.AtomsSpec) else given.sample or 0


def _with_corners(given: Any, box: Box | None) -> Any:
    """A copy of a density's keys, with the domain's low and high where it has none of its own."""
    missing = [name for name in ("low", "high") if getattr(given, name, "absent") is None]
    if missing and box is None:
        raise ValueError(f"{missing[0]} is required, as there is no [domain]")
    return given.model_copy(update={name: list(getattr(box, name)) for name in missing})


def _listed_or_filed(given: Any, listed: str, *for_files: str) -> None:
    if (getattr(given, listed) is None) == (given.file is None):
        raise ValueError(f"give either `{listed}` or `file`, and not both")
    if given.file is None and (idle := _keys(given, *for_files)):
        raise ValueError(f"`{next(iter(idle))}` is only for a `file`")


def _start(saved: Saved, given: Any, accounts: Accounts) -> Any:
    if accounts is not None:
        accounts.append(saved.account)
    return chosen(saved, given.frame, given.time).state()


def _atoms(given: spec.AtomsSpec, folder: Path, accounts: Accounts) -> Atoms:
    options = (*_READING, "frame", "time", "unit")
    _listed_or_filed(given, "positions", *options)
    if given.file is None:
        return Atoms(given.positions, given.weights)
    atoms = _start(saved_positions(folder / given.file, **_keys(given, *options)), given, accounts)
    if given.weights is not None and atoms.weights.min() < atoms.weights.max():
        raise ValueError(f"{given.file} has weights of its own; leave out `weights`")
    return atoms if given.weights is None else Atoms(atoms.points, given.weights)


def _density(given: Any, folder: Path, accounts: Accounts) -> Continuous:
    if given.kind == "formula":
        return Density(Formula(given.density, AXES[: len(given.low)]), given.low, given.high)
    if isinstance(given, spec.ArraySpec):
        options = (*_READING, "frame", "time")
        _listed_or_filed(given, "masses", *options)
        place = _keys(given, "h", "first", "origin")
        if given.file is not None:
            saved = saved_cells(folder / given.file, unnamed="mass", **place, **_keys(given, *options))
            return Tabulated(_start(saved, given, accounts))
        if given.h is None:
            raise ValueError("`masses` need `h`, the side of a cell")
        return Tabulated(GridDensity(given.masses, **place).normalised())
    keys = {key: value for key, value in given if key not in (*spec.Sampled.model_fields, "kind")}
    return _DENSITIES[given.kind](**keys)
