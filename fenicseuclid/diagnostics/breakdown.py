"""Turns a numerical step that cannot go on into a refusal."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from fenicseuclid.diagnostics.finding import enforce, refusal
from fenicseuclid.diagnostics.frames import too_few_points
from fenicseuclid.diagnostics.measurements import no_motion
from fenicseuclid.experiment.sources import Source
from fenicseuclid.fields.equilibrium import NoDeformation
from fenicseuclid.fields.robust import TooFewPoints


@contextmanager
def refusing_breakdowns(source: Source | None = None) -> Iterator[None]:
    try:
        yield
    except TooFewPoints as error:
        enforce([too_few_points(error.inside, error.total, error.needed)], source)
    except NoDeformation:
        enforce([no_motion()], source)
    except (np.linalg.LinAlgError, ArithmeticError) as error:
        message = (
            f"The fit broke down on these data ({error}). Look for values that are far too large or too small, as from "
            "a wrong unit or column; `fenicseuclid inspect` draws them."
        )
        enforce([refusal("numerical-failure", message)], source)
