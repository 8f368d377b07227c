"""These errors say why a Markov chain gives no draws.

They are defined apart from the sampler, so that code can catch them without loading numba.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from egoergm.errors import NoEstimateError


class ChainError(RuntimeError):
    """The chains cannot give draws from the model."""


class ExplosionError(ChainError):
    """A chain ran off to far denser networks than expected."""


class NoModeError(ChainError):
    """The model has no networks like those that it was fitted to."""


@contextmanager
def explaining_chain_errors() -> Iterator[None]:
    """Turn a failure to draw from a fit into an error for users, with a remedy."""
    try:
        yield
    except ChainError as error:
        remedy = "a size and composition nearer to those that were fitted"
        if isinstance(error, NoModeError):
            remedy = "more actors, or a fit at this size"
        raise NoEstimateError(
            f"Cannot draw networks from this fit: {error}. Try {remedy}."
        ) from error
