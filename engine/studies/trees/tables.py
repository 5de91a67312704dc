"""The findings of the tree search."""

import math
from collections.abc import Iterator, Sequence

from ...analysis.analyse import Analysis
from ...analysis.compare.tables import side_by_side
from ...analysis.nests import tree_state
from ...analysis.tables import t_ratio, tree_figure
from ...analysis.wtp.intervals import chi_squared_p, critical_value
from ...estimation.diagnostics.diagnoses import fading_nests
from ...frozen import frozen
from ...messages import counted
from ...model.likelihood.sample import Sample
from ...output.table import COUNT, P_VALUE, TEXT, Cell, Heading, Table
from ..context import StudyContext
from .checks import compliance, forecast

_MAX_DESIGN_ROWS = 60
_FAILURES = {"not-identified": "not identified", "separation": "runs to infinity", "not-converged": "no maximum found"}


@frozen(eq=False)
class Entry:
    name: str
    analysis: Analysis | None
    form: str = ""
    separates: bool | None = None
    refusal: str = ""

    @property
    def codes(self) -> list[str]:
        return [message.code for message in self.analysis.result.messages] if self.analysis else []

    @property
    def failure(self) -> str:
        if self.analysis is None:
            return f"failed: {self.refusal}"
        errors = [m for m in self.analysis.result.messages if m.level == "error"]
        runaway = [name for m in errors if m.code == "separation" for name in m.subjects]
        if faded := fading_nests(self.analysis.model, runaway, self.analysis.fit.estimates.by_name):
            return f"failed: weight goes to 0 ({', '.join(faded)})"
        reasons = (f"{_FAILURES.get(m.code, m.code)} ({', '.join(m.subjects[:3])})".removesuffix(" ()") for m in errors)
        return next((f"failed: {reason}" for reason in reasons), "")


def ranked(entries: Sequence[Entry]) -> list[Entry]:
    """Rank the fits by BIC, with those whose θ is out of range after them, and the failures last."""

    def rank(entry: Entry) -> tuple[bool, bool, float, str]:
        bic = round(entry.analysis.result.bic, 6) if entry.analysis else math.inf
        return bool(entry.failure), "logsum-out-of-range" in entry.codes, bic, entry.name

    return sorted(entries, key=rank)


def models_of(entries: Sequence[Entry]) -> dict[str, Analysis]:
    return {entry.name: entry.analysis for entry in entries if entry.analysis}


def _remarks(entry: Entry, plain: Analysis) -> Iterator[str]:
    if entry.failure or entry.analysis is None:
        yield entry.failure
        return
    result, z = entry.analysis.result, critical_value(0.95)
    if "logsum-out-of-range" in entry.codes:
        yield "θ out of range"
    elif entry.form in ("nested", "equal"):
        is_clear = all(n.robust_se and abs((n.estimate or 0) - 1) > z * n.robust_se for n in entry.analysis.nests)
        yield "θ below 1" if is_clear else "θ not clear of 1" if any(n.robust_se for n in entry.analysis.nests) else ""
    yield "on a bound" * ("at-bound" in entry.codes)
    yield {True: "separates", False: "does not separate", None: ""}[entry.separates]
    flipped = [
        name
        for name, found in plain.result.parameters.items()
        if name in result.parameters and not name.startswith("asc")
        if abs(t_ratio(found)) > z and t_ratio(found) * t_ratio(result.parameters[name]) < 0
    ]
    yield f"sign of {', '.join(flipped)} turns" * bool(flipped)


def ranking_table(entries: Sequence[Entry], plain: Analysis) -> Table:
    def figures(entry: Entry) -> Sequence[Cell]:
        if entry.analysis is None or entry.failure:
            return None, None, None
        result = entry.analysis.result
        clear = sum(abs(t_ratio(found)) > critical_value(0.95) for found in result.parameters.values())
        return result.scaled_log_likelihood / result.choices, result.bic, f"{clear} of {len(result.parameters)}"

    return Table(
        title="Trees, best first",
        headings=(
            *(Heading("Tree and form", TEXT), Heading("Mean LL", ".4f"), Heading("BIC", ".1f")),
            *(Heading("Significant", COUNT), Heading("Remarks", TEXT)),
        ),
        rows=[(e.name, *figures(e), "; ".join(filter(None, _remarks(e, plain)))) for e in entries],
        notes=(
            "Brackets are nests. Ranked by BIC, with any θ out of range and any failure last. Mean LL is the "
            "log-likelihood for each choice. A threshold separates if the nest's levels always lie to one side of the "
            "others'. Signs are compared with the plain logit's. "
            "Where constants cover a nest, form 3 is the nested logit.",
        ),
    )


