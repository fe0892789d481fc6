"""Results as plain text, for a terminal or a pipe."""

import shutil
import textwrap
from collections.abc import Sequence

import numpy as np

from fenicseuclid.diagnostics.finding import Finding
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

    width = min(shutil.get_terminal_size().columns, 110)
    wrapper = textwrap.TextWrapper(width, subsequent_indent="  ", break_on_hyphens=False)
    return "\n".join(wrapper.fill(f"Warning: {told(finding)}") for finding in findings)


def describe(result: Result) -> str:
    unit = result.units.modulus
    facts = [f"Terms: {len(result.shear.terms)} shear, {len(result.bulk.terms)} bulk. ± is one standard deviation."]
    for name, series in (("Shear", result.shear), ("Bulk", result.bulk)):
        if series.supported_times:
            facts.append("{} is supported from {:.3g} to {:.3g} s.".format(name, *series.supported_times))
    facts += [f"Assumed: {name} = {value:g}." for name, value in (result.assume or {}).items()]
    if result.temperature:
        facts.append(f"Times are those at {result.temperature.reference:g} °C.")
    for curve in result.curves:
        scale = f", scale factor {curve.scale:.4f} ± {curve.scale_sd:.2g}" if curve.scale else ""
        facts.append(f"{curve.name}: misfit {curve.misfit:.2%}{scale}.")
    if result.mesh and result.mesh.change_on_refining is not None:
        facts.append(f"A finer mesh moves the law by {result.mesh.change_on_refining:.2g} deviations.")
    parts = [
        table([("", f"modulus ({unit})", "time (s)"), *result.rows()]),
        "\n".join(facts),
        paragraphs(result.findings or result.warnings),
    ]
    return "\n\n".join(filter(None, parts))


def describe_plan(result: Result) -> str:
    """Adds the relative deviation of each curve, a decade at a time."""
    low, high = np.log10(result.shear.supported_times or (1, 1))
    omega = 10 ** np.arange(np.ceil(-high), max(np.floor(-low), np.ceil(-high)) + 1)
    columns = [[f"{value:g}" for value in omega]]
    for quantity in ("G", "K", "E", "nu"):
        relative = abs(result.complex_sd(quantity, omega)) / (abs(result.law.complex_modulus(quantity, omega)) + 1e-300)
        columns.append([f"{100 * value:.2g} %" if value < 1 else "unknown" for value in relative])
    curves = table([("ω (rad/s)", "G*", "K*", "E*", "ν*"), *zip(*columns)])
    return f"{describe(result)}\n\nExpected deviation of the curves:\n\n{curves}"
