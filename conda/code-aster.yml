# For the tests of the cards; it brings MFront and mtest. Its HDF5 is not DOLFINx's, so the two cannot share one environment.
name: code-aster
channels: [conda-forge, nodefaults]
dependencies:
  - code-aster=18.1
