"""Options that a study accepts, and that have no effect on it. A report names each."""

from collections.abc import Iterator

from verify.measures.domain import Box
from verify.study.definition import Study


def unused_options(study: Study) -> Iterator[str]:
    """A sentence for each option of the study that has no effect."""
    setup, no_model = study.setup, study.model is None
    rules, norms = {sequence.rule for sequence in setup.sequences}, setup.metric.norms
    reasons = {
        "speed": study.speed is not None and not rules & {"delta", "cfl"} and "it only scales a `delta` or a `cfl`",
        "violate_h_o_dt": study.violate_h_o_dt and no_model and "h = o(dt) is a condition of models alone",
        "rtol": study.rtol and no_model and not any(one.transports for one in norms) and "only W1 and W2 have bounds",
        "samples": study.samples != "averages" and not isinstance(setup.problem.domain, Box) and "there is no domain",
        "at": study.at == "steps" and no_model and "without a model, only a solver's own times are examined",
    }
    yield from (f"`{name}` has no effect, as {why}" for name, why in reasons.items() if why)
    for solver in setup.solvers if no_model else ():
        if solver.traits.between == "line":
            yield f"`between` has no effect on {solver.name}, as without a model nothing is examined between its states"
