"""Simulates and analyses one run a stage at a time, so that its frames need not pile up."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator

import pandas as pd

import pyorch
from pyorch import simulation
from pyorch.analysis.observables.order import OrderParameters
from pyorch.analysis.observables.pairdist import PairDistribution
from pyorch.analysis.observables.radial import RadialDistribution
from pyorch.analysis.results import load_result, save_result
from pyorch.analysis.scalars import structure_scalars
from pyorch.analysis.statistics import time_averages
from pyorch.errors import PyorchError
from pyorch.model.frame import Context, Frame
from pyorch.simulation import RunDirectory, RunSettings
from pyorch.sweep.cost import frames_per_stage
from pyorch.sweep.folder import Run
from pyorch.sweep.ledger import ORDER, Ledger, pairs_name
from pyorch.sweep.machine_options import EngineOptions
from pyorch.sweep.options import AnalysisOptions

Pairs = PairDistribution | RadialDistribution


class _Stopped(Exception):
    pass


def pairs_class(settings: RunSettings) -> type[Pairs]:
    return PairDistribution if settings.dimension == 2 else RadialDistribution


def advance(
    run: Run, options: AnalysisOptions, engine: EngineOptions, stop: Callable[[], bool]
) -> bool:
    """Work on `run` until it is done, which returns true, or until `stop` says so."""
    settings, ledger = run.settings, Ledger.of(run, options)
    if not ledger.through_step:
        Ledger.forget(run)
    while not ledger.covers(run):
        remaining = settings.frame_steps[ledger.frames :]
        length = frames_per_stage(settings)
        # The last stage takes in a short remainder, too short for statistics of its own.
        end = remaining[length - 1] if len(remaining) > 1.25 * length else settings.steps
        directory = simulation.run(
            settings, run.path, until=end * settings.dt, stop=stop, **engine.model_dump()
        )
        if directory.step < end:
            return False
        try:
            ledger = _analyse_stage(run, directory, options, ledger, end, stop)
        except _Stopped:
            return False
        if not options.keep_trajectory:
            simulation.drop_frames(run.path, end)
    if not options.keep_trajectory and len(RunDirectory(run.path)) > 1:
        simulation.drop_frames(run.path, ledger.through_step)
    return True


def _analyse_stage(
    run: Run,
    directory: RunDirectory,
    options: AnalysisOptions,
    before: Ledger,
    end: int,
    stop: Callable[[], bool],
) -> Ledger:
    steps = run.settings.frame_steps_through(end)[before.frames :]
    if steps and steps[0] not in directory.frame_steps:
        raise PyorchError(
            f"The frames from step {steps[0]} on were dropped, and their analysis is lost. "
            f"Delete {run.path} to run it again."
        )
    trajectory = pyorch.read(run.path)
    context = trajectory.context
    order = OrderParameters(context, per_species=len(run.settings.populations) > 1)
    if before.frames:
        order.rows = load_result(before.file(run, ORDER)).to_dict("records")
    pairs = dict(_pair_accumulators(run, options, before, context))

    def sparse_frames() -> Iterator[Frame]:
        """Every frame goes into g, and those that are yielded into everything else."""
        first = directory.frame_steps.index(steps[0]) if steps else 0
        for count, frame in enumerate(trajectory.frames(first, first + len(steps)), before.frames):
            if stop():
                raise _Stopped
            for accumulator in pairs.values():
                accumulator.add(frame)
            if count % options.every == 0:
                order.add(frame)
                yield frame

    stage = {"frames": float(len(steps))}
    if options.structure:
        stage |= structure_scalars(sparse_frames(), context)
    else:
        for _ in sparse_frames():
            pass

    table: pd.DataFrame = order.result()
    table.attrs["settings"]["dimension"] = run.settings.dimension
    after = dataclasses.replace(
        before,
        through_step=end,
        frames=before.frames + len(steps),
        averages={
            str(name): list(map(float, row)) for name, row in time_averages(table).iterrows()
        },
        stages=[*before.stages, stage],
    )
    save_result(table, after.file(run, ORDER))
    for name, accumulator in pairs.items():
        accumulator.save(after.file(run, name))
    after.commit(run)
    return after


def _pair_accumulators(
    run: Run, options: AnalysisOptions, ledger: Ledger, context: Context
) -> Iterator[tuple[str, Pairs]]:
    """For all particles, and in a mixture for each ordered pair of species."""
    bins = options.pair_bins(run.settings)
    if bins is None:
        return
    types = [kind.type for kind in run.settings.populations]
    for species in (None, *(itertools.product(types, types) if len(types) > 1 else ())):
        name = pairs_name(species)
        if ledger.frames:
            yield name, pairs_class(run.settings).load(ledger.file(run, name), context)
        elif run.settings.dimension == 2:
            yield name, PairDistribution(bins, context, species)
        else:
            yield name, RadialDistribution(bins.r_edges, context, species)
