"""The page that lists the studies in a folder."""

import os
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from verify.report.curves import Curve
from verify.report.manifest import MANIFEST, read_manifest
from verify.report.templating import render
from verify.verdicts.results import RESULTS_FILE, Results
from verify.verdicts.verdict import FAIL, PASS, UNDECIDED

_GENERATOR = "verify index of studies"
_PAPERS_STUDY = "paper_1d"
_ROW = {"label", "outcome", "rate", "interval", "remark", "line"}


def index_page(folder: Path) -> str:
    studies = [
        {"name": path.name, "link": quote(os.fsencode(path.name)) + "/index.html", "summary": _summary(path)}
        for path in sorted(folder.iterdir(), key=lambda path: (path.name != _PAPERS_STUDY, path.name))
        if os.path.exists(path / RESULTS_FILE) or (os.path.exists(path / MANIFEST) and _summary(path))
    ]
    return render("index.html", studies=studies, generator=_GENERATOR)


def summary_of(results: Results, series: list[Curve]) -> dict[str, Any]:
    """What the index says of a study: a row for each verdict, with its errors as a line in the unit square."""
    solvers = [one for one in series if one.leads]
    logs = [np.log(one.measured[["size", "error"]].to_numpy(float)) for one in solvers]
    logs = [points[np.isfinite(points).all(axis=1)] for points in logs]
    everything = np.concatenate(logs)
    low, span = (everything.min(axis=0), np.ptp(everything, axis=0) + 1e-9) if len(everything) else (0, 1)
    rows = [
        {
            "label": one.label,
            "outcome": one.verdict.outcome,
            "rate": one.rate,
            "interval": one.interval,
            "remark": "; ".join(_remarks(one)),
            "line": " ".join(f"{x:.3f},{1 - y:.3f}" for x, y in (points - low) / span),
        }
        for one, points in zip(solvers, logs, strict=True)
    ]
    about = results.about
    return {
        "title": about.title,
        "passed": results.passed,
        "outcome": results.outcome,
        "date": about.date,
        "rows": rows,
    }


def _remarks(one: Curve) -> list[str]:
    refined = [f"rate in {one.name.size}"] * (one.has_rate and one.name.refined != "h")
    return [*refined, *one.cautions, *[f"cause: {one.cause}"] * bool(one.cause)]


def _summary(folder: Path) -> dict[str, Any] | None:
    """Reports of earlier releases have no rows."""
    summary = read_manifest(folder, "summary")
    summary.setdefault("rows", [])
    match summary:
        case {"title": str(), "passed": bool(), "date": str(), "rows": list(rows)}:
            outcome = summary.get("outcome", PASS if summary["passed"] else FAIL)
            sound = all(isinstance(row, dict) and row.keys() >= _ROW for row in rows)
            return summary | {"outcome": outcome} if sound and outcome in (PASS, UNDECIDED, FAIL) else None
    return None


def is_replaceable(page: Path) -> bool:
    """Whether `page` is absent, or an index that we wrote."""
    try:
        with page.open("rb") as file:
            return f'<meta name="generator" content="{_GENERATOR}">'.encode() in file.read(1000)
    except OSError:
        return not os.path.lexists(page)
