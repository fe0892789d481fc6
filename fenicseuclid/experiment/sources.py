"""Which record or curve something belongs to."""

from dataclasses import dataclass
from itertools import chain

from fenicseuclid.experiment.measurements import Curve, Experiment, Record


@dataclass(frozen=True)
class Source:
    """A record or a curve. Its place in the experiment tells it from the others, since names may repeat.

    `name` is the user's, and `label` is what messages call it.
    """

    place: int
    name: str
    label: str


def sources(experiment: Experiment) -> tuple[list[Source], list[Source]]:
    """Those of the records, and those of the curves."""
    names = [record.name for record in experiment.records] + [curve.name for curve in experiment.curves]

    def label(place: int, name: str) -> str:
        namesakes = names.count(name)
        return name if namesakes == 1 else f"{name} ({names[: place + 1].count(name)} of {namesakes})"

    every = [Source(place, name, label(place, name)) for place, name in enumerate(names)]
    return every[: len(experiment.records)], every[len(experiment.records) :]


def with_sources(experiment: Experiment) -> list[tuple[Source, Record | Curve]]:
    """The records, and then the curves."""
    every: list[Record | Curve] = [*experiment.records, *experiment.curves]
    return list(zip(chain(*sources(experiment)), every))
