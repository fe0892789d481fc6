"""The command line. Each command imports its work when it runs, so that --help is instant."""

import errno
import gc
import io
import os
import signal
import sys
import traceback
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from fenicseuclid.errors import InputError
from fenicseuclid.runtime.ranks import is_first, is_launched

_INTERRUPTED = 130  # the status after Ctrl-C

app = typer.Typer(
    help="Linear viscoelastic laws, with error bars, from digital image correlation and a force log.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

ExperimentFile = Annotated[Path, typer.Argument(metavar="EXPERIMENT.toml", help="The experiment file.")]
StudyFile = Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")]
ResultFile = Annotated[Path, typer.Argument(metavar="RESULT.json", help="What identify wrote.")]
Folder = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")]
OptionalFolder = Annotated[Path | None, typer.Option(metavar="DIR", help="The folder to write to.")]


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        _say(f"fenicseuclid {version('fenicseuclid')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


@app.command()
def init(
    frames: Annotated[
        str,
        typer.Argument(
            metavar="FOLDER", help="A test's folder. Or one record's: a folder, a pattern in quotes, a video."
        ),
    ],
    load: Annotated[Path | None, typer.Argument(metavar="[LOAD]", help="The load log of that one record.")] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")] = Path("experiment.toml"),
    thickness: Annotated[float | None, typer.Option(metavar="MM", help="The specimen's.")] = None,
    strip: Annotated[float | None, typer.Option(metavar="WIDTH", help="It is a strip, so many mm wide.")] = None,
    hole: Annotated[float | None, typer.Option(metavar="DIAMETER", help="Of one on the strip's centre line.")] = None,
    dogbone: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="WIDTH LENGTH RADIUS END_WIDTH", help="It is a dog-bone with this gauge, in mm."),
    ] = None,
    drawing: Annotated[Path | None, typer.Option(metavar="FILE.dxf", help="It was cut from this drawing.")] = None,
) -> None:
    """Draft an experiment file from a lab's pictures, exports and curves."""
    from fenicseuclid.commands.init import write_draft

    if hole is not None and strip is None:
        raise InputError("--hole goes with --strip; give the strip's width too")
    as_strip = None if strip is None else {"width": strip, "hole": hole}
    as_dogbone = dogbone and dict(zip(("width", "length", "radius", "end_width"), dogbone))
    draft = write_draft(frames, load, out, thickness=thickness, strip=as_strip, dogbone=as_dogbone, drawing=drawing)
    step = 'Replace each "FILL IN" in it' if draft.has_blanks else "Check it"
    _say(f"{draft.found}Wrote {out}. {step}, then run: fenicseuclid inspect {out}")


