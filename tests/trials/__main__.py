"""Print the figures of docs/verdicts.md. Each trial's verdict goes to a file as it ends, so a stopped run resumes."""

import argparse
import json
import os
import time
from concurrent.futures import as_completed
from dataclasses import asdict
from pathlib import Path

import pandas as pd

import verify
from trials.drawing import Trial, draw
from verify.runs.workers.pool import processes

PLAN = [  # how many, and of what
    (300, {"dim": 1}),
    (24, {"dim": 2}),
    (6, {"dim": 3}),
    (300, {"dim": 1, "size": 0.01, "ample": True}),
    (30, {"dim": 1, "size": 0.001, "ample": True}),
    (30, {"dim": 1, "size": 0.1, "ample": True}),
    (30, {"dim": 1, "lower_order": True, "ample": True}),
    (40, {"dim": 2, "size": 0.01, "ample": True}),
    (10, {"dim": 2, "size": 0.1, "ample": True}),
    (100, {"dim": 1, "unfamiliar": True}),
    (60, {"dim": 1, "size": 0.01, "ample": True, "unfamiliar": True}),
    (50, {"dim": 1, "setting": "ring"}),
    (30, {"dim": 1, "size": 0.01, "ample": True, "setting": "ring"}),
    (50, {"dim": 1, "setting": "congestion"}),
    (30, {"dim": 1, "size": 0.01, "ample": True, "setting": "congestion"}),
]


def outcome_of(trial):
    started, (study, about) = time.process_time(), draw(trial)
    row = verify.run(study).rates.iloc[0]
    return (
        asdict(trial) | about | dict(row[["outcome", "verdict"]]) | {"seconds": round(time.process_time() - started, 1)}
    )


def summary(rows):
    table = pd.DataFrame(rows)
    table["error"] = [
        ("lower order" if r.lower_order else f"{r.size:.1%}" if r.size else "none") for r in table.itertuples()
    ]
    counts = pd.crosstab(
        [table[key] for key in ("setting", "unfamiliar", "dim", "error")], table["outcome"], margins=True
    )
    alarms = table[(table["error"] == "none") & (table["outcome"] == "fail")]
    lines = [f"seed {r.seed}, {r.dim}D, {r.solver} from {r.data}: {r.verdict}" for r in alarms.itertuples()]
    return "\n".join([counts.to_string(), "", f"False alarms: {len(alarms)}", *lines])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--first-seed", type=int, default=400_000, help="the thresholds were chosen on lower seeds")
    parser.add_argument("--share", type=float, default=1.0, help="run only this share of the trials")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    rows = list(map(json.loads, options.file.read_text().splitlines())) if options.file.exists() else []
    done = {row["seed"] for row in rows}
    # In turns, so that a stopped run has some of every kind.
    turns = [
        (number / count, Trial(options.first_seed + 1000 * kind + number, **keys))
        for kind, (count, keys) in enumerate(PLAN)
        for number in range(round(count * options.share))
    ]
    trials = [trial for _, trial in sorted(turns, key=lambda turn: turn[0]) if trial.seed not in done]
    with processes(options.jobs, threads=1) as pool, options.file.open("a") as file:
        for future in as_completed([pool.submit(outcome_of, trial) for trial in trials]):
            rows.append(future.result())
            print(json.dumps(rows[-1]), file=file, flush=True)
    print(summary(rows))
