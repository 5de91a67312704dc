"""The sentences, tables and plots of a Monte Carlo test."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from ...messages import Message, counted
from ...output.figure import Figure, Series
from ...output.table import COUNT, PERCENT, TEXT, Cell, Heading, Table, serious, shown
from ...studies.context import StudyResult
from .tally import Performance, Rate, Tally, TargetKey
from .targets import COEFFICIENT, VALUE, rule_name

Performances = Mapping[TargetKey, Performance]
_CLEAR, _UNLIKELY = 3, 0.0014  # Monte Carlo errors, and the chance of falling that far short
_SLIGHT_BIAS = 0.25  # of the spread; it moves a 95% interval's coverage by under one point
_ENOUGH_POWER = 0.8
_MANY_FAILURES = 0.05
_MAX_PLOTS, _MAX_NAMED = 2, 3
_KINDS = {"delta": "Delta", "fieller": "Fieller", **{rule_name(k): f"Rule {k}" for k in range(1, 5)}}
_KINDS |= {"likelihood-ratio": "Likelihood ratio", "bootstrap": "Bootstrap"}
_MAY_BE_UNBOUNDED = {"fieller": "Fieller", "likelihood-ratio": "likelihood-ratio"}  # as a sentence names them
_UNBOUNDED_NOTE = "An unbounded interval has an open end, so it covers without saying much."


def _is_biased(record: Performance) -> bool:
    """A ratio's mean is thrown about by a few wild fits, so its median must agree."""
    least = max(_CLEAR * record.bias_error, _SLIGHT_BIAS * record.spread)
    return abs(record.bias) > least and abs(record.median - record.truth) > 0.5 * least


def _undercovers(record: Performance, kind: str = "delta") -> bool:
    from scipy.special import bdtr

    rate = record.coverage.get(kind)
    return rate is not None and bool(bdtr(round(rate.share * record.fits), record.fits, 0.95) < _UNLIKELY)


def verdict(record: Performance) -> str:
    return "biased" if _is_biased(record) else "too narrow" if _undercovers(record) else "sound"


def _summary(model: str, records: Performances) -> str:
    own = {line: record for line, record in records.items() if line.model == model}
    judged = {line: record for line, record in own.items() if line.kind != COEFFICIENT} or own
    if not judged:
        return f"'{model}' gives no figure to judge."
    faults = [
        f"{line.name} is too {'high' if record.bias > 0 else 'low'} ({shown(record.mean)} for {shown(record.truth)})"
        if _is_biased(record)
        else f"the interval of {line.name} covers only {record.coverage['delta'].share:.0%}"
        for line, record in judged.items()
        if verdict(record) != "sound"
    ]
    if faults:
        more = f"; and {len(faults) - _MAX_NAMED} more" * (len(faults) > _MAX_NAMED)
        return f"With '{model}', {'; '.join(faults[:_MAX_NAMED])}{more}."
    coverage = sum(record.coverage["delta"].share for record in judged.values()) / len(judged)
    return f"'{model}' shows no clear bias, and its intervals cover {coverage:.0%}."


def _unbounded_sentences(model: str, records: Performances) -> Iterator[str]:
    """For each kind of interval, name the model's value for which it is most often unbounded."""
    for kind, words in _MAY_BE_UNBOUNDED.items():
        own = [(line, r) for line, r in records.items() if line.model == model and _share(r.unbounded, kind)]
        if own:
            line, worst = max(own, key=lambda pair: pair[1].unbounded[kind].share)
            yield (
                f"With '{model}', the {words} interval of {line.name} covers {worst.coverage[kind].share:.1%}, "
                f"but is unbounded in {worst.unbounded[kind].share:.1%} of the surveys."
            )


def _share(rates: Mapping[str, Rate], kind: str) -> float | None:
    return rates[kind].share if kind in rates else None


def _unbounded_headings(records: Iterable[Performance]) -> dict[str, Heading]:
    used = {kind for record in records for kind in record.unbounded}
    return {kind: Heading(f"{_KINDS[kind]}, unbounded", PERCENT) for kind in _MAY_BE_UNBOUNDED if kind in used}


def _coverage_table(tally: Tally, values: Performances, names: Sequence[Heading], title: str, error: str) -> Table:
    unbounded = _unbounded_headings(values.values())
    columns: dict[Heading, list[float | None]] = {}
    for kind in (kind for kind in _KINDS if any(kind in r.coverage for r in values.values())):
        columns[Heading(_KINDS[kind], PERCENT)] = [_share(r.coverage, kind) for r in values.values()]
        if kind in unbounded:
            columns[unbounded[kind]] = [_share(r.unbounded, kind) for r in values.values()]
    return Table(
        title=title,
        headings=(*names, *columns),
        rows=[(*_names(line, tally), *shares) for line, *shares in zip(values, *columns.values(), strict=True)],
        notes=(
            f"Rule 1 is the simulated interval, and rules 2 to 4 trim it. Monte Carlo error: about {error} points.",
            *[_UNBOUNDED_NOTE] * bool(unbounded),
        ),
    )


