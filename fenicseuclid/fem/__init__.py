"""Meshes, UFL forms, blocks, reduced basis, sampling and forward solves: the only user of DOLFINx, PETSc and gmsh."""