def _compliance_tables(entries: Sequence[Entry], context: StudyContext) -> Iterator[Table]:
    equal = [e for e in entries if e.form == "equal"] or [e for e in entries if e.form == "nested"]
    checked = {e.name: found for e in equal if e.analysis and not e.failure and (found := compliance(e.analysis))}
    if not checked:
        return
    counts = {name: (int(found.complies.sum()), len(found.rows)) for name, found in checked.items()}
    context.figures["compliance"] = {name: {"complying": yes, "rows": rows} for name, (yes, rows) in counts.items()}
    yield Table(
        title="Where nested logit is also elimination by aspects",
        headings=(Heading("Tree and form", TEXT), Heading("Complying rows", COUNT), Heading("Distinct rows", COUNT)),
        rows=[(name, *count) for name, count in counts.items()],
        notes=(
            "A row of the design complies if the nest's own link has a weight of at least 0. "
            "That moves with the origin of the utilities, and θ = 1 overstates it.",
        ),
    )
    name, best = min(checked.items(), key=lambda pair: pair[0].endswith("θ = 1"))  # the best with a free θ
    columns = {
        f"{label} of {nest}": values[nest]
        for nest in best.link_weight
        for label, values in (("Members", best.members_weight), ("Link", best.link_weight))
    }
    rows = zip(
        map(str, best.rows),
        *(c.tolist() for c in columns.values()),
        ("yes" if ok else "no" for ok in best.complies),
        strict=True,
    )
    cut = [f"The first {_MAX_DESIGN_ROWS} of {len(best.rows):,} distinct rows."] * (len(best.rows) > _MAX_DESIGN_ROWS)
    yield Table(
        title=f"Compliance of {name}",
        headings=(
            Heading("First in row", TEXT),
            *(Heading(title, ".3g") for title in columns),
            Heading("Complies", TEXT),
        ),
        rows=list(rows)[:_MAX_DESIGN_ROWS],
        notes=("The weights of the nest's members together, and of its own link.", *cut),
    )


def _holdback_table(entries: Sequence[Entry], held_back: Sample, context: StudyContext) -> Table:
    forecasts = {}
    for entry in entries:
        context.runner.monitor.check()
        if entry.analysis and not entry.failure:
            forecasts[entry.name] = forecast(entry.analysis, held_back)
    context.figures["holdback"] = forecasts
    names, people = list(held_back.chosen), counted(held_back.panel.people, "person", "people")
    rows: list[Sequence[Cell]] = [("Observed", *forecasts["logit"].observed, None, None, None)]
    rows += [
        (name, *f.expected, f.chi_squared, chi_squared_p(f.chi_squared, len(names) - 1), f.mean_log_likelihood)
        for name, f in forecasts.items()
    ]
    return Table(
        title=f"Forecasts for the {people} held back",
        headings=(
            *(Heading("Tree and form", TEXT), *(Heading(name, ".1f") for name in names)),
            *(Heading("χ²", ".2f"), Heading("p", P_VALUE), Heading("Mean LL", ".4f")),
        ),
        rows=rows,
        notes=("Counts of choices. χ² treats a person's choices as independent, so use it to compare, not to reject.",),
    )


def write(entries: Sequence[Entry], plain: Analysis, held_back: Sample | None, context: StudyContext) -> None:
    """Write the findings of the tree search.

    The study's warnings are those of the plain logit and of the best model; the others' are in the ranking.
    """
    context.models, best = models_of(entries), entries[0].analysis or plain
    context.figures["ranking"] = [{"model": entry.name, "failure": entry.failure or None} for entry in entries]
    failed, gain = sum(bool(entry.failure) for entry in entries), plain.result.bic - best.result.bic
    context.summary.append(
        f"Of {len(entries)} models" + (f" ({failed} failed)" if failed else "") + f", the best is {best.result.name}."
    )
    if best is plain:
        context.summary.append("No tree improves on it by enough to pay for its parameters.")
    else:
        context.adopt_messages(best)
        behind = next((e.analysis.result.bic for e in entries[1:] if e.analysis), math.inf) - best.result.bic
        close = " The next is within 2, so the data hardly choose between them." * (behind < 2)
        context.summary.append(f"Its BIC is {gain:.1f} below the plain logit's.{close}")
        context.summary += [
            f"In it the {text}, so doubt it." for text in _remarks(entries[0], plain) if text.startswith("sign of")
        ]
    drawn = next((e.analysis for e in entries if e.analysis and e.analysis.model.nests and not e.failure), None)
    if drawn:
        state = tree_state(drawn.fit.likelihood, drawn.fit.estimates.by_name)
        context.exhibits.append(tree_figure(drawn.model, state, f"The best tree: {drawn.result.name}"))
    context.exhibits.append(ranking_table(entries, plain))
    context.exhibits.append(side_by_side("The best model and the plain logit", {"best": best, "logit": plain}))
    context.exhibits += _compliance_tables(entries, context)
    if held_back:
        context.exhibits.append(_holdback_table(entries, held_back, context))