def _names(line: TargetKey, tally: Tally) -> tuple[str, ...]:
    return (line.name, line.model) if len(tally.models) > 1 else (line.name,)


def _tables(tally: Tally, records: Performances, suffix: str) -> Iterator[Table]:
    names = [Heading("Figure", TEXT), Heading("Model", TEXT)][: 1 + (len(tally.models) > 1)]
    error = f"{100 * (0.95 * 0.05 / len(tally.replications)) ** 0.5:.1f}"
    widest = f"{50 / len(tally.replications) ** 0.5:.1f}"
    for title, is_coefficients in (("Bias and spread", False), ("Coefficients", True)):
        rows: list[Sequence[Cell]] = [
            (
                *_names(line, tally),
                r.truth,
                r.bias,
                r.bias_error,
                r.spread,
                r.reported_error,
                r.coverage["delta"].share,
                r.power.share,
                verdict(r),
            )
            for line, r in records.items()
            if (line.kind == COEFFICIENT) == is_coefficients
        ]
        yield Table(
            title=title + suffix,
            headings=(
                *(*names, Heading("Truth"), Heading("Bias"), Heading("±"), Heading("Spread"), Heading("Its error")),
                *(Heading("Covers", PERCENT), Heading("Power", ".0%"), Heading("Verdict", TEXT)),
            ),
            rows=rows,
            notes=(
                "± is the bias's Monte Carlo error. Spread is how much the estimate really varies; 'its error' is "
                "what the fit itself claims. Covers is for the 95% delta interval, and power for the test against 0.",
                f"A share near 95% has a Monte Carlo error of {error} points, and one near 50% of {widest}.",
            ),
        )
    values = {line: record for line, record in records.items() if line.kind == VALUE}
    if any(len(record.coverage) > 1 for record in values.values()):
        yield _coverage_table(tally, values, names, f"Coverage of 95% intervals{suffix}", error)
    yield Table(
        title=f"Fits{suffix}",
        headings=(
            Heading("Model", TEXT),
            Heading("Surveys", COUNT),
            Heading("Failed", COUNT),
            Heading("Lowest BIC in", ".0%"),
        ),
        rows=[(name, len(tally.replications), tally.failures(name), tally.preferred(name)) for name in tally.models],
        notes=("Failed fits are left out of every other figure.",),
    )


def _leading(records: Performances) -> list[TargetKey]:
    """One line for each of the figures most worth a plot: first those that some model gets wrong."""
    lines = sorted(records, key=lambda line: (line.kind == COEFFICIENT, not _is_biased(records[line])))
    return list({(line.kind, line.name): line for line in lines}.values())


def _spread_figure(target: TargetKey, records: Performances, suffix: str) -> Figure:
    own = {line.model: record for line, record in records.items() if line[:2] == target[:2]}
    points = Series(
        kind="points",
        x=[record.median for record in own.values()],
        y=[-k for k in range(len(own))],
        low=[record.middle[0] for record in own.values()],
        high=[record.middle[1] for record in own.values()],
    )
    notes = ("The median, and where 95% of the estimates lie. The dotted line is the truth.",)
    return Figure(
        title=f"Estimates of {target.name}{suffix}",
        x_label=target.unit or target.name,
        y_label="",
        series=[points],
        y_names=list(own),
        x_marks=(target.truth,),
        notes=notes,
    )


def _by_size(target: TargetKey, stages: Mapping[int, Performances]) -> Iterator[Table | Figure]:
    own = [
        (size, line.model, r)
        for size, records in stages.items()
        for line, r in records.items()
        if line[:2] == target[:2]
    ]
    models = list(dict.fromkeys(model for _, model, _ in own))

    def figure(title: str, y_label: str, of: Callable[[Performance], float]) -> Figure:
        series = [
            Series(
                kind="dashed" if k else "line",
                x=[size for size, name, _ in own if name == model],
                y=[of(record) for _, name, record in own if name == model],
                label=model,
                colour=k,
            )
            for k, model in enumerate(models)
        ]
        return Figure(title=f"{title} of {target.name}", x_label="People", y_label=y_label, series=series, log_x=True)

    yield figure("Spread", target.unit or "Spread", lambda record: record.spread)
    yield figure("Power", "Per cent", lambda record: 100 * record.power.share)


