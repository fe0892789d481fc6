"""Importing this does once what each of the page's processes would else spend a second or two on.

DOLFINx is not among it, since MPI does not survive a fork.
"""

from contextlib import suppress
from importlib import import_module

from fenicseuclid.errors import InputError
from fenicseuclid.fem.backend import require_gmsh
from fenicseuclid.units import factor

for module in ("files", "specimen", "gestures", "load", "law"):
    import_module(f"{__package__}.{module}")
for module in ("pyarrow.csv", "PIL.Image", "matplotlib.path", "scipy.interpolate"):
    import_module(module)
factor("kN", "N")  # starts Pint
with suppress(InputError):  # curves need no gmsh, and whatever does will say so
    require_gmsh()
