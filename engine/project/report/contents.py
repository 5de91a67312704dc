"""Putting a report together from its models."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date

from ...analysis.compare.pairs import pair_tests
from ...analysis.compare.tables import comparison_exhibits
from ...formula.kernel.evaluator import Runner
from ...messages import worst_first
from ...output.report import Block, Headline, Prose, Report
from ...output.table import Table
from ..project import Project
from . import results
from .description import data_blocks, joined_words, model_blocks, reproduction_blocks
from .gather import SECTIONS, ReportedModel, Request
from .methods import method_blocks
from .summary import opening_blocks, summary_blocks


def _each(models: Sequence[ReportedModel], blocks_of: Callable[[ReportedModel], Iterable[Block]]) -> Iterator[Block]:
    """Put each model's blocks under its name. What holds for several alike is said once."""
    groups: list[tuple[list[Block], list[str]]] = []
    for reported in models:
        blocks = list(blocks_of(reported))
        if twin := next((names for others, names in groups if others == blocks), None):
            twin.append(reported.name)
        elif blocks:
            groups.append((blocks, [reported.name]))
    for blocks, names in groups:
        yield from [Headline(joined_words(names), 2)] * (len(names) < len(models))
        yield from blocks


def compose(project: Project, models: Sequence[ReportedModel], request: Request, runner: Runner) -> Report:
    """Put a report together.

    A section with nothing to say is left out. That a result may not be used is said whatever is left out.
    """
    analyses = {reported.name: reported.analysis for reported in models if reported.analysis}
    is_compared = len(analyses) > 1 and "comparison" in request.sections
    exhibits = comparison_exhibits(analyses, pair_tests(analyses, runner)) if is_compared else []
    comparison = [one for one in exhibits if isinstance(one, Table) or len(one.y_names) > 1]
    writers: dict[str, Callable[[], Iterable[Block]]] = {
        "summary": lambda: [*opening_blocks(models, comparison), *_each(models, summary_blocks)],
        "data": lambda: _each(models, lambda reported: data_blocks(reported, models, project)),
        "model": lambda: _each(models, model_blocks),
        "estimates": lambda: _each(models, results.estimate_blocks),
        "values": lambda: _each(models, results.value_blocks),
        "comparison": lambda: comparison,
        "studies": lambda: _each(models, results.study_blocks),
        "forecasts": lambda: _each(models, results.forecast_blocks),
        "warnings": lambda: _each(models, results.warning_blocks),
        "methods": lambda: method_blocks(models, compared=is_compared),
        "reproduce": lambda: reproduction_blocks(models, project),
    }
    blocks: list[Block] = [Prose(request.preface)] if request.preface else []
    for reported in models:
        if errors := [message for message in results.all_messages(reported) if message.level == "error"]:
            whose = "Some figures" if reported.analysis is None or reported.analysis.result.converged else "The figures"
            blocks.append(Prose(f"{whose} of '{reported.name}' must not be used. {errors[0].text}", is_alert=True))
    for key, title in SECTIONS.items():
        runner.monitor.check()
        if key in request.sections and (body := list(writers[key]())):
            # A study may repeat a table of the model that it was run on.
            blocks += [
                Headline(title),
                *(b for b in body if not (key == "studies" and isinstance(b, Table) and b in blocks)),
            ]
    if not any(isinstance(block, Headline) for block in blocks):
        blocks.append(Prose("These models have nothing for the sections that were chosen."))
    today, covariances = (
        date.today(),
        [results.covariance_tables(reported, named=len(models) > 1) for reported in models],
    )
    return Report(
        title=request.title,
        subtitle=f"{today.day} {today:%B %Y}",
        blocks=blocks,
        annex=[table for tables in covariances for table in tables] if "estimates" in request.sections else (),
        messages=worst_first([message for reported in models for message in results.all_messages(reported)]),
    )
