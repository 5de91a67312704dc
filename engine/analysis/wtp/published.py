"""Estimates that were typed or pasted from a publication, with no data behind them."""

import re
from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from ...data.dataset import number_in
from ...estimation.fit import Estimates
from ...estimation.optimiser import unit_scale
from ...formula.syntax import quote_name
from ...messages import InputError, counted, listing
from ...model.spec.coefficients import stem
from ...model.spec.model import Model, Parameter, Value
from ...model.spec.names import slug
from .quantities import Quantity, Valuer

MAX_PARAMETERS = 500
_ROUNDING = 1e-3  # of a correlation, as printed


def _refusal(cause: str, place: str, remedy: str, code: str = "bad-value") -> InputError:
    return InputError(code, cause, place=place, remedy=remedy)


def _lines(text: str) -> list[tuple[int, list[str]]]:
    """Cells are parted by tabs or semicolons, else by spaces or by commas that are followed by one."""
    lines = []
    for number, line in enumerate(text.splitlines(), start=1):
        parted = re.search(r"[\t;]", line)
        cells = re.split(r"[\t;]" if parted else r",?\s+" if " " in line.strip() else ",", line.strip())
        if cells := [cell.strip() for cell in cells if cell.strip()]:
            lines.append((number, cells))
    return lines


def _number(cell: str) -> float:
    """A comma is a decimal mark, unless it could be a thousands separator."""
    cell = cell.strip("()*").replace("\N{EN DASH}", "-")
    return number_in(cell if re.fullmatch(r"\D?[1-9]\d{0,2},\d{3}", cell) else cell.replace(",", "."))


def _without_header(text: str) -> tuple[list[str], list[tuple[int, list[str]]]]:
    lines = _lines(text)
    if lines and all(np.isnan(_number(cell)) for cell in lines[0][1]):
        return lines[0][1], lines[1:]
    return [], lines


def _numbers(cells: Sequence[str], place: str) -> list[float]:
    for cell in cells:
        if np.isnan(_number(cell)):
            raise _refusal(f"'{cell}' is not a number.", place, "Write it with a decimal point, and nothing else.")
    return [_number(cell) for cell in cells]


def _read_estimates(text: str, columns: int) -> tuple[list[str], Floats]:
    rows: dict[str, list[float]] = {}
    wanted = "a name and an estimate" if columns == 1 else "a name, an estimate and its error or t-ratio"
    for number, (name, *cells) in _without_header(text)[1]:
        place = f"Line {number} of the estimates."
        if len(cells) < columns or not np.isnan(_number(name)):
            raise _refusal(f"Each line needs {wanted}.", place, "Part them with spaces or tabs.")
        if name in rows:
            raise _refusal(f"'{name}' is listed twice.", place, "Rename one of them.")
        rows[name] = _numbers(cells[:columns], place)
    if not 0 < len(rows) <= MAX_PARAMETERS:
        cause = f"There are {counted(len(rows), 'estimate')}."
        raise _refusal(cause, "", f"Give from 1 to {MAX_PARAMETERS} lines, each with {wanted}.")
    return list(rows), np.array(list(rows.values()))


def _read_matrix(text: str, names: Sequence[str], what: str) -> Floats:
    """Take a whole matrix or either triangle, with or without names along its sides."""
    header, lines = _without_header(text)
    labels = [cells.pop(0) for _, cells in lines if cells[0] in names or np.isnan(_number(cells[0]))]
    rows, size = [_numbers(cells, f"Line {number} of the {what}.") for number, cells in lines], len(names)
    if not rows:
        remedy = "Give it. If the source does not, any that you assume will shape the intervals."
        raise _refusal(f"The {what} is empty.", "", remedy, "bad-covariance")
    for order in filter(None, (labels, header[-size:])):
        if order != (labels or order) or sorted(order) != sorted(names):
            cause = f"The {what} is labelled {listing(order)}, which does not match the estimates, {listing(names)}."
            raise _refusal(cause, "", "Use the same names, in one order along both sides; or leave the labels off.")
    lengths, matrix = [len(row) for row in rows], np.zeros((size, size))
    if lengths == [size] * size:
        matrix[:] = rows
    elif lengths in (list(range(1, size + 1)), list(range(size, 0, -1))):
        triangle = np.tril_indices(size) if lengths[0] == 1 else np.triu_indices(size)
        matrix[triangle] = matrix.T[triangle] = np.concatenate(rows)
    else:
        cause = f"The {what} has rows of {', '.join(map(str, lengths))} numbers, for {counted(size, 'estimate')}."
        raise _refusal(cause, "", "Give the whole square, or one triangle with its diagonal.", "bad-covariance")
    positions = [(labels or header[-size:] or list(names)).index(name) for name in names]
    return matrix[np.ix_(positions, positions)]


