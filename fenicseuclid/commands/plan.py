"""`plan`: how well a test will determine a law, before it is run."""

from pathlib import Path

from fenicseuclid.commands._pictures import located
from fenicseuclid.commands._steps import opened, reduce
from fenicseuclid.diagnostics.breakdown import refusing_breakdowns
from fenicseuclid.diagnostics.finding import merged
from fenicseuclid.diagnostics.law import check_planned_terms, check_support
from fenicseuclid.discovery.assumptions import build_system
from fenicseuclid.discovery.discover import expect
from fenicseuclid.errors import InputError, within
from fenicseuclid.output.result import Result
from fenicseuclid.output.summary import given_keys, lab_summary, result_of
from fenicseuclid.runtime.arithmetic import quiet_arithmetic
from fenicseuclid.runtime.progress import progress_bars
from fenicseuclid.runtime.staging import staged
from fenicseuclid.runtime.threads import one_thread
from fenicseuclid.virtual.rig import solve_study
from fenicseuclid.virtual.study import load_study


@quiet_arithmetic()
def plan(study: Path | str, out: Path | str | None = None) -> Result:
    """The study's own law, with the deviations, budget, bands and warnings that its test would give.

    With `out`, writes it there as plan.json, in the layout of a result.
    """
    design = load_study(Path(study))
    if not (design.noise.displacement or design.pictures):
        raise InputError(f"{study}: a plan needs the camera's noise; add [noise] with displacement, and force")
    with progress_bars("Planning") as progress, one_thread():
        with within(str(study)):
            experiment = solve_study(design).experiment(design.noise, str(study))
        data, of_pictures = located(opened(experiment), None, progress)
        reduced = reduce(data, "weighted", progress)
        with within(str(study)), refusing_breakdowns():
            system = build_system(reduced.equations, design.assume, delays=reduced.clocks.parameters)[0]
            law, budget, support = expect(system, design.law)
    corrections, told = reduced.corrections(data, budget=budget)
    findings = [*check_support(law, support, is_filmed=False), *reduced.check_assumptions(data, budget, support)]
    findings += [*of_pictures, *reduced.findings, *told, *check_planned_terms(law)]
    stated = lab_summary(data, reduced.lab.camera if reduced.lab else None, corrections)
    assume = design.assume and given_keys(design.assume)
    result = result_of(law, budget, support, merged(findings, len(reduced.reductions)), assume=assume, **stated)
    if out is not None:
        with staged(Path(out), [Path(study)]) as scratch:
            (scratch / "plan.json").write_text(result.to_json(), encoding="utf-8")
    return result
