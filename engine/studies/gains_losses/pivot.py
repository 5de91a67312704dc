"""What a survey's data allow by way of gains and losses, and the split that follows from it."""

from collections.abc import Sequence

import numpy as np

from ...data.dataset import Dataset
from ...formula.syntax import quote_name
from ...frozen import frozen
from ...messages import InputError, listing, suggestion
from ...model.binding.scope import Context, Scope
from ...model.edit import gains
from ...model.likelihood.sample import bind
from ...model.spec.model import Model
from ...model.spec.subjects import row_subjects
from ...model.spec.terms import Row, rows_of


@frozen
class Changes:
    """How one attribute's levels lie around the reference's."""

    largest_increase: float
    largest_decrease: float
    from_zero: bool  # some increases start from 0, and others do not


def splittable(
    model: Model, dataset: Dataset, reference: str, labels: Sequence[str] = ()
) -> tuple[dict[str, Changes], dict[str, str]]:
    """Return the changes of the terms that can be split, and why the others cannot, both by label.

    A term that `labels` names must be splittable. Without labels every quantity is taken, but no 0/1 dummy.
    """
    if reference not in model.alternatives:
        remedy = suggestion(reference, model.alternatives, "Use an alternative's name.")
        raise InputError("unknown-name", f"There is no alternative '{reference}' to be the reference.", remedy=remedy)
    scope = Scope(model, dataset.columns)
    sample = bind(scope, dataset, answered=False)
    if not (offered := sample.is_available(reference)).all():
        cause = f"The reference, '{reference}', is not on offer in every choice."
        place = dataset.place(sample.frame.rows[~offered])
        raise InputError("bad-value", cause, place=place, remedy="Pick another reference, or leave these rows out.")
    rows = {row.label: row for row in rows_of(model) if row.kind == "attribute"}
    for label in labels:
        if label not in rows:
            remedy = suggestion(label, rows, f"They are named after their coefficients: {listing(rows)}.")
            raise InputError("unknown-name", f"The model has no attribute '{label}'.", remedy=remedy)

    def levels(row: Row, alternative: str) -> np.ndarray:
        column = quote_name(row_subjects(row)[alternative].name)
        values = sample.frame.values(
            scope.data_formula(column, f"the utility of '{alternative}'", Context(alternative))
        )
        return np.where(sample.is_available(alternative), values, np.nan)

    found, reasons = {}, {}
    for label in labels or rows:
        if (reason := gains.obstacle(model, rows[label])) is None:
            base = levels(rows[label], reference)
            others = np.array([levels(rows[label], name) for name in model.alternatives if name != reference])
            change = np.nan_to_num(others - base)
            if not change.max() > 0 > change.min():
                reason = "it never moves both ways from the reference"
            elif not labels and np.isin(np.nan_to_num([base, *others]), (0, 1)).all():
                reason = "it is a 0/1 dummy"
            else:
                starts = np.broadcast_to(base, change.shape)[change > 0]
                found[label] = Changes(float(change.max()), float(-change.min()), (starts == 0).any() and starts.any())
        if reason and labels:
            cause = f"'{label}' cannot be split into gains and losses: {reason}."
            raise InputError("bad-value", cause, remedy="Use a plain term with one coefficient in every alternative.")
        if reason and not any(subject.level for subject in row_subjects(rows[label]).values()):
            reasons[label] = reason
    if not found:
        groups = {reason: [label for label in reasons if reasons[label] == reason] for reason in reasons.values()}
        why = "".join(f" {listing(group, 4)}: {reason}." for reason, group in groups.items())
        remedy = "Start from a symmetric model: terms such as b_time * time, with one coefficient in every alternative."
        raise InputError("bad-value", f"No term can be split into gains and losses.{why}", remedy=remedy)
    return found, reasons


def split_terms(
    model: Model, dataset: Dataset, reference: str, changes: dict[str, Changes], *, from_zero: bool, powers: bool
) -> Model:
    for label, found in changes.items():
        row = next(row for row in rows_of(model) if row.label == label and row.kind == "attribute")
        zero = from_zero and bool(found.from_zero)
        model = gains.split(model, row, reference, dataset.columns, from_zero=zero, powers=powers)
    return model
