"""Putting a report of either style together."""

import re
from collections.abc import Iterator, Sequence
from datetime import date

from ...formula.kernel.evaluator import Runner
from ...messages import worst_first
from ...output.report import Block, Headline, Prose, Report
from ..project import Project
from .client.cautions import alerts, to_do_before_sending
from .client.contents import client_sections
from .client.subject import Subject
from .gather import ReportedModel, Request, preferred_model
from .results import all_messages, covariance_tables
from .sections import CLIENT, SECTIONS
from .technical import technical_sections


def _unusable(models: Sequence[ReportedModel]) -> Iterator[Block]:
    for reported in models:
        if errors := [message for message in all_messages(reported) if message.level == "error"]:
            whose = "Some figures" if reported.analysis is None or reported.analysis.result.converged else "The figures"
            yield Prose(f"{whose} of '{reported.name}' must not be used. {errors[0].text}", is_alert=True)


def _own_words(text: str) -> list[Block]:
    return [Prose(line.strip()) for line in re.split(r"[\r\n]+", text) if line.strip()]


def compose(project: Project, models: Sequence[ReportedModel], request: Request, runner: Runner) -> Report:
    """Put a report together.

    A section with nothing to say is left out. That a result may not be used is said whatever is left out.
    """
    blocks: list[Block] = []
    if is_for_client := request.style == CLIENT:
        subject = Subject.of(preferred_model(models), models)
        sections = client_sections(subject, request)
        messages, to_do = list(subject.warnings), list(to_do_before_sending(subject))
        blocks += alerts(subject)
    else:
        sections = technical_sections(project, models, request, runner)
        messages, to_do = [message for reported in models for message in all_messages(reported)], []
        blocks += _unusable(models)
    for key, title in SECTIONS[request.style].items():
        if key in sections and (body := [*_own_words(request.texts.get(key, "")), *sections[key]]):
            blocks += [Headline(title), *body]
    if not any(isinstance(block, Headline) for block in blocks):
        blocks.append(Prose("These models have nothing for the sections that were chosen."))
    covariances = (table for reported in models for table in covariance_tables(reported, named=len(models) > 1))
    today = date.today()
    return Report(
        title=request.title,
        subtitle=f"{today.day} {today:%B %Y}",
        preface=request.preface,
        blocks=blocks,
        annex=list(covariances) if request.has("estimates") else (),
        messages=worst_first(messages),
        to_do=to_do,
        has_cover=is_for_client,
        has_contents=not is_for_client,
        style=project.house_style,
    )