@app.command()
def serve(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The test's folder.")] = Path(),
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any that is free.")] = 0,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="To listen on; 0.0.0.0 in Docker.")] = "127.0.0.1",
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Set up a test and find its law, in a page in your browser."""
    from fenicseuclid.commands.serve import serve

    serve(folder, host, port, not no_browser, _say)


@app.command()
def inspect(experiment: ExperimentFile, out: OptionalFolder = None) -> None:
    """Say what was understood, and draw points, force and strain (by default beside the file)."""
    from fenicseuclid.commands.inspect import inspect

    folder = out or experiment.parent
    _say(f"{inspect(experiment, folder)}\n\nWrote {folder / 'inspect.png'}")


@app.command()
def correlate(
    pictures: Annotated[
        str, typer.Argument(metavar="PICTURES", help="An experiment file; or a folder, a pattern in quotes or a video.")
    ],
    out: Folder,
    reference: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The unloaded picture, if not the first.")
    ] = None,
    pixel_size: Annotated[float | None, typer.Option(help="Without it, lengths are pixels.")] = None,
) -> None:
    """Find the displacements in pictures, and write them as plain tables."""
    from fenicseuclid.commands.correlate import correlate

    comm = _launched_world()
    frames = correlate(pictures, out, reference=reference, pixel_size=pixel_size, comm=comm)
    if is_first(comm):
        _say(f"{frames}\n\nWrote the tables into {out}")


@app.command()
def identify(
    experiment: ExperimentFile,
    out: Folder,
    method: Annotated[Literal["weighted", "nodal"], typer.Option(help="nodal is the paper's estimator.")] = "weighted",
    shear_terms: Annotated[int | None, typer.Option(help="Fix the number of shear terms.")] = None,
    bulk_terms: Annotated[int | None, typer.Option(help="Fix the number of bulk terms.")] = None,
    max_terms: Annotated[int | None, typer.Option(help="Cap the terms of each modulus.")] = None,
    library_size: Annotated[int | None, typer.Option(help="Candidate times for each modulus.")] = None,
    library_range: Annotated[
        tuple[float, float] | None, typer.Option(metavar="SHORTEST LONGEST", help="Candidate times, in s.")
    ] = None,
    lasso_threshold: Annotated[
        float | None, typer.Option(help="Take the largest λ whose relative squared error is below this.")
    ] = None,
    stop_after: Annotated[
        Literal["lasso", "clustering", "refinement"], typer.Option(help="The last stage to run.")
    ] = "refinement",
    check_mesh: Annotated[bool, typer.Option("--check-mesh", help="Repeat on a finer mesh, and compare.")] = False,
) -> None:
    """Find the law, and write result.json, report.html, curves and fields."""
    from fenicseuclid.commands.identify import NEEDED_LAST, identify
    from fenicseuclid.discovery.settings import Settings
    from fenicseuclid.output.terminal import describe
    from fenicseuclid.runtime.assistant import assistant

    settings = Settings(library_size, library_range, lasso_threshold, shear_terms, bulk_terms, max_terms, stop_after)
    with assistant(NEEDED_LAST):
        comm = _launched_world()
        result = identify(experiment, out, method=method, settings=settings, check_mesh=check_mesh, comm=comm)
    if is_first(comm):
        _say(f"{describe(result)}\n\nWrote {out / 'result.json'} and {out / 'report.html'}")


@app.command()
def export(
    result: ResultFile,
    to: Annotated[
        str,
        typer.Option(
            help="abaqus, abaqus-frequency, ansys, ls-dyna, nastran, comsol, febio, code-aster, mfront or csv."
        ),
    ],
    units: Annotated[str | None, typer.Option(help="Such as Pa, SI, mm-t-s or in-lbf-s.")] = None,
    name: Annotated[str, typer.Option(help="Of the material.")] = "POLYMER",
    material_id: Annotated[int, typer.Option("--id", help="Of the material.")] = 1,
    density: Annotated[float | None, typer.Option(help="In the card's units; LS-DYNA needs it.")] = None,
    temperature: Annotated[float | None, typer.Option(help="Shift the law to this one, in °C.")] = None,
) -> None:
    """Print a material card for a finite-element code."""
    from fenicseuclid.commands.export import export

    _say(export(result, to, temperature, units=units, name=name, material_id=material_id, density=density), end="")


@app.command()
def validate(result: ResultFile, experiment: ExperimentFile, out: OptionalFolder = None) -> None:
    """Predict a test that the fit has not seen, and write validation.html (by default beside the result)."""
    from fenicseuclid.commands.validate import validate

    folder = out or result.parent
    validation = validate(result, experiment, folder)
    _say(f"{validation}\n\nWrote {folder / 'validation.json'} and {folder / 'validation.html'}")


@app.command()
def simulate(
    study: StudyFile,
    out: Folder,
    seed: Annotated[int | None, typer.Option(min=0, help="Of the noise, in place of the study's.")] = None,
    solver: Annotated[
        Literal["reduced", "direct"] | None,
        typer.Option(help="direct solves the complex problem at each frequency; a study with a density takes it."),
    ] = None,
) -> None:
    """Solve a study, and write it as an experiment folder."""
    from fenicseuclid.commands.simulate import simulate

    if simulate(study, out, seed=seed, solver=solver, comm=_launched_world()):
        _say(f"Wrote {out / 'experiment.toml'}, and {out / 'fields.vtu'} for ParaView")


@app.command()
def plan(study: StudyFile, out: OptionalFolder = None) -> None:
    """Tell how well a study's test will determine each parameter and curve."""
    from fenicseuclid.commands.plan import plan
    from fenicseuclid.output.terminal import describe_plan

    _say(describe_plan(plan(study, out)))


def main() -> None:
    gc.set_threshold(50_000)  # imports and plots make many objects that last
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console that lacks ± or ω must not end a finished run
    try:
        app()
    except InputError as error:
        # Bad input reaches every rank, so one message serves and all can leave in order.
        if is_first(_running_world()):
            print(f"Error: {error.with_code}", file=sys.stderr)
        sys.exit(2)
    except SystemExit as leaving:
        if leaving.code == _INTERRUPTED:
            _end_other_ranks(_INTERRUPTED)
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            _drop_output()
            print(f"Error: cannot write ({error.strerror}); free some space, or write elsewhere", file=sys.stderr)
            _end_other_ranks(2)
            sys.exit(2)
        traceback.print_exc()
        _end_other_ranks(1)
        sys.exit(1)
    finally:
        gc.freeze()  # Python would else search all objects for garbage as it ends


def _say(text: str, end: str = "\n") -> None:
    """A reader that has left, as `head` does, is no fault."""
    signal.signal(signal.SIGPIPE, signal.SIG_IGN)  # PETSc takes it for a crash, and aborts MPI
    try:
        print(text, end=end, flush=True)
    except BrokenPipeError:
        _drop_output()


def _drop_output() -> None:
    """Python would else try to write it again as it ends."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _launched_world() -> Any:
    """The world of mpiexec or srun. Without them MPI is not loaded, since curves and cards do not need it."""
    if not is_launched():
        return None
    from fenicseuclid.fem.backend import require_dolfinx

    require_dolfinx()
    from mpi4py import MPI

    return MPI.COMM_WORLD


def _running_world() -> Any:
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi.COMM_WORLD if mpi and mpi.COMM_WORLD.size > 1 else None


def _end_other_ranks(status: int) -> None:
    """They may be waiting for this one."""
    if comm := _running_world():
        sys.stderr.flush()
        comm.Abort(status)
