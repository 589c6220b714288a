"""Bad input that shows only once a solver has given a state."""


class BadInput(ValueError):
    """An error in the study itself, which holds on every level. It ends the study, and is never a solver's failure."""


def bad_input_behind(error: BaseException | None) -> BadInput | None:
    """The bad input that caused `error`, if any did."""
    while error is not None and not isinstance(error, BadInput):
        error = error.__cause__
    return error
