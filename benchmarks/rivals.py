"""The usual ways to do the same work, for the speed benchmark to stand beside."""

import time
import warnings
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

import fenicseuclid as fe
from fenicseuclid.fem.body import Body
from fenicseuclid.fem.forward import Problem, solve_reduced
from fenicseuclid.fem.meshing import specimen_mesh
from fenicseuclid.fem.sampling import Sampler
from fenicseuclid.fields.algebra import real_product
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
        response = solve_reduced(Problem(body, fixed, motion, loads.channels, law_of(logs), specimen.model), s)
        states, forces = response.coordinates, response.forces
        errors = [(forces[:, 0] - record.forces["Fy"]) / record.force_sd["Fy"]]
        for sampling, frame, field in zip(samplings, frames, real_product(response.vectors, states.T).T):
            gap = real_product(sampling, field.reshape(-1, 2)) - frame.displacements
            errors.append(gap.ravel() / (study.noise.displacement * study.noise.overlap))
        return np.concatenate(errors).view(float)

    start = np.log(parameters(study.law))
    start += np.log(off) * (-1) ** np.arange(len(start))
    return law_of(least_squares(residual, start, diff_step=1e-6, ftol=1e-6).x)


def pyvisco_fit(curve: Path) -> fe.Prony:
    """pyvisco's own route to a short series: a fit, then its search over the number of terms."""
    from pyvisco import load, master, opt, prony

    data = master.smooth(load.user_master(curve.read_bytes(), "freq", 0, "E")[0], 1)
    with warnings.catch_warnings(action="ignore"), redirect_stdout(None):
        fits, count, _ = opt.nprony(data, prony.fit(prony.discretize(data), data)[0])
    instantaneous, terms = fits[count]["E_0"], fits[count]["df_terms"]
    moduli = instantaneous * terms["alpha_i"].to_numpy()
    return fe.Prony(max(instantaneous - moduli.sum(), 0), moduli, terms["tau_i"].to_numpy())
