"""Small simulated tests, and what the other tests ask of their results."""

import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import tomli_w

from fenicseuclid.material.law import Law
from fenicseuclid.material.prony import Prony
from fenicseuclid.material.sensitivity import parameters
from fenicseuclid.virtual.rig import solve_study
from fenicseuclid.virtual.study import load_study

LAW = Law(Prony(400, [300, 150], [0.2, 5.0]), Prony(1500, [900], [1.0]))
OMEGA = np.geomspace(0.02, 50, 9)
SPECIMEN = {
    "model": "plane-stress",
    "thickness": 2.0,
    "outline": [[0.0, 0.0], [20.0, 0.0], [20.0, 50.0], [0.0, 50.0]],
    "holes": [{"center": [11.0, 24.0], "radius": 4.0}],
    "cell_size": 2.0,
}
FINE = {"cell_size": 1.0}  # for the truth in tests of coverage, whose fits choose a mesh of their own
BOTTOM = {"name": "bottom", "where": {"y": 0.0}, "displacement": {"x": 0.0, "y": 0.0}}
TOP = {"name": "top", "where": {"y": 50.0}, "displacement": {"x": 0.0, "y": 0.15}, "measured": {"y": "Fy"}}
CAMERA = {"pitch": 0.8, "margin": 1.0}
NOISE = {"displacement": 1e-4, "force": 3e-4}


def study_text(law=LAW, specimen=None, density=None, **tables):
    """Tables replace the defaults, and `specimen` updates its own. None removes a table or a key."""
    material = {
        name: {"long_term": series.long_term, "moduli": series.moduli.tolist(), "times": series.times.tolist()}
        for name, series in (("shear", law.shear), ("bulk", law.bulk))
    }
    content = {
        "units": {"length": "mm", "force": "N"},
        "specimen": {key: value for key, value in {**SPECIMEN, **(specimen or {})}.items() if value is not None},
        "boundaries": [BOTTOM, TOP],
        "material": material | ({} if density is None else {"density": density}),
        "harmonic": None if {"cyclic", "from_rest"} & set(tables) else {"omega": OMEGA.tolist()},
        "camera": CAMERA,
        "noise": NOISE,
        **tables,
    }
    return tomli_w.dumps({key: value for key, value in content.items() if value is not None})


def write_study(folder, *arguments, **tables):
    (folder / "study.toml").write_text(study_text(*arguments, **tables))
    return folder / "study.toml"


@cache
def _solved(text):
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "study.toml").write_text(text)
        return solve_study(load_study(Path(folder) / "study.toml"))


def rig(*arguments, **tables):
    return _solved(study_text(*arguments, **tables))


def experiment(*arguments, seed=0, **tables):
    solved = rig(*arguments, **tables)
    return solved.experiment(replace(solved.study.noise, seed=seed))


def with_specimen(data, **changes):
    return replace(data, specimen=replace(data.specimen, **changes))


def with_record(data, **changes):
    return replace(data, records=[replace(data.records[0], **changes)])


def with_frames(data, change):
    """`change` takes a frame's number, points and displacements, and returns new points and displacements."""
    frames = [type(f)(*change(i, f.points, f.displacements)) for i, f in enumerate(data.records[0].frames)]
    return with_record(data, frames=frames)


def curve_error(result, law=LAW, quantity="G", omega=OMEGA):
    return abs(result.law.complex_modulus(quantity, omega) / law.complex_modulus(quantity, omega) - 1).max()


def scores(result, law=LAW):
    """Errors of all parameters, in their stated deviations."""
    assert (len(result.shear.terms), len(result.bulk.terms)) == (len(law.shear.times), len(law.bulk.times))
    return (parameters(result.law) - parameters(law)) / np.diagonal(result.covariance.matrix) ** 0.5


def band_score(result, law=LAW, quantity="G"):
    """The worst error of a curve within the supported band, in its stated deviations."""
    omega = 1 / np.geomspace(*result.shear.supported_times, 25)
    error = result.law.complex_modulus(quantity, omega) - law.complex_modulus(quantity, omega)
    return abs(error / result.complex_sd(quantity, omega)).max()


def assert_honest(result, law=LAW, warnings=0):
    assert len(result.warnings) == warnings, result.warnings
    assert abs(scores(result, law)).max() < 4


def warned(result, *words):
    return any(all(word in text for word in words) for text in result.warnings)


def codes(result):
    return [finding.code for finding in result.findings]


def total_score(result, quantity, omega=OMEGA, law=LAW):
    """The worst error of a curve, in its total deviations."""
    error = result.law.complex_modulus(quantity, omega) - law.complex_modulus(quantity, omega)
    return abs(error / result.complex_sd(quantity, omega, total=True)).max()
