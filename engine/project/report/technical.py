"""The sections of the technical report."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from ...formula.kernel.evaluator import Runner
from ...output.report import Block, Headline
from ...output.table import Table
from ..project import Project
from . import results
from .description import data_blocks, joined_words, model_blocks, reproduction_blocks
from .gather import ReportedModel, Request, analyses_of, preferred_model
from .methods import method_blocks
from .preferred import comparison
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


def technical_sections(
    project: Project, models: Sequence[ReportedModel], request: Request, runner: Runner
) -> dict[str, list[Block]]:
    """Return the blocks of each section that is asked for. The preferred model comes first in each."""
    analyses, best = analyses_of(models), preferred_model(models)
    is_compared = len(analyses) > 1 and request.has("comparison")
    choice, compared = comparison(analyses, runner, with_tests=is_compared) if len(analyses) > 1 else ("", [])
    models = sorted(models, key=lambda reported: reported is not best)
    writers: dict[str, Callable[[], Iterable[Block]]] = {
        "summary": lambda: [*opening_blocks(models, choice), *_each(models, summary_blocks)],
        "data": lambda: _each(models, lambda reported: data_blocks(reported, models, project)),
        "model": lambda: _each(models, model_blocks),
        "estimates": lambda: _each(models, results.estimate_blocks),
        "values": lambda: _each(models, results.value_blocks),
        "comparison": lambda: compared,
        "studies": lambda: _each(models, results.study_blocks),
        "forecasts": lambda: _each(models, results.forecast_blocks),
        "warnings": lambda: _each(models, results.warning_blocks),
        "methods": lambda: method_blocks(models, compared=is_compared),
        "reproduce": lambda: reproduction_blocks(models, project),
    }
    sections: dict[str, list[Block]] = {}
    for key in filter(request.has, writers):
        runner.monitor.check()
        # A study may repeat a table of the model that it was run on.
        earlier = [one for blocks in sections.values() for one in blocks if key == "studies" and isinstance(one, Table)]
        sections[key] = [block for block in writers[key]() if block not in earlier]
    return sections
