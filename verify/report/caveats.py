"""What a reader must know of a study's errors, wherever they are shown."""

from verify.references.next_level import NEXT
from verify.report.labels import labels_of
from verify.verdicts.results import Results


def caveats(results: Results) -> list[str]:
    about, found = results.about, []
    if about.violate_h_o_dt:
        found.append(
            "This study allows its meshes to violate h = o(Δt) on purpose. "
            "Where they do, the convergence theorem does not apply."
        )
    if about.reference == NEXT:
        tested = "; that is tested on the residuals of the equation" * bool(about.equation and any(results.evidence))
        found.append(
            "Each level is compared with the next finer one. "
            f"These differences show the order, but not that the limit is right{tested}."
        )
    if about.repeats and results.errors["standard_error"].notna().any():
        found.append(f"Each value is the mean of {about.repeats} runs, with one standard error on either side.")
    if about.at != "all" and not about.model_free:
        found.append(f"Only {'step times were' if about.at == 'steps' else 'the final time was'} examined.")
    if about.times:
        found.append(
            f"Only {about.times} times were examined in each run, "
            "so the supremum over all times may be larger than the value shown."
        )
    if about.snapshot_solvers and about.at != "final" and not about.model_free:
        labels = labels_of(results)
        saved = ", ".join(labels.get(name, name) for name in about.snapshot_solvers)
        found.append(f"For {saved}, only the saved times were examined.")
    return found
