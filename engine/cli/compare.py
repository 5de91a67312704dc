"""Set models side by side and test them; and test each by segment, on people left out, or by the jackknife."""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..analysis.analyse import Analysis, analyse, same_fit, valued
from ..api import load_inputs
from ..formula.kernel.evaluator import Runner
from ..messages import InputError, worst_first
from ..model.spec.records import updated
from ..model.spec.study_options import Jackknife, Segments, Study, Validation
from ..output.formats.text import message_text
from ..output.table import Table
from .common import UNUSABLE, USABLE, print_json, print_tables, running


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE", help="model files, or a project")
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")
    parser.add_argument("--errors", action="store_true", help="print standard errors instead of t-ratios")
    parser.add_argument("--segment", metavar="COLUMN", help="fit each model to each value of this column")
    split = parser.add_mutually_exclusive_group()
    split.add_argument("--folds", type=int, metavar="K", help="validate on K folds of the people")
    split.add_argument("--holdback", type=float, metavar="SHARE", help="validate on this share of them, such as 0.2")
    parser.add_argument("--jackknife", action="store_true", help="give jackknife errors over people")
    parser.add_argument("--threads", type=int, metavar="N", help="default: one for each core")


def _studies(options: argparse.Namespace) -> Iterator[Study]:
    if options.segment is not None:
        yield Segments(column=options.segment)
    if options.folds is not None:
        yield Validation(folds=options.folds)
    if options.holdback is not None:
        if not 0 < options.holdback < 1:
            cause = f"The share to hold back is {options.holdback:g}."
            raise InputError("bad-option", cause, remedy="Give a share between 0 and 1, such as 0.2.")
        yield Validation(holdback=options.holdback)
    if options.jackknife:
        yield Jackknife()


def _analyses(path: Path, runner: Runner) -> Iterator[Analysis]:
    """A project's saved results are used where they still fit their models."""
    from ..project.archive import load_project
    from ..project.project import SUFFIX

    if path.suffix.lower() != SUFFIX:
        yield analyse(*load_inputs(path), runner)
        return
    work = load_project(path, runner.monitor)
    for message in work.messages:
        print(message_text(message), file=sys.stderr)
    for index, model in enumerate(work.project.models):
        saved = work.outcomes[index].analysis if index in work.outcomes else None
        if saved and same_fit(saved.model, model):
            yield valued(model, saved.fit, runner)
        else:
            yield analyse(model, work.project.dataset(model), runner)


def run(options: argparse.Namespace) -> int:
    from ..analysis.compare.pairs import pair_tests
    from ..analysis.compare.tables import comparison_exhibits, distinct_names, messages_of
    from ..studies import run_study
    from ..studies.context import StudyResult
    from ..studies.validation import scores_together

    studies, findings = list(_studies(options)), dict[str, dict[str, StudyResult]]()
    with running(options) as runner:
        fitted = [analysis for path in options.files for analysis in _analyses(path, runner)]
        if not fitted:
            raise InputError("missing-key", "The project has no models.", remedy="Add some in the window.")
        analyses = dict(zip(distinct_names(found.model.name for found in fitted), fitted, strict=True))
        tests = pair_tests(analyses, runner)
        for study in studies:
            findings[study.kind] = {
                name: run_study(
                    updated(a.model, name=name, study=study), a.fit.likelihood.sample.frame.dataset, runner, a
                )
                for name, a in analyses.items()
            }
    messages, opening = list(messages_of(analyses)), [f"Compared: {', '.join(analyses)}"]
    tables = [one for one in comparison_exhibits(analyses, tests, errors=options.errors) if isinstance(one, Table)]
    if len(findings.get("validation", ())) > 1:
        tables.append(scores_together(findings["validation"]))
    for name, found in (pair for by_model in findings.values() for pair in by_model.items()):
        own = [message for message in found.messages if message not in analyses[name].result.messages]
        messages += [replace(message, cause=f"For '{name}': {message.cause}") for message in own]
        opening += [f"{name}: {sentence}" for sentence in found.summary if found.is_usable]
        tables += [replace(one, title=f"{one.title} ({name})") for one in found.exhibits if isinstance(one, Table)]
    is_usable = not any(message.level == "error" for message in messages)
    if options.json:
        models = {name: analysis.result.to_dict() for name, analysis in analyses.items()}
        content: dict[str, Any] = {"converged": is_usable, "models": models, "tests": tests}
        for kind, by_model in findings.items():
            content[kind] = {
                name: {"summary": list(found.summary), **found.figures} for name, found in by_model.items()
            }
        print_json({**content, "messages": worst_first(messages)})
    else:
        opening += [] if is_usable else ["DO NOT USE some of these figures; see the messages at the end."]
        print_tables(opening, tables, worst_first(messages))
    return USABLE if is_usable else UNUSABLE
