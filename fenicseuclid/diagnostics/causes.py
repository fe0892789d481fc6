"""Puts what was seen of the data into a refusal, which by itself knows only where the fit came to an end."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from fenicseuclid.diagnostics.finding import Finding, refuse
from fenicseuclid.errors import InputError, within

# A fit of points in the wrong place, or of increments, can end in any of these.
_SYMPTOMS = ("force-sign", "no-law", "numerical-failure", "reference-loaded")
_CAUSES = ("increments-suspected", "points-scale", "points-corner", "points-narrow", "points-beside")
_OF_NOISE = ("force-sign", "numerical-failure")
_OF_PICTURES = ("force-askew", "outline-unsure", "speckle-beside", "reference-unsure", "video-compressed")
_HINTS = (*_CAUSES, "pixels-suspected", "milliseconds-suspected", "rows-short", *_OF_PICTURES)
_OF = {  # what else bears on one refusal
    "no-law": ("no-law", "clocks-differ", "frames-beyond-log", "points-outside", "points-lost"),
    "too-few-points": ("points-outside",),
}
ALARMS = ("delay-corrected", "no-linear-law", "loss-angle-negative", "motion-leads", "dashpot", "fluid-or-solid")


@contextmanager
def explained(before: Sequence[Finding], second_look: Callable[[], list[Finding]], name: str) -> Iterator[None]:
    """`before` are the warnings of the experiment `name`. `second_look` gives those of `inspect`, which reads more."""
    try:
        yield
    except InputError as error:
        if not (symptom := error.finding):
            raise
        seen = [*before, *(second_look() if symptom.code in _SYMPTOMS else ())]
        by_code = {finding.code: finding for finding in reversed(seen)}
        # A strain that does not follow the force has no sign either.
        is_noise = symptom.code in _OF_NOISE and "no-law" in by_code and bool(by_code["no-law"].value)
        likely = [*_CAUSES, "no-law"] if is_noise else _CAUSES
        if symptom.code in _SYMPTOMS and (causes := [by_code[code] for code in likely if code in by_code]):
            symptom = causes[0].model_copy(update={"severity": "refusal"})
        codes = [code for code in (*_HINTS, *_OF.get(symptom.code, ())) if code in by_code]
        hints = [by_code[code].message for code in codes if by_code[code].message != symptom.message]
        if not hints and symptom is error.finding:
            raise
        with within(name):
            refuse(symptom.model_copy(update={"message": " ".join([symptom.message, *hints])}))
