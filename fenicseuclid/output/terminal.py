"""Results as plain text, for a terminal or a pipe."""

import shutil
import textwrap
from collections.abc import Sequence

import numpy as np

from fenicseuclid.diagnostics.finding import Finding
from fenicseuclid.output import budget
from fenicseuclid.output.result import Result


def table(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the heading."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = [rows[0], ["-" * width for width in widths], *rows[1:]]
    return "\n".join("  ".join(cell.ljust(width) for cell, width in zip(line, widths)).rstrip() for line in lines)


def paragraphs(findings: Sequence[Finding | str]) -> str:
    """Each with its code, by which the manual lists it. Files of an earlier release hold only the sentences."""

    def told(finding: Finding | str) -> str:
        if isinstance(finding, str):
            return finding
        return f"{finding.message}{' `identify` refuses this.' * (finding.severity == 'refusal')} [{finding.code}]"

    return "\n".join(_wrapped(f"Warning: {told(finding)}") for finding in findings)


def _wrapped(text: str) -> str:
    width = min(shutil.get_terminal_size().columns, 110)
    return textwrap.fill(text, width, subsequent_indent="  ", break_on_hyphens=False)


def describe(result: Result) -> str:
    unit = result.units.modulus
    meaning = "± is one standard deviation" + ", of the total uncertainty" * result.has_total
    facts = [f"Terms: {len(result.shear.terms)} shear, {len(result.bulk.terms)} bulk. {meaning}."]
    for name, series in (("Shear", result.shear), ("Bulk", result.bulk)):
        if series.supported_times:
            facts.append("{} is supported from {:.3g} to {:.3g} s.".format(name, *series.supported_times))
    facts += [f"Assumed: {name} = {value:g}." for name, value in (result.assume or {}).items()]
    if result.temperature:
        facts.append(f"Times are those at {result.temperature.reference:g} °C.")
    if (shifts := result.law.shifts) and shifts.vertical is not None:
        ends = (f"{shifts.vertical[i]:.3g} at {shifts.temperatures[i]:.4g} °C" for i in (0, -1))
        facts.append("So are the moduli, which a vertical shift scales by {} and {}.".format(*ends))
    for curve in result.curves:
        scale = f", scale factor {curve.scale:.4f} ± {curve.scale_sd:.2g}" if curve.scale else ""
        facts.append(f"{curve.name}: misfit {curve.misfit:.2%}{scale}.")
    if result.mesh and result.mesh.change_on_refining is not None:
        facts.append(f"A finer mesh moves the law by {result.mesh.change_on_refining:.2g} deviations.")
    rows: list[tuple[str, ...]] = [("", f"modulus ({unit})", "time (s)"), *result.rows()]
    of_total = []
    if result.has_total:
        rows = [row + more for row, more in zip(rows, [("noise alone: modulus", "time"), *result.noise_rows()])]
        lines = [*budget.sizes(result), *budget.advice(result), *budget.assumptions(result)]
        of_total = ["\n".join(map(_wrapped, lines))]
    parts = [table(rows), "\n".join(facts), *of_total, paragraphs(result.findings or result.warnings)]
    return "\n\n".join(filter(None, parts))


def describe_plan(result: Result) -> str:
    """Adds the relative deviation of each curve, a decade at a time, and the budget."""
    low, high = np.log10(result.shear.supported_times or (1, 1))
    omega = 10 ** np.arange(np.ceil(-high), max(np.floor(-low), np.ceil(-high)) + 1)
    columns = [[f"{value:g}" for value in omega]]
    for quantity in ("G", "K", "E", "nu"):
        size = abs(result.law.complex_modulus(quantity, omega)) + 1e-300
        total, noise = (abs(result.complex_sd(quantity, omega, each)) / size for each in (True, False))
        columns.append([f"{budget.percent(first)} ({budget.percent(second)})" for first, second in zip(total, noise)])
    curves = table([("ω (rad/s)", "G*", "K*", "E*", "ν*"), *zip(*columns)])
    heading = "Expected deviation of the curves: in all, and in brackets from the noise alone."
    return "\n\n".join([describe(result), heading, curves, table(budget.budget_rows(result))])