def _checked(covariance: Floats, names: Sequence[str]) -> Floats:
    def refusal(cause: str) -> InputError:
        remedy = "Check it against the source: its signs, its order, and that it has enough digits."
        return _refusal(f"This is not a covariance matrix: {cause}.", "", remedy, "bad-covariance")

    if (wrong := np.flatnonzero(np.diag(covariance) <= 0)).size:
        raise refusal(f"the variance of '{names[wrong[0]]}' is not above 0")
    scale = unit_scale(covariance)
    correlation = covariance * scale * scale[:, None]
    for excess, fault in (
        (np.abs(correlation - correlation.T) - _ROUNDING, "differs between its two sides"),
        (np.abs(correlation) - 1 - 1e-9, "implies a correlation beyond 1"),
    ):
        if excess.max() > 0:
            pair = listing(names[k] for k in np.unravel_index(excess.argmax(), excess.shape))
            raise refusal(f"the entry for {pair} {fault}")
    values, vectors = np.linalg.eigh((correlation + correlation.T) / 2)
    if values[0] < -1e-9:
        involved = listing(name for name, part in zip(names, vectors[:, 0], strict=True) if abs(part) > 0.1)
        raise refusal(
            f"the correlations of {involved} contradict one another, so that a sum of them has a negative variance"
        )
    return (covariance + covariance.T) / 2


def read_published(estimates_text: str, matrix_text: str, form: str) -> Estimates:
    """Read estimates and their covariance from typed text.

    `form` is "covariance", or "errors" or "t-ratios", which go with a matrix of correlations.
    """
    names, table = _read_estimates(estimates_text, 1 if form == "covariance" else 2)
    if form == "covariance":
        covariance = _read_matrix(matrix_text, names, "covariance matrix")
    else:
        with np.errstate(all="ignore"):
            errors = table[:, 1] if form == "errors" else np.abs(table[:, 0] / table[:, 1])
        if (wrong := np.flatnonzero(~(np.isfinite(errors) & (errors > 0)))).size:
            raise _refusal(f"The standard error of '{names[wrong[0]]}' is not above 0.", "", "Correct it.")
        correlation = _read_matrix(matrix_text, names, "correlation matrix")
        if not np.allclose(np.diag(correlation), 1):
            cause = "This is not a correlation matrix: its diagonal is not all 1."
            raise _refusal(cause, "", "If it holds covariances, say so above.", "bad-covariance")
        covariance = correlation * errors * errors[:, None]
    covariance, known = _checked(covariance, names), np.ones(len(names), dtype=bool)
    return Estimates(tuple(names), table[:, 0], covariance, covariance, known, ~known)


def published_quantities(estimates: Estimates, values_text: str) -> list[Quantity]:
    """Read the values that are asked of published estimates.

    Each line of the text is a formula of the estimates, with `name =` before it if it is to have one.
    """
    valuer = Valuer(Model(parameters=dict.fromkeys(estimates.names, Parameter())))
    lines = (re.fullmatch(r"(?:([^=<>!`]+)=(?!=))?(.*)", line.strip()) for line in values_text.splitlines())
    named = {(line[1] or line[2]).strip(): line[2] for line in lines if line and line[2]}
    if not named:
        raise _refusal(
            "There is no value to work out.", "", "Pick a cost, or type a line such as time = b_time / b_cost."
        )
    return [valuer.quantity(name, Value(formula=formula)) for name, formula in named.items()]


def ratio_lines(estimates_text: str, cost: str) -> str:
    """Return the values' text for every estimate over the cost."""
    names = [name for name in published_names(estimates_text) if name != cost]
    return "\n".join(f"{slug(stem(name))} = {quote_name(name)} / {quote_name(cost)}" for name in names)


def published_names(estimates_text: str) -> list[str]:
    return [cells[0] for _, cells in _without_header(estimates_text)[1]]
