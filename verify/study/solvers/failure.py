"""A run that cannot go on."""

from verify.measures.arrays import NegativeMassError
from verify.runtime.machine import explain
from verify.runtime.printable import printable


class RunFailure(Exception):
    """The failure of one run; the others go on. It is `blameless` if the cause lies in the study, not in the solver."""

    def __init__(self, where: str, cause: BaseException | str, *, blameless: bool = False) -> None:
        self.blameless = blameless
        super().__init__(printable(f"{where}: {cause if isinstance(cause, str) else explain(cause)}"))
        self.smallest = cause.smallest if isinstance(cause, NegativeMassError) else None
