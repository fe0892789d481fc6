"""`init`: from a lab's pictures or exports to the draft of an experiment file."""

from pathlib import Path

from fenicseuclid.errors import InputError
from fenicseuclid.readers.draft import draft_experiment
from fenicseuclid.runtime.staging import staged


def init(frames: Path | str, load: Path | str | None = None, out: Path | str = "experiment.toml") -> Path:
    """Writes a commented experiment file for a folder or pattern of frames, and marks what only the user knows."""
    path = Path(out)
    if path.exists():
        raise InputError(f"{path} exists, and is never overwritten; remove it, or choose another name with --out")
    text = draft_experiment(str(frames), Path(load) if load else None, path)
    with staged(path.parent) as scratch:
        (scratch / path.name).write_text(text, encoding="utf-8")
    return path
