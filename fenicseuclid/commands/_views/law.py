"""The last step: the fit, its result and its cards."""

from pathlib import Path
from typing import Any

from fenicseuclid.commands._views.drafts import PATH, Content, told
from fenicseuclid.commands.export import export
from fenicseuclid.commands.identify import identify
from fenicseuclid.output.cards import FORMATS, SUFFIXES
from fenicseuclid.output.cards.text import identifier
from fenicseuclid.output.result import Result
from fenicseuclid.readers.confinement import is_allowed
from fenicseuclid.runtime.provenance import checksums

_FIT = 3600.0  # s before a result, within which its inputs were read


def fit(out: Path) -> None:
    identify(PATH, out)


def result(content: Content, out: Path) -> Content:
    """`version` is the checksum of its experiment file, and `changed` are its data files that have."""
    if not (path := out / "result.json").is_file():
        return {"exists": False}
    found = Result.load(path)
    inputs = dict(found.inputs or {})
    return {
        "exists": True,
        "folder": out.as_posix(),
        "version": inputs.pop(PATH.name, None),
        "changed": [name for name, checksum in inputs.items() if _has_changed(Path(name), checksum, path)],
        "terms": [len(found.shear.terms), len(found.bulk.terms)],
        "unit": found.units.modulus,
        "reference": found.temperature and found.temperature.reference,
        "findings": told(found.findings or ()),
        "delays": [each.model_dump() for each in found.corrections or () if each.flaw == "delay"],
        "formats": FORMATS,
    }


def _has_changed(path: Path, checksum: str, result: Path) -> bool:
    """Only a file that was touched since the result is read."""
    if not (is_allowed(path) and path.is_file()):
        return True
    return path.stat().st_ctime >= result.stat().st_mtime - _FIT and checksum not in checksums([path]).values()


def card(out: Path, to: str, temperature: float | None, name: str, **options: Any) -> Content:
    text = export(out / "result.json", to, temperature, name=name, **options)
    return {"text": text, "file": f"{identifier(name).lower()}-{to}{SUFFIXES[to]}"}
