"""Transfer prices as people really give them: missing, zero, "never", rounded, or asked of one side only."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats
from ...data.dataset import spelled
from ...formula.syntax import bracketed, literal, quote_name
from ...frozen import frozen
from ...messages import InputError, Message, counted, listing, suggestion
from ...model.binding.checks import suspect_codes, unmatched_texts
from ...model.binding.scope import Scope
from ...model.likelihood.sample import Sample
from ...model.spec.answers import AskedAmount, Response
from ...model.spec.model import Model
from ...model.spec.records import updated
from ...model.spec.study_options import TransferPrice

_HEAPED_EXCESS = 0.2  # the share of the answers that sit on round numbers, beyond chance
_MIN_ANSWERS = 10


@frozen(eq=False)
class TransferAnswers:
    """`response` says how each answer is read, and has no mean yet. The arrays have an entry for each choice."""

    response: Response
    has_answer: Bools
    amounts: Floats  # NaN where there is none, as for "never"
    sides: tuple[str, ...]  # the alternatives whose choosers answered
    counts: dict[str, int]
    messages: tuple[Message, ...]


def read_transfer_answers(scope: Scope, sample: Sample, options: TransferPrice) -> TransferAnswers:
    frame, answer = sample.frame, bracketed(options.answer)
    messages: list[Message] = []

    def holds(source: str | None, what: str, *, default: bool) -> Bools:
        node = scope.data_formula(source or str(int(default)), what)
        messages.extend(unmatched_texts(frame, [node]))
        return np.asarray(np.abs(frame.values(node)) > 0)

    node = scope.data_formula(options.answer, "the study's answer")
    asked = holds(options.asked, "the study's test of who was asked", default=True)
    never = asked & holds(options.never, "the study's test of who would never switch", default=False)
    amounts = np.where(asked & ~never, frame.values(node), np.nan)
    given = np.isfinite(amounts)
    if len(np.unique(amounts[given])) < 2 or given.sum() < _MIN_ANSWERS:
        cause = f"The answer '{options.answer}' holds too few numbers ({given.sum():,}), or only one value."
        raise InputError("no-rows", cause, place="In [study] answer.", remedy="Pick the column of transfer prices.")
    if stated := scope.model.joint.stated:  # where only the trips made were asked about, the rest is not "missing"
        is_stated = holds(quote_name(stated), "[joint] stated", default=False)
        asked &= ~is_stated | (given | never)[is_stated].any()
    if node.op == "column":
        messages += _words(sample, node.value, asked & ~never & ~given)
    messages += (replace(m, remedy=_CODE_REMEDY, repair=()) for m in suspect_codes(frame, [(node, given)]))
    ceiling = options.ceiling or float(amounts[given].max())
    counts = {
        "given": int(given.sum()),
        "missing": int((asked & ~never & ~given).sum()),
        "never": int(never.sum()),
        "zero": int((amounts == 0).sum()),
        "negative": int((amounts < 0).sum()),
    }
    if counts["never"]:
        answer = f"if({_surely(options.never)}, {literal(ceiling)}, {answer})"
    when = " and ".join([*([_surely(options.asked)] if options.asked else []), f"not missing({answer})"])
    response = Response(question=AskedAmount(observed=answer, when=when))
    lowest = 0.0
    if step := options.bands:
        middle = f"{literal(step)} * floor({answer} / {literal(step)} + 0.5)"
        response = Response(
            question=AskedAmount(between=tuple(f"{middle} {sign} {literal(step / 2)}" for sign in "-+"), when=when)
        )
        lowest = float(np.floor(np.nanmin(amounts) / step + 0.5))
    if not counts["negative"] and (lowest == 0 if step else counts["zero"]):
        response = updated(response, censored_below="0")
    if counts["never"] or options.ceiling:
        response = updated(response, censored_above=literal(ceiling))
    sides = tuple(name for name, chosen in sample.chosen.items() if frame.values(chosen)[given | never].any())
    messages += _remarks(counts, ceiling, response)
    messages += _heaps(amounts[given & (amounts != 0) & (amounts != options.ceiling)], options.bands)
    return TransferAnswers(response, given | never, amounts, sides, counts, tuple(messages))


_CODE_REMEDY = "If that means 'would never switch', say so; if 'no answer', leave it out of those who were asked."


def _surely(test: str | None) -> str:
    """An empty cell in the test counts as no."""
    return f"if(missing({test}), 0, {test})"


def _words(sample: Sample, key: tuple[str, str | None], unread: Bools) -> Iterator[Message]:
    column, rows = sample.frame.dataset.columns[key[0]], sample.frame.source_rows(key)[unread]
    if len(rows := rows[~column.missing[rows]]):
        words = listing(dict.fromkeys(column.cell(row)[:40] for row in rows[:1000]), 4)
        yield Message(
            level="warning",
            code="answers-in-words",
            cause=f"Left out: {counted(len(rows), 'answer')} in words ({words}).",
            place=sample.frame.dataset.place(rows, key[0]),
            remedy="If one means 'would never switch', say so: leaving out the firmest choices biases every method.",
        )


def _remarks(counts: dict[str, int], ceiling: float, response: Response) -> Iterator[Message]:
    parts = [f"{counted(counts['given'], 'amount')} given"]
    if counts["missing"]:
        parts.append(f"{counts['missing']:,} missing, where only the choice counts")
    if counts["never"]:
        parts.append(f"{counts['never']:,} who would never switch, read as above {ceiling:g}")
    if counts["zero"] and response.question.censored_below:
        parts.append(f"{counted(counts['zero'], 'zero')}, read as 0 or less (but as 0 by plain least squares)")
    if counts["negative"]:
        parts.append(f"{counts['negative']:,} below 0, taken as they are")
    yield Message(level="note", code="answers-read", cause=f"The answers: {'; '.join(parts)}.")


def heaping_step(amounts: Floats) -> float | None:
    """Return the largest round number at whose multiples the answers heap up, if it is coarse enough to matter."""

    def share_on(step: float) -> float:
        return float(np.isclose(amounts / step, np.round(amounts / step), rtol=0, atol=1e-6).mean())

    if len(amounts) < _MIN_ANSWERS or not (spread := float(np.subtract(*np.quantile(amounts, [0.9, 0.1])))):
        return None
    decade = int(np.floor(np.log10(spread)))
    steps = [float(f"{lead}e{power}") for power in range(decade, decade - 5, -1) for lead in (5, 2, 1)]
    grain = next((step for step in steps if share_on(step) > 0.99), 0.0)
    for step in (step for step in steps if spread / 10 <= step <= spread / 2):
        finer = max(share_on(step / parts) / parts for parts in (2, 5, 10))  # what finer heaps would put here anyway
        if step == grain or share_on(step) - max(finer, grain / step) > _HEAPED_EXCESS:
            return step
    return None


def _heaps(amounts: Floats, bands: float) -> Iterator[Message]:
    if bands:
        cause = f"Each answer stands for a band of width {bands:g}, around the nearest multiple of that."
        yield Message(level="note", code="answers-read", cause=cause)
    elif step := heaping_step(amounts):
        yield Message(
            level="note",
            code="heaped-answers",
            cause=f"The answers heap up at multiples of {spelled(step)}, and are taken as exact.",
            remedy=f"Read them as rounded to {spelled(step)}, and see whether the results move.",
        )


def weighted_by_shares(model: Model, sample: Sample, options: TransferPrice) -> tuple[Model, Message]:
    """Weight each person by their alternative's share of the population over its share of the sample."""
    place = "In [study] shares."
    for name in options.shares.keys() - model.alternatives.keys():
        remedy = suggestion(name, model.alternatives, "Use an alternative's name.")
        raise InputError("unknown-name", f"There is no alternative '{name}'.", place=place, remedy=remedy)
    firsts = sample.panel.offsets[:-1]
    sizes = {name: sample.weights @ sample.frame.supplied[f"today {name}"][firsts] for name in model.alternatives}
    if lacking := [name for name, size in sizes.items() if bool(size) != (name in options.shares)]:
        cause = f"{listing(lacking)} must have both a population share and people in the sample, or neither."
        raise InputError("bad-value", cause, place=place, remedy="Give a share for each alternative that is chosen.")
    if not any(abs((total := sum(options.shares.values())) / whole - 1) < 0.011 for whole in (1, 100)):
        cause = f"The population shares add up to {total:g}."
        raise InputError("bad-value", cause, place=place, remedy="Let them add up to 1, or to 100.")
    weights = {name: share / total * sum(sizes.values()) / sizes[name] for name, share in options.shares.items()}
    formula = "1"
    for name, weight in weights.items():
        formula = f"if(today({quote_name(name)}), {weight:.8g}, {formula})"
    formula = f"{bracketed(model.data.weight)} * {formula}" if model.data.weight else formula
    cause = f"For the choice-based sample, the weights are {', '.join(f'{w:.3g} for {n}' for n, w in weights.items())}."
    note = Message(level="note", code="choice-based-weights", cause=cause)
    return model.with_data(weight=formula), note