def _sizes_table(stages: Mapping[int, Performances]) -> Table:
    everything = [(line, size, record) for size, records in stages.items() for line, record in records.items()]
    judged = [entry for entry in everything if entry[0].kind != COEFFICIENT] or everything
    order = list(dict.fromkeys(line[:3] for line, _, _ in judged))
    unbounded = _unbounded_headings(record for _, _, record in judged)
    rows: list[Sequence[Cell]] = [
        (
            *(line.name, line.model, size, r.fits, r.bias, r.bias_error, r.spread, r.coverage["delta"].share),
            *(_share(r.unbounded, kind) for kind in unbounded),
            r.power.share,
        )
        for line, size, r in sorted(judged, key=lambda entry: order.index(entry[0][:3]))
    ]
    headings = (
        Heading("Figure", TEXT),
        Heading("Model", TEXT),
        Heading("People", COUNT),
        Heading("Fits", COUNT),
        Heading("Bias"),
        Heading("±"),
        Heading("Spread"),
    )
    return Table(
        title="Against the sample size",
        headings=(*headings, Heading("Covers", PERCENT), *unbounded.values(), Heading("Power", ".0%")),
        rows=rows,
        notes=[f"Covers is for the 95% delta interval. {_UNBOUNDED_NOTE}"] * bool(unbounded),
    )


def _enough_people(line: TargetKey, stages: Mapping[int, Performances]) -> str:
    # A line's truth is a mean over the people, so it differs a little from size to size.
    powers = {size: r.power.share for size, found in stages.items() for own, r in found.items() if own[:3] == line[:3]}
    enough = [size for size in powers if all(power >= _ENOUGH_POWER for n, power in powers.items() if n >= size)]
    reached = f"from {min(enough):,} people" if enough else "at none of these sizes"
    return f"With '{line.model}', {line.name} has {_ENOUGH_POWER:.0%} power {reached}."


def _warnings(tallies: Sequence[Tally]) -> Iterator[Message]:
    for tally, model in ((one, name) for one in tallies for name in one.models):
        if (failed := tally.failures(model)) > _MANY_FAILURES * len(tally.replications):
            yield Message(
                level="warning",
                code="failed-fits",
                cause=f"With {tally.people:,} people, '{model}' failed in {failed:,} of "
                f"{len(tally.replications):,} surveys.",
                remedy="Its figures are those of the rest, and flatter it. Use more people, or a simpler model.",
            )


def findings_of(tallies: Sequence[Tally], truth: str, remarks: Sequence[Message]) -> StudyResult:
    """Tabulate a Monte Carlo test.

    The tables are for the largest size so far; the sizes together get one more, and plots.
    """
    stages = {t.people: {line: found for line in t.lines if (found := t.record(line))} for t in tallies}
    last = next((tally for tally in reversed(tallies) if stages[tally.people]), tallies[-1])
    records, suffix = stages[last.people], f", with {last.people:,} people" * (len(tallies) > 1)
    first, *others = [table for table in _tables(last, records, suffix) if table.rows]
    leading = _leading(records)[:_MAX_PLOTS]
    exhibits: list[Table | Figure] = [first, *(_spread_figure(line, records, suffix) for line in leading), *others]
    if len(tallies) > 1 and leading:
        exhibits += [_sizes_table(stages), *_by_size(leading[0], stages)]
    opening = (
        f"{counted(len(last.replications), 'simulated survey')} of {last.people:,} people, with '{truth}' as the truth."
    )
    summary = [opening, *(_summary(model, records) for model in last.models)]
    summary += [sentence for model in last.models for sentence in _unbounded_sentences(model, records)]
    if any(
        _undercovers(record, rule_name(4)) and not _undercovers(record, rule_name(1)) for record in records.values()
    ):
        summary.append("Trimmed intervals cover less than they claim.")
    summary += [_enough_people(leading[0], stages)] if len(tallies) > 1 and leading else []
    sizes = [
        {
            "people": tally.people,
            "surveys": len(tally.replications),
            "failed": {model: tally.failures(model) for model in tally.models},
            "lowest_bic": {model: tally.preferred(model) for model in tally.models},
            "figures": [
                {**line._asdict(), **vars(r), "verdict": verdict(r)} for line, r in stages[tally.people].items()
            ],
        }
        for tally in tallies
    ]
    messages = [*_warnings(tallies), *remarks]
    return StudyResult(
        {}, summary, [replace(one, warnings=serious(messages)) for one in exhibits], {"sizes": sizes}, messages
    )
