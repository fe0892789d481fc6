"""The one exception for bad input, which every package may raise."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the cure.

    Where the data were read, but cannot support a law, `finding` is the `Finding` that refuses them.
    """

    finding: Any = None

    @property
    def with_code(self) -> str:
        """The message as a user sees it, with the code under which the manual explains a refusal."""
        return f"{self} [{self.finding.code}]" if self.finding else str(self)


@contextmanager
def within(place: str) -> Iterator[None]:
    """Puts the place before the message of any InputError."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise error from None
