"""The one rule by which a report prefers a model, and how it words the tests that do not decide that."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from ...analysis.analyse import Analysis, bic_by_people
from ...analysis.compare.pairs import LEVEL, PairTest, pair_tests
from ...analysis.compare.samples import difference
from ...analysis.compare.tables import comparison_exhibits
from ...formula.kernel.evaluator import Runner
from ...messages import listing
from ...output.figure import Figure
from ...output.table import Heading, Table

Analyses = Mapping[str, Analysis]
_RULE = "The rule is the lowest BIC, which weighs a model's fit against its size, among the fits that can be used."
_OF_THE_TESTS = (
    "A test says whether the gap between two models' fits is more than chance. It does not choose the preferred "
    "model: BIC does, and charges more for each parameter."
)


def _usable(analyses: Analyses) -> dict[str, Analysis]:
    return {name: one for name, one in analyses.items() if one.result.converged}


def can_be_ranked(analyses: Iterable[Analysis]) -> bool:
    first, *others = (one.fit.likelihood for one in analyses)
    return not any(difference(first, other) for other in others)


def preferred(analyses: Analyses) -> str | None:
    """Return the usable model with the lowest BIC; or the first usable one, if they are not of the same answers."""
    if not (usable := _usable(analyses)):
        return None
    return (
        min(usable, key=lambda name: usable[name].result.bic) if can_be_ranked(usable.values()) else next(iter(usable))
    )


def doubts_about_bic(analyses: Analyses) -> Iterator[str]:
    """Say what could put another model first: a fit by Bayes, or BIC as the search over classes counts it."""
    if len(usable := _usable(analyses)) < 2 or not can_be_ranked(usable.values()):
        return
    if by_bayes := [name for name, one in usable.items() if one.fit.posterior]:
        yield (
            f"Fitted by Bayes: {listing(by_bayes)}. There BIC is taken at the posterior mean and is a little too high, "
            "so it is only a rough guide."
        )
    best = min(usable, key=lambda name: bic_by_people(usable[name]))
    if best != preferred(usable) and len(usable[best].model.classes) > 1:
        yield f"That BIC counts choices. By people, as the study of classes counts it, '{best}' has the lowest."


def _choice_words(analyses: Analyses) -> str:
    best, usable = preferred(analyses), _usable(analyses)
    if best is None:
        return "No model is preferred, as none of the fits can be used."
    if len(usable) == 1:
        return f"The preferred model is '{best}', the only one whose fit can be used."
    if not can_be_ranked(usable.values()):
        return (
            f"The preferred model is '{best}', only because it is the first that can be used: the fits are not all of "
            "the same answers, so their log-likelihoods, AIC and BIC cannot be ranked."
        )
    lowest, second, *_ = sorted(one.result.bic for one in usable.values())
    words = f"The preferred model is '{best}'. {_RULE} It leads by {second - lowest:.1f}."
    return " ".join([words, *doubts_about_bic(usable)])


def _reservations(best: str | None, tests: Sequence[PairTest]) -> Iterator[str]:
    for test in (test for test in tests if best in (test.first, test.second) and test.robust_p is not None):
        other = test.second if test.first == best else test.first
        if (test.robust_p or 0) < LEVEL and test.preferred == other:
            yield f"'{other}' follows the answers more closely, but by too little to pay for its further parameters."


def _verdict(test: PairTest, usual: object) -> str:
    if test.robust_p is None:
        return str(usual)
    return "The gap is more than chance." if test.robust_p < LEVEL else "The gap may be chance."


def comparison(analyses: Analyses, runner: Runner, *, with_tests: bool) -> tuple[str, list[Table | Figure]]:
    """Return which model is preferred and why, and the tables that set the models side by side."""
    tests = pair_tests(analyses, runner) if with_tests else []
    words = " ".join([_choice_words(analyses), *_reservations(preferred(analyses), tests)])
    if not with_tests:
        return words, []
    fits, tested, *others = comparison_exhibits(analyses, tests)
    assert isinstance(tested, Table)
    tested = replace(
        tested,
        headings=(*tested.headings[:-1], Heading("Gap in fit", tested.headings[-1].style)),
        rows=[(*row[:-1], _verdict(test, row[-1])) for row, test in zip(tested.rows, tests, strict=True)],
        notes=(_OF_THE_TESTS, *tested.notes),
    )
    drawn = (one for one in others if isinstance(one, Table) or len(one.y_names) > 1)
    return words, [replace(fits, lead=_choice_words(analyses)), tested, *drawn]
