"""Fills the templates beside this file. Each extends `base.html`, and all that is put into them is escaped."""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from fenicseuclid.experiment.measurements import Experiment
from fenicseuclid.output.plots.panel import as_image, styled
from fenicseuclid.units import with_deviation


@contextmanager
def drawing() -> Iterator[None]:
    """Wraps the making of a page. Its figures all live until the end, so collecting garbage would only cost time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        with styled():
            yield
    finally:
        if collecting:
            gc.enable()


def drawn(content: Any) -> Any:
    """With each figure as its HTML, also within lists, tuples and dictionaries."""
    if isinstance(content, dict):
        return {name: drawn(each) for name, each in content.items()}
    if isinstance(content, list | tuple):
        return [drawn(each) for each in content]
    if isinstance(content, Figure):
        element = Markup("<figure><figcaption>{}</figcaption>{}</figure>\n")
        return element.format(content.get_label(), Markup(as_image(content)))
    return content


def render(template: str, experiment: Experiment, **values: Any) -> str:
    loader = PackageLoader("fenicseuclid.output.report", "templates")
    pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    pages.filters |= {
        "with_code": lambda text: Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))),
        "pm": with_deviation,
        "whole": lambda text: str(text).replace("± ", "±\N{NO-BREAK SPACE}"),
        "digits": lambda value, count=3: f"{float(f'{value:.{count}g}'):g}",
        "grouped": "{:,}".format,
    }
    # A whole path would make the bytes depend on where the command ran.
    name = "/".join(experiment.files[0].resolve().parts[-2:]) if experiment.files else Path(experiment.name).name
    return pages.get_template(template).render(values, experiment=experiment, name=name)
