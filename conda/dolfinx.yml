# The official DOLFINx, on real PETSc. For the direct solver, put "complex" in place of "real".
name: fenicseuclid
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.12
  - fenics-dolfinx=0.11
  - petsc=*=real*
  - mpich
  - python-gmsh
  - occt=*=novtk*  # gmsh would else bring VTK and Qt
  - pip
