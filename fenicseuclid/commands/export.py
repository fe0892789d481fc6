"""`export`: from a result file to a material card."""

from pathlib import Path
from typing import Any

from fenicseuclid.errors import within
from fenicseuclid.output.cards import card
from fenicseuclid.output.result import Result


def export(path: Path, to: str, temperature: float | None, **options: Any) -> str:
    """The card's text, with the result's uncertainty and warnings as its comments. `options` are those of `card`."""
    result = Result.load(path)
    with within(str(path)):
        law = result.law if temperature is None else result.law.at_temperature(temperature)
        return card(law, to, notes=result.notes, **options)
