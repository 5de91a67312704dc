"""Refusing data that a formula needs but cannot use, and tracing the fault to its cell."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Bools, Ints
from ...data.dataset import MISSING_MARKS, UNWORKED
from ...data.missing import likely_codes, suspicion
from ...data.numbers import both_readings, written
from ...formula.graph import Node, leaves, ordered
from ...formula.interpreter import Panel, evaluate
from ...formula.syntax import quote_name
from ...messages import InputError, Message, listing, suggestion
from .frame import Frame, columns_of

_UNDEFINED = {
    "log": "takes the logarithm of zero or of a negative number",
    "sqrt": "takes the square root of a negative number",
    "divide": "divides by zero",
    "power": "raises zero to a negative power, or a negative number to a fractional one",
    "select": "raises a negative number to an estimated power, or is infinite",
}


def require_known(frame: Frame, root: Node, what: str, needed: Bools | None = None) -> None:
    """Refuse a gap in any data that `root` needs. Branches that are not taken need nothing."""
    for node, gap in needed_gaps(frame, root, needed):
        raise explain(frame, node, np.flatnonzero(gap), what)


def needed_gaps(frame: Frame, root: Node, needed: Bools | None = None) -> Iterator[tuple[Node, Bools]]:
    """Yield each part of `root` that is data, with the entries at which it is needed and is no finite number."""
    order = ordered([root], lambda node: node.is_data)
    parts = [node for node in order if node.is_data and (node.level or node is root)]
    gaps = {node: gap for node in parts if (gap := ~np.isfinite(frame.values(node))).any()}
    if not gaps:
        return
    needs = {root: np.ones(len(frame), dtype=bool) if needed is None else needed}
    for node in reversed(order):
        need = needs.pop(node)
        if node in gaps and (need & gaps[node]).any():
            yield node, need & gaps[node]
        if node.is_data:
            continue
        shares = [need] * len(node.args)
        if node.op == "select" and node.args[0].is_data:
            test = frame.values(node.args[0])
            shares = [need, need & (np.abs(test) > 0), need & (test == 0)]
        for arg, share in zip(node.args, shares, strict=True):
            needs[arg] = needs[arg] | share if arg in needs else share


def explain(
    frame: Frame, root: Node, entries: Ints, what: str, parameters: Mapping[str, float] | None = None
) -> InputError:
    """Say why `root` is not a finite number at some entries of the frame."""
    entries = entries[np.argsort(frame.rows[entries])]
    first = frame.take(entries[:1])

    def lookup(node: Node) -> Any:
        return first.lookup(node) if node.is_data else (parameters or {})[node.value] if node.op == "parameter" else 0.0

    order = ordered([root])
    value = {node: float(np.ravel(found)[0]) for node, found in zip(order, evaluate(order, lookup), strict=True)}
    culprit = root
    while suspects := [
        arg for arg in _deciding(culprit, value) if arg.op != "constant" and not np.isfinite(value[arg])
    ]:
        culprit = suspects[0]
    keys = [key for node in ordered([culprit]) for key in columns_of(node)]
    if not culprit.args and keys:
        key = next(
            (key for key in keys if np.isnan(frame.dataset.columns[key[0]].numbers[first.source_rows(key)])), keys[0]
        )
        return _unusable_cell(frame, key[0], frame.take(entries).source_rows(key), what)
    rows = frame.take(entries).source_rows(keys[0]) if keys else frame.rows[entries]
    fault = _UNDEFINED.get(culprit.op, "is too large to work out")
    at_start = "" if culprit.is_data else "At the starting values, "
    return InputError(
        "undefined-value" if culprit.is_data else "bad-start",
        f"{at_start}{what if at_start else what[0].upper() + what[1:]} {fault}.",
        place=frame.dataset.place(rows, keys[0][0] if keys else None),
        remedy="Leave these rows out, or guard the formula with if(test, a, b)."
        if culprit.is_data
        else "Choose other starting values, or bounds that keep it defined.",
        repair=_without_faulty_rows(frame, culprit),
    )


def _without_faulty_rows(frame: Frame, culprit: Node) -> tuple[str, ...]:
    """Where a column itself is under the logarithm, the root or the line, a filter can name its rows."""
    test = {"log": "> 0", "sqrt": ">= 0", "divide": "!= 0"}.get(culprit.op)
    if test is None or frame.rows_of or culprit.args[-1].op != "column":
        return ()
    column = quote_name(culprit.args[-1].value[0])
    return "keep", f"{column} {test} or missing({column})"


def _deciding(node: Node, value: Mapping[Node, float]) -> tuple[Node, ...]:
    if node.op == "select":
        test = value[node.args[0]]
        return (node.args[0 if np.isnan(test) else 1 if test else 2],)
    if node.op == "if_less":
        return (node.args[2 if value[node.args[0]] < value[node.args[1]] else 3],)
    return node.args


def _unusable_cell(frame: Frame, name: str, rows: Ints, what: str) -> InputError:
    column = frame.dataset.columns[name]
    if rows[0] < 0:
        cause = f"{what[0].upper() + what[1:]} needs '{name}' of an alternative that has no row in some choices."
        return InputError("missing-value", cause, remedy="Leave those choices out, or change the formula.")
    cell = column.cell(int(rows[0]))
    place = frame.dataset.place(rows[(rows >= 0) & np.isnan(column.numbers[rows])], name)
    if cell == UNWORKED:
        return unworked_formula(what, place)
    if readings := both_readings(cell):
        cause = f"A cell that {what} needs holds '{cell}', which could be {readings}."
        remedy = 'Set the decimal mark under \'How the file is read\', or as [data] decimal = "point" or "comma".'
        return InputError("ambiguous-number", cause, place=place, remedy=remedy)
    remedy = "Correct the cell, or leave these rows out."
    if cell and column.is_text and not column.missing[rows[0]]:
        remedy = f"The column holds text: make it a category, or compare it, as in ({name} == '{cell[:30]}')."
    elif written(cell) and any(mark in cell for mark in ",."):
        remedy = "A comma or a point there could mark decimals or thousands. Set the decimal mark ([data] decimal)."
    return InputError(
        "missing-value",
        f"A cell that {what} needs " + (f"holds '{cell[:60]}', which is not a number." if cell else "is empty."),
        place=place,
        remedy=remedy,
        repair=("gaps",) if column.missing[rows[0]] else (),
    )


def unworked_formula(what: str, place: str) -> InputError:
    cause = f"A cell that {what} needs holds a formula whose result the workbook does not store."
    remedy = "Open the workbook in a spreadsheet, have it recalculated, and save it again."
    return InputError("formulas-not-worked-out", cause, place=place, remedy=remedy)


def require_personal(frame: Frame, panel: Panel, node: Node, what: str) -> None:
    """Refuse a formula of the data that changes from one of a person's choices to another."""
    values = frame.values(node)
    first = values[panel.offsets[:-1]][panel.owner]
    differing = ~(np.isclose(values, first, rtol=1e-12, atol=0) | np.isnan(values) & np.isnan(first))
    if differing.any():
        names = list(dict.fromkeys(key[0] for part in ordered([node]) for key in columns_of(part)))
        raise InputError(
            "varies-within-person",
            f"{what} must be the same in all of a person's choices, but {listing(names)} varies.",
            place=frame.dataset.place(frame.rows[differing], names[0]),
            remedy="Use columns that describe the person, or check the person column.",
        )


