"""What went into a model: its data, its form, and what is needed to reproduce it."""

import hashlib
import platform
from collections.abc import Iterator, Sequence
from importlib.metadata import version

import numpy as np

from ...analysis.analyse import Analysis
from ...analysis.attitudes import path_figures
from ...analysis.nests import tree_state
from ...analysis.tables import REASONS, tree_figure
from ...analysis.wtp.tables import percent
from ...formula.graph import ordered
from ...messages import counted
from ...model.answers import kind_of
from ...model.answers.picks.kinds import kinds_in
from ...model.binding.frame import columns_of
from ...model.edit.builder.kinds import answers_in_words
from ...model.families import family_of
from ...model.file.writer import model_text
from ...model.spec.coefficients import indicators, money_unit, random_tastes
from ...model.spec.model import Model
from ...output.report import Block, Bullets, Headline, Prose, Verbatim
from ...output.table import COUNT, PERCENT, TEXT, Cell, Heading, Table, serious
from ..project import Project, file_keys
from .gather import ReportedModel


def joined_words(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def model_in_words(model: Model) -> str:
    """Name the kind of model, with its article."""
    if not model.counts_choices:
        noun = answers_in_words(model)
        return (
            f"an {noun}"
            if noun.startswith("ordered")
            else f"a regression of {'a ' * (not model.further_answers[1:])}{noun}"
        )
    kind = family_of(model)
    base = kind.nesting.noun if model.nests and kind.nesting else kind.noun
    base = "cross-" * any(nest.shares for nest in model.nests.values()) + base
    words = "latent class " * (len(model.classes) > 1) + "mixed " * bool(random_tastes(model)) + base
    extras = {
        f" of {joined_words([kind.name for kind in kinds_in(model)])}": model.has_later_picks,
        " of revealed and stated choices together": model.joint.stated,
        " in willingness-to-pay space": money_unit(model),
        " of the choice together with a numeric answer": model.response,
        " together with further answers": model.named_answers and not indicators(model),
        f" with {counted(len(indicators(model)), 'latent attitude')} (a hybrid choice model)": indicators(model),
    }
    return ("an " if words[0] in "aeiou" else "a ") + words + "".join(text for text, holds in extras.items() if holds)


def sample_size(analysis: Analysis) -> str:
    result, model = analysis.result, analysis.model
    by = f" by {counted(result.people, 'person', 'people')}" * bool(model.data.person)
    return counted(result.choices, "choice" if model.reads_choices else "answer") + by


def _sample_of(analysis: Analysis) -> object:
    return analysis.model.data, analysis.model.joint, list(analysis.model.alternatives), analysis.result.left_out


def _columns_table(analysis: Analysis, everyone: Sequence[ReportedModel]) -> Table:
    """Models of one sample share this table, so that their data are described once."""
    sample, frame = analysis.fit.likelihood.sample, analysis.fit.likelihood.sample.frame
    peers = (
        reported.analysis
        for reported in everyone
        if reported.analysis and _sample_of(reported.analysis) == _sample_of(analysis)
    )
    keys = {key for node in ordered([peer.fit.likelihood.log_value for peer in peers]) for key in columns_of(node)}
    rows: list[Sequence[Cell]] = []
    for name in (name for name in frame.dataset.columns if any(key[0] == name for key in keys)):
        column, readers = frame.dataset.columns[name], [key for key in keys if key[0] == name]
        sources = np.unique(np.concatenate([frame.source_rows(key) for key in readers]))
        numbers = column.numbers[sources[sources >= 0]]
        if not column.is_text and len(numbers := numbers[np.isfinite(numbers)]):
            figures = (numbers.mean(), numbers.min(), np.median(numbers), numbers.max())
            rows.append((name, len(numbers), *map(float, figures)))
    return Table(
        title="The columns in use",
        headings=(
            Heading("Column", TEXT),
            Heading("Rows", COUNT),
            *map(Heading, ("Mean", "Smallest", "Median", "Largest")),
        ),
        rows=rows,
        notes=(
            "Over the sample's rows, without weights"
            + ", and whether or not an alternative was on offer" * (not frame.rows_of and bool(sample.available))
            + ".",
        ),
    )


def _alternatives_table(analysis: Analysis) -> Table:
    sample = analysis.fit.likelihood.sample
    chosen = {name: int(sample.frame.values(node).sum()) for name, node in sample.chosen.items()}
    return Table(
        title="The alternatives",
        headings=(
            Heading("Alternative", TEXT),
            Heading("On offer", COUNT),
            Heading("Chosen", COUNT),
            Heading("Share", PERCENT),
        ),
        rows=[(name, int(sample.is_available(name).sum()), n, n / sample.panel.rows) for name, n in chosen.items()],
        notes=("Numbers of choices, without weights.",),
    )


def data_blocks(reported: ReportedModel, everyone: Sequence[ReportedModel], project: Project) -> Iterator[Block]:
    model, analysis, source = reported.model, reported.analysis, reported.model.data
    table = project.table(model)
    words = [f"The table {source.file} has {counted(len(table), 'row')} and {counted(len(table.columns), 'column')}."]
    if design := source.design:
        words.append(f"The design is joined from {design.file or f'its own columns {design.prefix}'}.")
        words += [f"The products are listed in {design.products}."] if design.products else []
    words += [f"People's traits are joined from {source.people.file}."] if source.people else []
    words += [f"The rows of {model.joint.file} are added to it."] if model.joint.file else []
    words += ["It has a row for each alternative of each choice."] * source.is_long
    words += [f"Rows are kept where {source.rows.keep}."] if source.rows.keep else []
    words += [f"The weights are {source.weight}."] if source.weight else []
    if analysis:
        words.append(f"The sample is {sample_size(analysis)}.")
        words += [] if source.person else ["No column identifies people, so each counts as independent of the others."]
        words += [] if analysis.result.left_out else ["No rows were left out."]
    yield Prose(" ".join(words))
    if analysis:
        left_out = Table(
            title="Rows left out",
            headings=(Heading("Reason", TEXT), Heading("Rows", COUNT)),
            rows=[(REASONS[key].capitalize(), rows) for key, rows in analysis.result.left_out.items()],
            notes=("Each row is counted under the first reason that applies to it.",),
        )
        yield from (
            one for one in (left_out, _alternatives_table(analysis), _columns_table(analysis, everyone)) if one.rows
        )


def _other_parts(model: Model) -> Iterator[tuple[str, str]]:
    yield from ((f"{name} is defined as", formula) for name, formula in model.define.items())
    yield from [("Scale of the utilities", model.structure.scale)] if model.structure.scale else []
    yield from [("Scale of each pick", ", ".join(scales))] if (scales := model.structure.stage_scales) else []
    yield from ((family_of(model).settings[key].label, source) for key, source in model.structure.settings.items())
    for name, term in model.random.items():
        mean, spread = term.mean or term.mean_name(name), term.spread or term.spread_name(name)
        of = "its logarithm has " * abs(term.log_sign)
        yield f"{name} is random", f"{term.distribution}; {of}mean {mean} and {term.spread_key} {spread}"
    yield from [("Correlated", ", ".join(model.structure.correlate))] if model.structure.correlate else []
    for name, nest in model.nests.items():
        details = [f"θ = {nest.logsum}"] * bool(nest.logsum) + [f"own term {nest.utility}"] * bool(nest.utility)
        details += [f"share of {member} {share}" for member, share in nest.shares.items()]
        yield f"Nest {name}", "; ".join([joined_words(nest.members), *details])
    for name, latent in model.classes.items():
        meanings = (f"{key} = {formula}" for key, formula in latent.define.items())
        yield f"The class '{name}'", "; ".join([f"membership {latent.membership}", *meanings])
    for answer in model.answers:
        yield from kind_of(answer).parts(answer)
    yield from ((f"{name} is fixed at", f"{p.start:g}") for name, p in model.parameters.items() if p.fixed)
    yield from ((f"The value {name}", value.formula) for name, value in model.outputs.values.items())


def model_blocks(reported: ReportedModel) -> Iterator[Block]:
    model, analysis = reported.model, reported.analysis
    if analysis is None:
        yield Prose("The study writes its own models, and the model file gives only the data and the alternatives.")
        return
    size = counted(len(analysis.result.parameters), "parameter")
    words = f"The model is {model_in_words(model)}, with {size} to estimate."
    yield Prose(
        words + " The higher an alternative's utility, the more likely it is to be chosen." * model.reads_choices
    )
    utilities = Table(
        title="Utilities",
        headings=(Heading("Alternative", TEXT), Heading("Utility", TEXT), Heading("On offer where", TEXT)),
        rows=[(name, one.utility, one.available) for name, one in model.alternatives.items()],
    )
    listed = Table(
        title="Terms that are compared, attribute by attribute",
        headings=(Heading("Alternative", TEXT), Heading("Terms", TEXT)),
        rows=[(name, "; ".join(one.terms)) for name, one in model.alternatives.items() if one.terms],
    )
    parts = Table(
        title="Other parts of the model" if model.alternatives else "Parts of the model",
        headings=(Heading("Part", TEXT), Heading("Form", TEXT)),
        rows=list(_other_parts(model)),
    )
    yield from (table for table in (utilities, listed, parts) if table.rows)
    yield from path_figures(analysis)
    if model.nests:
        state = tree_state(analysis.fit.likelihood, analysis.fit.estimates.by_name)
        yield tree_figure(model, state, "The tree of alternatives", serious(analysis.result.messages))


def _settings(reported: ReportedModel) -> str:
    words = [f"seed {reported.model.estimation.seed}"]
    if analysis := reported.analysis:
        options, simulation = analysis.options, analysis.result.simulation
        words += [f"{simulation.draws:,} {simulation.sampling} draws"] if simulation else []
        if posterior := analysis.fit.posterior:
            words.append(f"{posterior.iterations:,} iterations of each chain; {percent(options.confidence)} intervals")
        else:
            words.append(f"{percent(options.confidence)} intervals ({', '.join(options.methods)})")
        if "simulated" in options.methods:
            draws = f"{options.draws:,} draws" if options.draws else "draws until stable"
            words.append(f"simulated intervals on {draws} under rule {options.trim}")
    return f"{reported.name}: {'; '.join(words)}."


def reproduction_blocks(models: Sequence[ReportedModel], project: Project) -> Iterator[Block]:
    yield Prose(
        f"The figures were made by Worthwhile {version('worthwhile')}, on Python {platform.python_version()} and "
        f"numpy {np.__version__}. To make them again, save a model file below beside its data, open it in Worthwhile, "
        "and use these settings."
    )
    yield Bullets([_settings(reported) for reported in models])
    yield Prose("The data files have these SHA-256 checksums:")
    keys = dict.fromkeys(key for reported in models for key in file_keys(reported.model))
    yield Verbatim("\n".join(f"{hashlib.sha256(project.files[key].content).hexdigest()}  {key}" for key in keys))
    for reported in models:
        yield Headline(f"Model file: {reported.name}", 2)
        yield Verbatim(model_text(reported.model))
        for kind, run in reported.studies.items():
            if run.model.outputs.study not in (None, reported.model.outputs.study):
                text = model_text(run.model)
                yield Prose(f"For the {kind} study, the file has this in place of any other [study]:")
                yield Verbatim(text[text.index("\n[study]\n") + 1 :].split("\n\n")[0])
