"""Several results side by side."""

from collections.abc import Mapping, Sequence

from ..result import Result
from .estimates import t_ratio
from .table import COUNT, TEXT, Cell, Heading, Styled, Table


def side_by_side(title: str, results: Mapping[str, Result]) -> Table:
    names = dict.fromkeys(name for result in results.values() for name in result.parameters)
    rows: list[Sequence[Cell]] = []
    for name in names:
        found = [result.parameters.get(name) for result in results.values()]
        pairs = ((entry.estimate, t_ratio(entry)) if entry else (None, None) for entry in found)
        rows.append((name, *(cell for pair in pairs for cell in pair)))
    for label, figures, style in (
        ("Log-likelihood", [result.log_likelihood for result in results.values()], ".2f"),
        ("Adjusted ρ²", [result.adjusted_rho_squared for result in results.values()], ".4f"),
        ("BIC", [result.bic for result in results.values()], ".1f"),
        ("Parameters", [len(result.parameters) for result in results.values()], COUNT),
        ("Choices", [result.choices for result in results.values()], COUNT),
    ):
        rows.append((label, *(cell for figure in figures for cell in (Styled(figure, style), None))))
    return Table(
        title=title,
        headings=(Heading("Name", TEXT), *(h for name in results for h in (Heading(name), Heading("t", ".1f")))),
        rows=rows,
        notes=("Estimates, each with its robust t-ratio.",),
    )
