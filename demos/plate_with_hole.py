"""A whole test on the computer: film a plate with a hole, and find its law in the film.

Run: python demos/plate_with_hole.py [FOLDER]
"""

import sys
from pathlib import Path

from comparison import print_laws, true_law

import fenicseuclid

study = Path(__file__).with_name("speckled_plate.toml")
folder = Path(sys.argv[1] if sys.argv[1:] else "out/plate")

# The study holds a law, nine frequencies and a camera. It becomes what a lab would deliver: speckle pictures, load
# logs, and an experiment file that names them.
fenicseuclid.simulate(study, folder / "data")

# The identification reads only that folder. Of the plate it knows the width and the thickness, and of the law nothing.
result = fenicseuclid.identify(folder / "data/experiment.toml", folder / "result")

print("Moduli in MPa and times τ in s; ± is one standard deviation.\n")
print_laws(true_law(study), {"found": result})
for warning in result.warnings:
    print(f"Warning: {warning}")
print(f"\nThe report is {folder / 'result/report.html'}")