def unmatched_texts(frame: Frame, roots: Iterable[Node]) -> Iterator[Message]:
    """Warn of a comparison with a text that its column never holds: most likely a slip of the keys."""
    columns = frame.dataset.columns
    compared = dict.fromkeys((node.value[0][0], node.value[1]) for node in leaves(roots, "matches"))
    held = {(name, text) for name, text in compared if (columns[name].matches(text) == 1).any()}
    texts = {name: {text for other, text in compared if other == name} for name, _ in compared}

    def is_same_attribute(name: str, other: str) -> bool:
        """An alternative, such as a status quo, may show only some of the levels that the others do."""
        is_compared_alike = texts[name] == texts[other] and any((name, text) in held for text in texts[name])
        return is_compared_alike or set(columns[name].distinct) <= set(columns[other].distinct)

    for name, text in (pair for pair in compared if pair not in held):
        column, holders = columns[name], (other for other, level in held if level == text)
        if text.casefold() not in MISSING_MARKS and not any(is_same_attribute(name, other) for other in holders):
            yield Message(
                level="warning",
                code="text-not-found",
                cause=f"A formula compares '{name}' with '{text}', which that column never holds.",
                remedy=suggestion(text, column.distinct[:1000], "Check its spelling."),
            )


def filled_columns(frame: Frame, root: Node) -> Iterator[Message]:
    used = dict.fromkeys(key[0] for node in ordered([root]) for key in columns_of(node))
    if filled := [name for name in used if name in frame.dataset.one_sided]:
        yield Message(
            level="note",
            code="one-table-only",
            cause=f"Only one of the two tables has {listing(filled)}; in the other it counts as 0.",
            remedy="If it is there under another name, match the columns.",
        )


def suspect_codes(frame: Frame, needs: Iterable[tuple[Node, Bools]]) -> Iterator[Message]:
    """Warn of a value such as -999 or 88, apart from all the others, in the rows where a formula uses its column.

    Each column gets one message, however many alternatives read it.
    """
    used: dict[Node, Bools] = {}
    for root, needed in needs:
        tested = {arg for node in ordered([root]) if node.op in ("==", "!=", "<", "<=") for arg in node.args}
        used |= {node: needed | used.get(node, False) for node in leaves([root], "column") if node not in tested}
    read: dict[str, list[Ints]] = {}
    for node, needed in used.items():
        rows = frame.source_rows(node.value)
        read.setdefault(node.value[0], []).append(rows[needed & (rows >= 0)])
    for name, parts in read.items():
        numbers = frame.dataset.columns[name].numbers
        rows = _together(parts, len(numbers)) if len(parts) > 1 else parts[0]
        codes = likely_codes(numbers[rows])
        if not codes and len(parts) > 1:  # one alternative's long times may hide another's 999
            coded = [(part, found) for part in parts if (found := likely_codes(numbers[part]))]
            rows = _together((part for part, _ in coded), len(numbers))
            codes = sorted({code for _, found in coded for code in found})
        if codes:
            place = frame.dataset.place(rows[np.isin(numbers[rows], codes)])
            yield replace(suspicion(name, numbers[rows], codes), place=place)


def _together(parts: Iterable[Ints], rows: int) -> Ints:
    is_read = np.zeros(rows, dtype=bool)
    for part in parts:
        is_read[part] = True
    return np.flatnonzero(is_read)
