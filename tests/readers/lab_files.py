"""Made-up tests, written as files, for the tests of the readers."""

from pathlib import Path

import numpy as np
import tomli_w

from fenicseuclid import load_experiment

POINTS = np.array([(x, y) for x in (1.5, 4.0, 6.5, 9.0) for y in (2.0, 7.25, 12.5, 17.75)])
STRAINS = (0.0, 0.01, 0.02)


def motion(strain):
    return strain * (POINTS * [-0.3, 1.0] + [5.0, 1.0])


def rows(*columns, separator=","):
    table = np.column_stack(np.broadcast_arrays(*(c for block in columns for c in np.atleast_2d(np.transpose(block)))))
    return "".join(separator.join(f"{value:.15g}" for value in row) + "\n" for row in table)


def write_film(folder: Path, frame=lambda index, u: "x,y,ux,uy\n" + rows(POINTS, u), name="frame_{}.csv"):
    """Three frames and a load log. Returns the keys of their record."""
    for index, strain in enumerate(STRAINS):
        (folder / name.format(index)).write_text(frame(index, motion(strain)))
    (folder / "load.csv").write_text("time,Fy\n0,0\n1,50.5\n2,101\n")
    return {"loading": "from-rest", "frames": name.format("*"), "forces": "load.csv", "rate": 1.0}


def load(folder: Path, record=None, force="Fy", model="plane-stress", **tables):
    """Keys of the record that are None are left out."""
    content = {"units": {"length": "mm", "force": "N"}}
    if record:
        content |= {
            "specimen": {"model": model, "thickness": 2.0, "outline": [[0, 0], [10, 0], [10, 20], [0, 20]]},
            "boundaries": [{"name": "top", "where": {"y": 20.0}, "measured": {"y": force}}],
            "records": [{key: value for key, value in record.items() if value is not None}],
        }
    (folder / "experiment.toml").write_text(tomli_w.dumps(content | tables))
    return load_experiment(folder / "experiment.toml")


def oddities(experiment):
    return [each.kind for each in experiment.oddities]


def assert_true_frame(frame, strain=STRAINS[-1], kept=slice(None)):
    order = np.lexsort(frame.points.round(6).T[::-1])
    np.testing.assert_allclose(frame.points[order], POINTS[kept], atol=1e-9)
    np.testing.assert_allclose(frame.displacements[order], motion(strain)[kept], atol=1e-9)
