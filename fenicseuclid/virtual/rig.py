"""Runs a study's loadings through the forward solution, and records them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np

from fenicseuclid.diagnostics.finding import enforce
from fenicseuclid.diagnostics.setup import check_contact
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.lab import Camera
from fenicseuclid.experiment.measurements import Experiment, Film, Harmonic
from fenicseuclid.experiment.pictures import Pictures
from fenicseuclid.experiment.specimen import AXES
from fenicseuclid.experiment.subsets import evenly
from fenicseuclid.fem.body import Body
from fenicseuclid.fem.forward import Problem, Response, solve_direct, solve_reduced
from fenicseuclid.fem.loads import dofs_of
from fenicseuclid.fem.mesh import Mesh
from fenicseuclid.fem.meshing import specimen_mesh
from fenicseuclid.fields.algebra import real_product
from fenicseuclid.material.history import signal_weights
from fenicseuclid.material.law import FAR, time_range
from fenicseuclid.material.moduli import poisson
from fenicseuclid.runtime.ranks import on_first
from fenicseuclid.virtual.camera import Frames, View
from fenicseuclid.virtual.pictures import Shots, Studio
from fenicseuclid.virtual.study import MOST_SAMPLES, CyclicLoading, FromRestLoading, Noise, Study
from fenicseuclid.virtual.typed import typed_setup

type Solver = Literal["reduced", "direct"]

_FEWEST_CELLS = 20  # for each rank
_SAMPLES_A_FRAME = 10  # of the load log, as a test machine logs faster than a camera films
_SAMPLES_A_RADIAN = 4  # of the fastest sine
_HELD = 1e-9  # of the slowest ω: what stands for a held preload, since a fluid has no stiffness at zero
_NODES_A_WAVE = 10  # which leave its speed 1.6 % wrong at degree 1, and 0.2 % at degree 2
_SHOWN = 11  # instants of a history that are written for ParaView


@dataclass(frozen=True, eq=False)
class Take:
    """One record before it has a material: its frames and its load are weighted sums over the responses at `s`."""

    loading: Any
    name: str
    s: np.ndarray
    frame_times: np.ndarray
    frame_weights: np.ndarray
    load_times: np.ndarray
    load_weights: np.ndarray


@dataclass(frozen=True, eq=False)
class Rig:
    """A solved study. Only the first rank's can record."""

    study: Study
    mesh: Mesh
    response: Response
    columns: list[str]
    takes: list[Take]

    @cached_property
    def _view(self) -> View:
        return View(self.response, self.study)

    def records(self, noise: Noise) -> list[Harmonic | Film]:
        records = [self._record(take, noise, stream) for stream, take in enumerate(self.takes)]
        if not (settings := self.study.pictures):
            return records
        studio = Studio(self.study, self.response.grid, self._view.order, noise.seed)
        stated = None if settings.width else settings.pixel_size * (1 + self.study.flaws.pixel_size)
        unloaded = studio.picture(None, [0])
        return [
            replace(each, frames=Pictures(Shots(studio, each.frames, stream), unloaded, stated))
            for stream, each in enumerate(records)
        ]

    def experiment(self, noise: Noise, name: str = "simulated experiment") -> Experiment:
        study, camera = self.study, self.study.camera or Camera()
        return Experiment(
            *typed_setup(study),
            self.records(noise),
            units=study.units,
            assume=study.assume,
            name=name,
            camera=Camera(kind=camera.kind, distance=camera.distance, subset=camera.subset),
            tolerances=study.tolerances,
        )

    def fields(self) -> dict[str, np.ndarray]:
        """The exact displacements at the nodes, by name: at each frequency, and at some instants of a history."""
        states = {}
        for take in self.takes:
            at_s = self.response.transfer(take.s)[0]
            if take.loading == "from-rest":
                for time, weights in evenly(list(zip(take.frame_times, take.frame_weights)), _SHOWN):
                    states[f"u at {time:.6g} s"] = (weights @ at_s).real.copy()
            else:
                states |= {f"u at {s.imag:.6g} rad/s": state for s, state in zip(take.s, at_s) if s.imag}
        vectors, shape = self.response.vectors, self.response.grid.points.shape
        return {name: real_product(vectors, state).reshape(shape) for name, state in states.items()}

    def _record(self, take: Take, noise: Noise, stream: int) -> Harmonic | Film:
        flaws, (states, true_forces) = self.study.flaws, self._states(take.s)
        random, forces = np.random.default_rng([noise.seed, stream, 0]), true_forces * (1 + flaws.force)
        scale = 1 + flaws.pixel_size * (not self.study.pictures)
        frames = partial(Frames, self._view, noise=noise, stream=stream, scale=scale)
        if take.loading == "harmonic":
            deviations = noise.force * abs(forces)
            forces = forces + deviations * (random.standard_normal((*forces.shape, 2)) @ [1, 1j]) / 2**0.5
            stated = dict(zip(self.columns, deviations.T)) if noise.force else {}
            fields = frames(states * np.exp(take.s * flaws.delay)[:, None], turns=np.zeros(len(states)))
            return Harmonic(take.s.imag, fields, dict(zip(self.columns, forces.T)), stated, name=take.name)

        def logged(responses: np.ndarray) -> np.ndarray:
            log = (take.load_weights @ responses).real
            return log + noise.force * abs(log).max(axis=0) * random.standard_normal(log.shape)

        log, stroke = dict(zip(self.columns, logged(forces).T)), None
        if self.study.stroke:
            pull = max((value for grip in self.study.boundaries for value in grip.displacement.values()), key=abs)
            slowest = true_forces[abs(take.s).argmin(), 0].real  # inertia can turn a faster one round
            force = true_forces[:, 0] * np.sign(slowest * pull)  # along the pull
            stroke = logged(pull + self.study.stroke.give * force)
        turns = np.radians(flaws.turn) * take.frame_weights.sum(axis=1).real
        fields = frames((take.frame_weights @ states).real.copy(), turns=turns)
        stamps = take.frame_times - flaws.delay - flaws.unsynced * random.uniform(-1, 1)
        return Film(take.loading, fields, stamps, take.load_times, log, name=take.name, stroke=stroke)

    def _states(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each Laplace variable, the state as `View` takes it, and the forces."""
        coordinates, forces = self.response.transfer(s)
        parts = [coordinates]
        if self._view.thins:  # ε_zz / tr ε = −ν / (1 − ν)
            nu = poisson(self.study.law.shear.transform(s), self.study.law.bulk.transform(s))
            parts.append(coordinates * (nu / (nu - 1))[:, None])
        by_force = self.study.flaws.follows == "force"
        return np.column_stack([*parts, forces[:, 0] / self._largest_force if by_force else np.ones(len(s))]), forces

    @cached_property
    def _largest_force(self) -> float:
        """Of the first channel, if the prescribed displacements came at once."""
        return self.response.transfer(_at_once(self.study))[1][0, 0].real


def solve_study(study: Study, comm: Any = None, solver: Solver | None = None) -> Rig:
    """By default with the reduced solver, unless the study has a density."""
    if solver not in (None, "reduced", "direct"):
        raise InputError(f"unknown solver {solver!r}; choose reduced or direct")
    if solver == "reduced" and study.density:
        raise InputError("the reduced solver leaves inertia out; choose the direct one, or remove material.density")
    mesh = on_first(comm, lambda: specimen_mesh(study.specimen))
    enforce(check_contact(mesh, study.supports))
    if comm and len(mesh.cells) < _FEWEST_CELLS * comm.size:
        comm = None  # some rank might get no node, so each solves the whole
    body = Body.of(study.specimen, mesh, comm=comm)
    loads = body.loads(study.supports)
    fixed, motion = np.zeros(body.nodes.size, bool), np.zeros(body.nodes.size)
    for grip, nodes in zip(study.boundaries, loads.nodes):
        for axis, value in grip.displacement.items():
            dofs = dofs_of(nodes, (AXES.index(axis),), body.dimension)
            if body.comm.allreduce((fixed & dofs & (motion != value)).sum()):
                raise InputError(f"the boundary {grip.name!r} meets another whose displacement along {axis} differs")
            fixed[dofs], motion[dofs] = True, value
    _check_strains(body, fixed, motion)
    takes = list(_takes(study))
    s, sudden = np.unique(np.concatenate([take.s for take in takes])), _at_once(study)
    problem = Problem(body, fixed, motion, loads.channels, study.law, study.specimen.model)
    if solver == "direct" or study.density:
        _check_waves(study, mesh, s)
        response = solve_direct(problem, np.r_[s, sudden], np.r_[study.density * s**2, 0 * sudden])
    else:
        response = solve_reduced(problem, np.r_[s, sudden])
    return Rig(study, mesh, response, loads.columns, takes)


def _at_once(study: Study) -> np.ndarray:
    """The sample s of the instantaneous moduli, where a flaw follows the force; and else none."""
    return np.array([FAR / time_range(study.law)[0]] if study.flaws.follows == "force" else [])


def _check_waves(study: Study, mesh: Mesh, s: np.ndarray) -> None:
    """The shortest are shear waves, with a wave number of |s| √(ρ / |G*|)."""
    wave_numbers = abs(s) * np.sqrt(study.density / abs(study.law.shear.transform(s)))
    spacing = mesh.longest_edge / study.specimen.degree
    if wave_numbers.max() * spacing > 2 * np.pi / _NODES_A_WAVE:
        length = 2 * np.pi / wave_numbers.max()
        raise InputError(
            f"at {abs(s[wave_numbers.argmax()]):.3g} rad/s a shear wave is {length:.3g} {study.units.length} long, and "
            f"the mesh needs {_NODES_A_WAVE} nodes to it. Check material.density, lower the frequency, or make the "
            f"cells' edges shorter than {length * study.specimen.degree / _NODES_A_WAVE:.2g}; they are up to "
            f"{mesh.longest_edge:.2g}"
        )


def _check_strains(body: Body, fixed: np.ndarray, motion: np.ndarray) -> None:
    rigid, given = body.rigid_motions()[fixed], motion[fixed]
    rest = given - rigid @ np.linalg.lstsq(body.inner(rigid, rigid), body.inner(rigid, given))[0]
    if body.inner(rest, rest) < 1e-20 * body.inner(given, given):
        raise InputError("the displacements move the specimen without straining it; add a boundary that holds it")


def _takes(study: Study) -> Iterator[Take]:
    if study.harmonic:
        omega = np.array(study.harmonic.omega + study.harmonic.frequency)
        yield Take("harmonic", "harmonic", 1j * omega, *[np.empty(0)] * 4)
    if cyclic := study.cyclic:
        groups = [cyclic.frequency] if cyclic.together else [(omega,) for omega in cyclic.frequency]
        for number, sines in enumerate(groups, 1):
            yield _cyclic(f"cyclic{number:02}", np.array(sines), cyclic)
    if study.from_rest:
        yield _from_rest(study.from_rest)


def _cyclic(name: str, omega: np.ndarray, loading: CyclicLoading) -> Take:
    duration = loading.cycles * 2 * np.pi / omega.min()
    samples = max(_SAMPLES_A_FRAME * loading.frames, int(_SAMPLES_A_RADIAN * duration * omega.max())) + 1
    if samples > MOST_SAMPLES:
        raise InputError(f"sines this far apart need a load log of over {MOST_SAMPLES:,} samples; film them one by one")
    frame_times, load_times = (np.linspace(0, duration, count) for count in (loading.frames, samples))

    def weights(times: np.ndarray) -> np.ndarray:
        """Of Σ sin ωt + preload."""
        return np.column_stack([-1j * np.exp(1j * np.outer(times, omega)), np.full(len(times), loading.preload)])

    s = np.append(1j * omega, _HELD * omega.min())
    return Take("cyclic", name, s, frame_times, weights(frame_times), load_times, weights(load_times))


def _from_rest(loading: FromRestLoading) -> Take:
    times, factors = np.array(loading.history).T
    frames = np.linspace(0, times[-1], loading.frames) if isinstance(loading.frames, int) else np.array(loading.frames)
    samples = int(loading.load_rate * times[-1]) if loading.load_rate else _SAMPLES_A_FRAME * len(frames)
    load_times = np.union1d(np.linspace(0, times[-1], max(samples, 2) + 1).round(12).clip(max=times[-1]), times)
    instants = np.union1d(frames, load_times)
    # Knots at the log's rate make the contour reach as far as the log resolves.
    s, weights = signal_weights(load_times, np.interp(load_times, times, factors), instants)
    rows = [weights[np.searchsorted(instants, each)] for each in (frames, load_times)]
    return Take("from-rest", "from-rest", s, frames, rows[0], load_times, rows[1])
