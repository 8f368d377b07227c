"""These errors and warnings tell a user that something is wrong with what they gave."""

import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """The input is bad. The message names the cause, and is fit to show without a traceback.

    Examples
    --------
    >>> try:
    ...     egoergm.fit(egoergm.stand_in(), "edges", size=1)
    ... except egoergm.InputError as error:
    ...     print(error)
    The size must be from 2 to 1,000,000,000,000 actors, not 1.
    """


class NoEstimateError(RuntimeError):
    """The work needs an estimate, or a converged chain, and there is none.

    Examples
    --------
    >>> fit = egoergm.fit_targets(pandas.DataFrame({"count": [10]}), "edges", [100])
    >>> try:
    ...     egoergm.simulate(fit)
    ... except egoergm.NoEstimateError:
    ...     print(fit.status)
    infeasible
    """


class EgoergmWarning(UserWarning):
    """There is something about the data that a user should know, though the work can go on.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     fit = egoergm.fit_targets(pandas.DataFrame({"count": [10]}), "edges", [100])
    >>> caught[0].category is egoergm.EgoergmWarning
    True
    """


def warn(message: str) -> None:
    """Issue an EgoergmWarning."""
    warnings.warn(message, EgoergmWarning, stacklevel=3)


def inform(message: str) -> None:
    """Log what was done with good input. The commands print it, and Python does if asked to."""
    import logging  # The study's fit jobs load this module, and log nothing.

    logging.getLogger("egoergm").info(message)


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 ego" and "1,200 egos"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listing(items: Iterable[object], most: int = 12) -> str:
    """Items separated by commas, cut short where there are many."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def suggestion(name: str, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or all of them where none is near."""
    from difflib import get_close_matches

    names = {str(item).casefold(): str(item) for item in known}
    if near := get_close_matches(name.casefold(), names, n=1):
        return f"Did you mean '{names[near[0]]}'?"
    return f"The choices are: {listing(names.values(), 24)}." if names else "There are none."
