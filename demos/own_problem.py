"""An identified law in a DOLFINx problem of your own: a thick tube under a pulsating inner pressure.

Run: python demos/own_problem.py [RESULT.json]

Without an argument, it takes the result of demos/plate_with_hole.py. Lengths are in mm and stresses in MPa.
"""

import sys

from mpi4py import MPI  # before DOLFINx, whose wheel does not find libmpi otherwise

# isort: split
import numpy as np
import ufl
from dolfinx import default_scalar_type, fem, mesh
from dolfinx.fem.petsc import LinearProblem

from fenicseuclid import InputError, Result

if not np.issubdtype(default_scalar_type, np.complexfloating):
    sys.exit("This demo solves with complex moduli, so it needs a DOLFINx on complex PETSc.")

INNER, OUTER, PRESSURE = 10.0, 20.0, 1.0
try:
    law = Result.load(sys.argv[1] if sys.argv[1:] else "out/plate/result/result.json").law.in_unit("MPa")
except InputError as error:
    sys.exit(f"{error}. Name a result, or run demos/plate_with_hole.py first.")

# A quarter of the tube, in plane strain: a rectangle in radius and angle, bent into shape.
domain = mesh.create_rectangle(MPI.COMM_WORLD, [[INNER, 0], [OUTER, np.pi / 2]], [8, 48])
bore = np.sort(mesh.locate_entities_boundary(domain, 1, lambda x: np.isclose(x[0], INNER)))
radius, angle = domain.geometry.x[:, :2].T.copy()
domain.geometry.x[:, :2] = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
ds = ufl.Measure("ds", domain, subdomain_data=mesh.meshtags(domain, 1, bore, 1), subdomain_id=1)

space = fem.functionspace(domain, ("Lagrange", 2, (2,)))
symmetry = []
for axis in range(2):
    facets = mesh.locate_entities_boundary(domain, 1, lambda x, axis=axis: np.isclose(x[axis], 0))
    dofs = fem.locate_dofs_topological(space.sub(axis), 1, facets)
    symmetry.append(fem.dirichletbc(default_scalar_type(0), dofs, space.sub(axis)))

# At one frequency the law is elasticity with complex moduli: σ = 2 G* dev ε + K* tr ε I. The deviator is the
# three-dimensional one, hence the 3, which ufl.dev would make a 2 in a plane.
shear, bulk = (fem.Constant(domain, default_scalar_type(1)) for _ in range(2))
u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
strain = ufl.sym(ufl.grad(u))
stress = 2 * shear * strain + (bulk - 2 * shear / 3) * ufl.tr(strain) * ufl.Identity(2)
normal = ufl.FacetNormal(domain)
problem = LinearProblem(
    ufl.inner(stress, ufl.grad(v)) * ufl.dx,
    ufl.inner(-PRESSURE * normal, v) * ds,
    bcs=symmetry,
    petsc_options_prefix="tube_",
    petsc_options={"ksp_type": "preonly", "pc_type": "lu", "ksp_error_if_not_converged": True},
)
mean_widening = fem.form(-ufl.dot(problem.u, normal) / (INNER * np.pi / 2) * ds)

if domain.comm.rank == 0:
    print("The bore's radial displacement, in µm\n\nω (rad/s)           DOLFINx       closed form")
for omega in (0.01, 0.1, 1.0, 10.0):
    G, K = law.complex_modulus("G", omega), law.complex_modulus("K", omega)
    shear.value, bulk.value = G, K
    problem.solve()
    computed = domain.comm.allreduce(fem.assemble_scalar(mean_widening))
    # Lamé's solution holds for complex moduli too.
    exact = PRESSURE * INNER / (2 * (OUTER**2 - INNER**2)) * (INNER**2 / (K + G / 3) + OUTER**2 / G)
    if domain.comm.rank == 0:
        print(f"{omega:9g}{1e3 * computed:18.4f}{1e3 * exact:18.4f}")
