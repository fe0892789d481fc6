"""The Cramér–Rao bound for nodal data, from direct solves and finite differences: none of the estimator's code."""

import numpy as np
from scipy.sparse.linalg import splu

from fenicseuclid.fem.body import Body
from fenicseuclid.fem.meshing import specimen_mesh
from fenicseuclid.material.sensitivity import series_jacobian
from fenicseuclid.virtual.study import Study


def covariance_bound(study: Study, noise: float, force_noise: float, motion_known: bool = False) -> np.ndarray:
    """For a plane-strain strip pulled at its second boundary. Unless the motion is known, every grip dof is unknown."""
    body = Body.of(study.specimen, specimen_mesh(study.specimen))
    loads, (shear, bulk) = body.loads(study.supports), body.blocks
    fixed, channel = loads.loaded, loads.channels[:, 0]
    pull = study.boundaries[1].displacement["y"] * channel[fixed]

    def observations(g: complex, k: complex) -> np.ndarray:
        """Displacements, then the force, for a unit motion of each grip dof."""
        stiffness = (g * shear + k * bulk).tocsr()
        fields = np.zeros((len(fixed), fixed.sum()), complex)
        fields[fixed] = np.eye(fixed.sum())
        fields[~fixed] = -splu(stiffness[~fixed][:, ~fixed].tocsc()).solve(stiffness[~fixed][:, fixed].toarray())
        return np.vstack([fields, channel @ stiffness @ fields])

    information = 0
    for s in 1j * np.array(study.harmonic.omega)[:, None]:
        g, k = study.law.shear.transform(s)[0], study.law.bulk.transform(s)[0]
        by_motion = observations(g, k)
        by_shear = (observations(g * 1.0001, k) - observations(g * 0.9999, k)) @ pull / (0.0002 * g)
        by_bulk = (observations(g, k * 1.0001) - observations(g, k * 0.9999)) @ pull / (0.0002 * k)
        weights = 1 / np.append(np.full(len(fixed), noise), force_noise * abs(by_motion[-1] @ pull))[:, None]
        jacobian = weights * np.hstack(
            [
                np.outer(by_shear, series_jacobian(study.law.shear, s)),
                np.outer(by_bulk, series_jacobian(study.law.bulk, s)),
            ]
        )
        if not motion_known:
            nuisance = np.linalg.qr(weights * by_motion)[0]
            jacobian -= nuisance @ (nuisance.conj().T @ jacobian)
        information = information + 2 * (jacobian.conj().T @ jacobian).real
    scale = np.outer(*[information.diagonal() ** -0.5] * 2)
    return np.linalg.inv(information * scale) * scale
