"""The results of a study: all that a report shows."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from verify.study.store import pack, unpack

RESULTS_FILE = "results.json.gz"
_TABLES = ("errors", "rates", "checks", "history")


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """`errors` has a row per scheme and mesh, `rates` per scheme and delta, `checks` per check and run,
    and `history` per time kept of each run."""

    errors: pd.DataFrame
    rates: pd.DataFrame
    checks: pd.DataFrame
    history: pd.DataFrame
    # For the report alone: the study, its diagnosis and the machine; and pictures of the states.
    _about: dict[str, Any]
    _frames: list[dict[str, Any]] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return bool(self.rates["passed"].all())

    def __repr__(self) -> str:
        sweep = self.rates["delta"].nunique() > 1
        lines = []
        for row in self.rates.to_dict("records"):
            label = row["scheme"] + (f", delta = {row['delta']:.3g}" if sweep else "")
            lines.append(f"{'PASS' if row['passed'] else 'FAIL'}  {label}: {row['verdict']}")
            lines += [f"      {note}" for note in row["notes"].splitlines()]
        return "\n".join(lines)


def results_to_bytes(results: Results) -> bytes:
    tables = {name: getattr(results, name).to_dict("list") for name in _TABLES}
    return pack({"tables": tables, "about": results._about, "frames": results._frames})


def read_results(folder: Path) -> Results:
    content = unpack(folder / RESULTS_FILE)
    errors, rates, checks, history = (pd.DataFrame(content["tables"][name]) for name in _TABLES)
    return Results(errors, rates, checks, history, content["about"], content["frames"])
