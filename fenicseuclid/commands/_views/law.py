"""The last step: the fit, its result and its cards."""

from pathlib import Path
from typing import Any

from fenicseuclid.commands._views.drafts import PATH, Content, told
from fenicseuclid.commands.export import export
from fenicseuclid.commands.identify import identify
from fenicseuclid.output.cards import FORMATS, SUFFIXES
from fenicseuclid.output.cards.text import identifier
from fenicseuclid.output.result import Result


def fit(out: Path) -> None:
    identify(PATH, out)


def result(content: Content, out: Path) -> Content:
    """`version` is the checksum of the experiment file that it was made from."""
    if not (path := out / "result.json").is_file():
        return {"exists": False}
    found = Result.load(path)
    return {
        "exists": True,
        "folder": out.as_posix(),
        "version": (found.inputs or {}).get(PATH.name),
        "terms": [len(found.shear.terms), len(found.bulk.terms)],
        "unit": found.units.modulus,
        "reference": found.temperature and found.temperature.reference,
        "findings": told(found.findings or ()),
        "delays": [each.model_dump() for each in found.corrections or () if each.flaw == "delay"],
        "formats": FORMATS,
    }


def card(out: Path, to: str, temperature: float | None, name: str, **options: Any) -> Content:
    text = export(out / "result.json", to, temperature, name=name, **options)
    return {"text": text, "file": f"{identifier(name).lower()}-{to}{SUFFIXES[to]}"}
