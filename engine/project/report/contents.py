"""Putting a report together from its cases."""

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
from .gather import SECTIONS, Case, Request
from .methods import method_blocks
from .summary import opening_blocks, summary_blocks


def _each(cases: Sequence[Case], blocks_of: Callable[[Case], Iterable[Block]]) -> Iterator[Block]:
    """Put each model's blocks under its name. What holds for several alike is said once."""
    groups: list[tuple[list[Block], list[str]]] = []
    for case in cases:
        blocks = list(blocks_of(case))
        if twin := next((names for others, names in groups if others == blocks), None):
            twin.append(case.name)
        elif blocks:
            groups.append((blocks, [case.name]))
    for blocks, names in groups:
        yield from [Headline(joined_words(names), 2)] * (len(names) < len(cases))
        yield from blocks


def compose(project: Project, cases: Sequence[Case], request: Request, runner: Runner) -> Report:
    """A section with nothing to say is left out. That a result may not be used is said whatever is left out."""
    analyses = {case.name: case.analysis for case in cases if case.analysis}
    is_compared = len(analyses) > 1 and "comparison" in request.sections
    exhibits = comparison_exhibits(analyses, pair_tests(analyses, runner)) if is_compared else []
    comparison = [one for one in exhibits if isinstance(one, Table) or len(one.y_names) > 1]
    writers: dict[str, Callable[[], Iterable[Block]]] = {
        "summary": lambda: [*opening_blocks(cases, comparison), *_each(cases, summary_blocks)],
        "data": lambda: _each(cases, lambda case: data_blocks(case, cases, project)),
        "model": lambda: _each(cases, model_blocks),
        "estimates": lambda: _each(cases, results.estimate_blocks),
        "values": lambda: _each(cases, results.value_blocks),
        "comparison": lambda: comparison,
        "studies": lambda: _each(cases, results.study_blocks),
        "forecasts": lambda: _each(cases, results.forecast_blocks),
        "warnings": lambda: _each(cases, results.warning_blocks),
        "methods": lambda: method_blocks(cases, compared=is_compared),
        "reproduce": lambda: reproduction_blocks(cases, project),
    }
    blocks: list[Block] = [Prose(request.preface)] if request.preface else []
    for case in cases:
        if errors := [message for message in results.all_messages(case) if message.level == "error"]:
            whose = "Some figures" if case.analysis is None or case.analysis.result.converged else "The figures"
            blocks.append(Prose(f"{whose} of '{case.name}' must not be used. {errors[0].text}", is_alert=True))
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
    today, covariances = date.today(), [results.covariance_tables(case, named=len(cases) > 1) for case in cases]
    return Report(
        title=request.title,
        subtitle=f"{today.day} {today:%B %Y}",
        blocks=blocks,
        annex=[table for tables in covariances for table in tables] if "estimates" in request.sections else (),
        messages=worst_first([message for case in cases for message in results.all_messages(case)]),
    )
