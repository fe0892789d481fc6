"""`plan`: how well a test will determine a law, before it is run."""

from pathlib import Path

import numpy as np

from fenicseuclid.commands._steps import reduce
from fenicseuclid.discovery.assumptions import Given, build_system
from fenicseuclid.discovery.discover import law_covariance
from fenicseuclid.discovery.library import measured_bands
from fenicseuclid.discovery.support import bulk_bound, support_warnings, supported_band
from fenicseuclid.discovery.system import State
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.check import checked, within
from fenicseuclid.material.law import Law
from fenicseuclid.output.result import Result
from fenicseuclid.output.summary import law_part, with_bands
from fenicseuclid.runtime.progress import progress_bars
from fenicseuclid.runtime.ranks import one_thread
from fenicseuclid.runtime.staging import staged
from fenicseuclid.virtual.rig import solve_study
from fenicseuclid.virtual.study import load_study

_RESOLVED = 3.0  # deviations by which a term's modulus must stand out


def plan(study: Path | str, out: Path | str | None = None) -> Result:
    """The study's own law, with the deviations, bands and warnings that its test would give.

    With `out`, writes it there as plan.json, in the layout of a result.
    """
    design = load_study(Path(study))
    if not design.noise.displacement:
        raise InputError(f"{study}: a plan needs the camera's noise; add [noise] with displacement, and force")
    with progress_bars("Planning") as progress, one_thread():
        with within(str(study)):
            experiment = solve_study(design).experiment(design.noise, str(study))
        reduced = reduce(checked(experiment), "weighted", progress)
        given = Given(design.assume.poisson, design.assume.bulk) if design.assume else Given()
        system = build_system(reduced.equations, given)[0]
        state = State((design.law.shear, design.law.bulk)[: system.free], np.empty(0))
        law, covariance = Law(*system.both(state.series), design.law.unit), law_covariance(system, state)[0]
        measured = measured_bands(system, state.extras)
        bound = bulk_bound(law, covariance, measured[1]) if system.free == 2 else None
        content = law_part(law, covariance)
        for index, name in enumerate(("shear", "bulk")[: system.free if bound is None else 1]):
            content[name]["supported_times"] = supported_band(system, state, index, measured[index])
    content["bulk"]["lower_bound"] = bound
    warnings = [*support_warnings(law, measured, bound, False), *reduced.warnings]
    warnings += [
        f"The {name} term at {term['time']:.3g} s will not be resolved: it will be missed or merged with another."
        for name in ("shear", "bulk")
        for term in content[name]["terms"]
        if term["modulus"] < _RESOLVED * term["modulus_sd"]
    ]
    result = with_bands(Result(**content, warnings=warnings))
    if out is not None:
        with staged(Path(out), [Path(study)]) as scratch:
            (scratch / "plan.json").write_text(result.to_json(), encoding="utf-8")
    return result
