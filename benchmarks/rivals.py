"""The usual ways to do the same work, for the speed benchmark to stand beside."""

import time
import warnings
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import least_squares

import fenicseuclid as fe
from fenicseuclid.fem.backend import require_dolfinx
from fenicseuclid.fem.body import Body
from fenicseuclid.fem.forward import solve
from fenicseuclid.fem.meshing import specimen_mesh
from fenicseuclid.fem.sampling import Sampler
from fenicseuclid.fields.algebra import real_product
from fenicseuclid.material.moduli import block_modulus
from fenicseuclid.material.sensitivity import parameters
from fenicseuclid.virtual.study import Study


def dense_lasso(experiment: fe.Experiment, seconds: float) -> tuple[int, int]:
    """The paper's recipe until the time is up: how many of its 1,000 λ were tried, and how many converged."""
    from sklearn.linear_model import Lasso

    end, times = time.perf_counter() + seconds, np.geomspace(1e-3, 1e4, 300)
    shear, bulk, force = fe.nodal_systems(experiment)[0].matrices(times, times)
    columns = np.asfortranarray(np.hstack([shear, bulk]))
    columns /= np.linalg.norm(columns, axis=0)
    converged = []
    # From the largest λ down, with warm starts: the quickest way through the list.
    lasso = Lasso(fit_intercept=False, positive=True, warm_start=True, copy_X=False)
    for penalty in np.geomspace(1e-1, 1e-12, 1000):
        with warnings.catch_warnings(action="ignore"):
            converged.append(lasso.set_params(alpha=penalty).fit(columns, force).n_iter_ < lasso.max_iter)
        if time.perf_counter() > end:
            break
    return len(converged), sum(converged)


def model_updating(experiment: fe.Experiment, study: Study, fineness: float, off: float) -> fe.Law:
    """Least squares round the forward solver. It is told the counts, the grips' motion and the noise.

    It starts with every parameter `off` by this factor, and takes no outliers.
    """
    record, specimen, count = experiment.records[0], experiment.specimen, len(study.law.shear.times)
    body = Body.of(specimen, specimen_mesh(specimen, fineness))
    loads = body.loads(experiment.boundaries)
    fixed, s = loads.loaded, 1j * record.omega
    motion = study.boundaries[1].displacement["y"] * loads.channels[:, 0]
    sampler, frames = Sampler(body.grid()), list(record.frames)
    samplings = [sampler.matrix(frame.points)[0] for frame in frames]

    def law_of(logs: np.ndarray) -> fe.Law:
        parts = np.split(np.exp(logs), [1 + 2 * count])
        return fe.Law(*(fe.Prony(part[0], *part[1:].reshape(2, -1)) for part in parts))

    def residual(logs: np.ndarray) -> np.ndarray:
        response = solve(body, fixed, motion, loads.channels, law_of(logs), specimen.model, s)
        states, forces = response.transfer(s)
        errors = [(forces[:, 0] - record.forces["Fy"]) / record.force_sd["Fy"]]
        for sampling, frame, field in zip(samplings, frames, real_product(response.basis.vectors, states.T).T):
            gap = real_product(sampling, field.reshape(-1, 2)) - frame.displacements
            errors.append(gap.ravel() / (study.noise.displacement * study.noise.overlap))
        return np.concatenate(errors).view(float)

    start = np.log(parameters(study.law))
    start += np.log(off) * (-1) ** np.arange(len(start))
    return law_of(least_squares(residual, start, diff_step=1e-6, ftol=1e-6).x)


def solve_each_frequency(study: Study) -> np.ndarray:
    """The forces on a plate, from one LinearProblem with a direct solver for each frequency."""
    require_dolfinx()
    import basix.ufl
    import dolfinx.fem.petsc
    import ufl
    from mpi4py import MPI

    mesh = specimen_mesh(study.specimen)
    geometry = ufl.Mesh(basix.ufl.element("Lagrange", "triangle", 2, shape=(2,)))
    cells = np.ascontiguousarray(mesh.cells[:, [0, 1, 2, 4, 5, 3]])
    domain = dolfinx.mesh.create_mesh(MPI.COMM_SELF, cells, geometry, mesh.points)
    space = dolfinx.fem.functionspace(domain, ("Lagrange", 2, (2,)))
    shear, bulk = dolfinx.fem.Constant(domain, 1j), dolfinx.fem.Constant(domain, 1j)

    def work(u: Any, v: Any) -> Any:
        strain, virtual = ufl.sym(ufl.grad(u)), ufl.sym(ufl.grad(v))
        volumetric = ufl.inner(ufl.tr(strain), ufl.tr(virtual))
        return (2 * shear * (ufl.inner(strain, virtual) - volumetric / 3) + bulk * volumetric) * ufl.dx(degree=3)

    grips, test = [], ufl.TestFunction(space)
    for grip in study.boundaries:
        nodes = dolfinx.fem.locate_dofs_geometrical(space, lambda x, y=grip.where["y"]: np.isclose(x[1], y))
        grips.append(dolfinx.fem.dirichletbc(np.array([0, grip.displacement["y"]], complex), nodes, space))
    problem = dolfinx.fem.petsc.LinearProblem(
        work(ufl.TrialFunction(space), test),
        ufl.inner(dolfinx.fem.Constant(domain, (0j, 0j)), test) * ufl.dx,
        bcs=grips,
        petsc_options_prefix="rival_",
        petsc_options={"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"},
    )
    reaction, forces = dolfinx.fem.form(work(problem.u, test)), []
    for s in 1j * np.array(study.harmonic.omega):
        shear.value = study.law.shear.transform(s)
        bulk.value = block_modulus(shear.value, study.law.bulk.transform(s), study.specimen.model)
        problem.solve()
        forces.append(dolfinx.fem.assemble_vector(reaction).array[2 * nodes + 1].sum() * study.specimen.thickness)
    return np.array(forces)


def pyvisco_fit(curve: Path) -> fe.Prony:
    """pyvisco's own route to a short series: a fit, then its search over the number of terms."""
    from pyvisco import load, master, opt, prony

    data = master.smooth(load.user_master(curve.read_bytes(), "freq", 0, "E")[0], 1)
    with warnings.catch_warnings(action="ignore"), redirect_stdout(None):
        fits, count, _ = opt.nprony(data, prony.fit(prony.discretize(data), data)[0])
    instantaneous, terms = fits[count]["E_0"], fits[count]["df_terms"]
    moduli = instantaneous * terms["alpha_i"].to_numpy()
    return fe.Prony(max(instantaneous - moduli.sum(), 0), moduli, terms["tau_i"].to_numpy())
