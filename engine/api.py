"""Estimating from Python."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from .analysis.analyse import analyse
from .analysis.result import Result
from .analysis.wtp.inference import IntervalOptions
from .data.dataset import Dataset, from_frame
from .data.read.table_file import read_table
from .files import read_bytes
from .formula.kernel import jit
from .formula.kernel.evaluator import Runner
from .messages import InputError
from .model.file.reader import load_model, model_from_tables
from .model.spec.model import Model
from .progress import Monitor
from .project.data_file import DataFile
from .project.inputs import data_path, joined, side_keys

ModelSource = str | os.PathLike[str] | Mapping[str, Any]


def estimate(
    model: ModelSource,
    data: Any = None,
    *,
    draws: int | None = None,
    sampling: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
    intervals: Iterable[str] = ("delta",),
) -> Result:
    """Estimate a model, and work out its values.

    `model` is the path of a model file, or a dictionary with the same content. `data`, a pandas DataFrame or the
    path of a table, replaces the file that the model names. The other arguments are the command's options.
    Raises `InputError` for input that is refused; a fit that fails is returned, with `converged` false.
    """
    from threadpoolctl import threadpool_limits

    methods = tuple(intervals.split(",") if isinstance(intervals, str) else intervals)
    spec, dataset = load_inputs(model, data, draws=draws, sampling=sampling, seed=seed)
    with threadpool_limits(1, "blas"):  # as in the program, or numpy's threads spin against the engine's
        return analyse(spec, dataset, runner_for(threads), IntervalOptions(methods=methods)).result


def load_inputs(model: ModelSource, data: Any = None, **estimation: Any) -> tuple[Model, Dataset]:
    """Read a model and its table. Keys of `[estimation]` that are not None override the file's."""
    jit.prepare()
    folder = Path() if isinstance(model, Mapping) else Path(model).parent
    spec = model_from_tables(model) if isinstance(model, Mapping) else load_model(Path(model))
    overrides = {key: value for key, value in estimation.items() if value is not None}
    spec = replace(spec, estimation=replace(spec.estimation, **overrides))
    if data is None or isinstance(data, str | os.PathLike):
        path = data_path(folder, spec.data.file) if data is None else Path(data)
        first = read_table(read_bytes(path), spec.data.reading)
    elif hasattr(data, "items"):
        first = from_frame(data)
    else:
        raise InputError("bad-table", "The data are not a table.", remedy="Give a DataFrame, or the path of a file.")
    second = DataFile.read(data_path(folder, spec.joint.file)).dataset if spec.joint.file else None
    sides = {key: DataFile.read(data_path(folder, key)).dataset for key in side_keys(spec)}
    return spec, joined(spec, first, second, sides)


def runner_for(threads: int | None, monitor: Monitor | None = None) -> Runner:
    runner = Runner(monitor=monitor or Monitor())
    if threads is not None and threads < 1:
        raise InputError("bad-value", f"The number of threads is {threads}.", remedy="Give 1 or more.")
    return runner if threads is None else replace(runner, threads=threads)
