"""The fits of the search side by side. Each row is that fit's entry under `search` in the JSON."""

from collections.abc import Mapping
from typing import Any

from ...output.figure import Figure, Series
from ...output.table import COUNT, TEXT, Heading, Table
from .models import title_of

Search = Mapping[str, Mapping[str, Any]]


def search_table(search: Search, best: str | None) -> Table:
    def verdict(name: str) -> str:
        if failure := search[name]["failure"]:
            return "too many" if failure == "too-many-classes" else "no estimates"
        return "best" * (name == best)

    return Table(
        title="How many classes",
        headings=(
            *(Heading("Model", TEXT), Heading("Log-likelihood", ",.2f"), Heading("Parameters", COUNT)),
            *(Heading("BIC by people", ",.1f"), Heading("Entropy", ".2f"), Heading("Smallest class", ".1%")),
            *(Heading("Starts that agreed"), Heading("Verdict", TEXT)),
        ),
        rows=[
            (
                title_of(row["classes"]),
                *(row[key] for key in ("log_likelihood", "parameters", "bic", "entropy", "smallest")),
                f"{row['agreed']} of {row['starts']}" if row["classes"] > 1 else None,
                verdict(name),
            )
            for name, row in search.items()
        ],
        notes=(
            "A lower BIC is better. Entropy is 1 where everybody's class is sure. Where few starts agreed, a better "
            "fit may exist.",
        ),
    )


def bic_figure(search: Search) -> Figure:
    def series(kind: Any, rows: list[Mapping[str, Any]], label: str = "", colour: int = 0) -> Series:
        x, y = [row["classes"] - 1 for row in rows], [row["bic"] for row in rows]
        return Series(kind=kind, x=x, y=y, label=label, colour=colour)

    usable, failed = ([row for row in search.values() if bool(row["failure"]) == kind] for kind in (False, True))
    return Figure(
        title="BIC by the number of classes",
        x_label="Classes",
        y_label="BIC by people",
        series=[series("line", usable), series("points", usable)]
        + [series("points", failed, "No estimates", 1)] * bool(failed),
        x_names=[str(row["classes"]) for row in search.values()],
    )
