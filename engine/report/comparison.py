"""Several results side by side."""

from collections.abc import Mapping, Sequence

from ..result import Result
from .estimates import t_ratio
from .table import COUNT, TEXT, Cell, Heading, Styled, Table


def estimate_columns(
    results: Mapping[str, Result], *, errors: bool = False
) -> tuple[list[Heading], list[Sequence[Cell]]]:
    """Return two headings for each result, and a row for each parameter: estimates with their t-ratios or errors."""
    rows: list[Sequence[Cell]] = []
    for name in dict.fromkeys(name for result in results.values() for name in result.parameters):
        found = [result.parameters.get(name) for result in results.values()]
        pairs = ((e.estimate, e.robust_se if errors else t_ratio(e)) if e else (None, None) for e in found)
        rows.append((name, *(cell for pair in pairs for cell in pair)))
    beside = Heading("Error") if errors else Heading("t", ".1f")
    return [heading for name in results for heading in (Heading(name), beside)], rows


def side_by_side(title: str, results: Mapping[str, Result]) -> Table:
    headings, rows = estimate_columns(results)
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
        headings=(Heading("Name", TEXT), *headings),
        rows=rows,
        notes=("Estimates, each with its robust t-ratio.",),
    )
