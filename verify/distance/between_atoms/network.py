"""POT's network simplex. Nothing that it returns is taken on trust."""

import warnings
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from threading import Thread
from typing import Any

from verify.measures.arrays import Floats

# Up to so many atoms POT takes a fraction of a second, and needs no thread of its own.
_BRIEF = 2000


def solve(supply: Floats, demand: Floats, costs: Any, most_pivots: int) -> tuple[Any, Floats, Floats] | None:
    """The flows, dense or sparse as the costs are, and both potentials; None if POT gave up.

    POT needs masses that are positive, and totals and costs near 1.
    """
    import ot  # It takes a second, which a study on the line should not pay.

    emd = partial(ot.emd, supply, demand, costs, most_pivots, log=True, center_dual=False, check_marginals=False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"ot\.")  # The result code says the same.
        flows, log = _aside(emd) if len(supply) + len(demand) > _BRIEF else emd()
    return (flows, log["u"], log["v"]) if log["result_code"] == 1 else None


def _aside(call: Callable[[], Any]) -> Any:
    """The result of `call`, run in a thread because POT does not see Ctrl-C.

    The thread is a daemon, so an unfinished call does not hold up the exit.
    """
    outcome: Future = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    Thread(target=run, daemon=True).start()
    return outcome.result()
