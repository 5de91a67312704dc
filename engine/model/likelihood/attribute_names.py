"""What the text of the utilities adds to their graph: a name for each attribute, and whose column a reference is."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from ...formula.changes import parameters_in
from ...formula.derivatives import gradient
from ...formula.graph import ZERO, Node
from ...formula.syntax import parse, quote_name
from ..binding.frame import columns_in
from ..binding.scope import Context
from ..spec.coefficients import behind, stem
from ..spec.names import fresh, meanings, reachable
from ..spec.subjects import row_subjects
from ..spec.terms import Row, rows_of
from .utilities import BoundUtilities

Variables = Mapping[str, Node]  # an attribute's, by alternative


def column_name(variable: Node) -> object:
    """Return what is the same for a column in every alternative of a long table."""
    if variable.op == "column":  # as most are
        return (variable.value[0],)
    return tuple(dict.fromkeys(key[0] for key in columns_in([variable])))


def shared_stem(names: Sequence[str]) -> str:
    """Return the words that all the names have: "tt" for tt1 and tt2, and "TT" for TRAIN_TT and SM_TT."""
    if len(set(names)) < 2:
        return next(iter(names), "")
    first, *others = (re.findall(r"[^\W\d_]+|\d+", name) for name in names)
    return "_".join(word for word in first if all(word in other for other in others))


def fresh_name(wanted: Sequence[str], taken: Collection[str]) -> str:
    """Return the first of some names that is free."""
    return next((name for name in wanted if name not in taken), None) or fresh(wanted[0], taken)


class _Cell(NamedTuple):
    row: Row
    label: str
    subject: Node | None
    variables: list[Node]
    tests: list[Node]
    is_level: bool
    parameters: frozenset[str]  # but for the row's own coefficient


class TermSubjects:
    """The builder's rows, each with the variables that it reads."""

    def __init__(self, utilities: BoundUtilities) -> None:
        self.utilities, self.is_long = utilities, utilities.model.data.is_long
        self._cells: dict[str, list[_Cell]] = {name: [] for name in utilities.model.alternatives}
        self.cost_parameters: frozenset[str] = frozenset()  # in willingness-to-pay space they are in every term
        self._rows = rows_of(utilities.model)
        for row in self._rows:
            for name, subject in row_subjects(row).items():
                term = utilities.node(row.cells[name].expression, name)
                heart = utilities.variables_in([utilities.node(quote_name(subject.name), name)])
                label = row.label.removesuffix("_inc").removesuffix("_dec") if subject.reference else row.label
                variables, tests = utilities.variables_in([term]), utilities.tests_in([term])
                is_level = all(slope is ZERO for slope in gradient(term, heart[:1]))
                cell = _Cell(
                    row, label, next(iter(heart), None), variables, list(tests), is_level, parameters_in([term])
                )
                self._cells[name].append(cell)
        self._foreign = {name: self._rivals(name) for name in self._cells}

    def subjects(self, alternative: str) -> list[Node]:
        return [cell.subject for cell in self._cells[alternative] if cell.subject]

    def _rivals(self, alternative: str) -> set[Node]:
        """Return the variables that an alternative only compares its own with."""
        model, found = self.utilities.model, set()
        for cell in self._cells[alternative] if not self.is_long else ():
            others = (
                c for name in cell.row.cells if name != alternative for c in self._cells[name] if c.row is cell.row
            )
            found |= {other.subject for other in others if other.subject and cell.subject in other.variables}
        own = set(self.subjects(alternative))
        total = model.alternatives[alternative].total
        for source in (total, *(formula for name in reachable(model, [total]) for formula in meanings(model, name))):
            for call in parse(source).walk():
                if call.kind == "call" and call.value in ("increase", "decrease"):
                    sides = (self.utilities.node(source[arg.start : arg.end], alternative) for arg in call.args)
                    first, reference = (self.utilities.variables_in([side]) for side in sides)
                    own, found = own | set(first), found | set(reference)
        return found - own

    def own(self, alternative: str, nodes: Iterable[Node]) -> list[Node]:
        """Return the variables of some formulas, but for those that are a rival's or a reference."""
        found = (v for v in self.utilities.variables_in(nodes) if v not in self._foreign[alternative])
        return [v for v in found if v.op != "column" or v.value[1] in (None, alternative)]

    def in_one_row(self, variables: Variables, alternative: str, variable: Node) -> bool:
        """Whether a variable stands in one row with an attribute's, as under b_time_bus beside b_time_car."""
        keys = {cell.row.key for cell in self._cells[alternative] if cell.subject is variable}
        return any(c.subject is v and c.row.key in keys for name, v in variables.items() for c in self._cells[name])

    def position(self, variables: Variables) -> int:
        """Return the place of an attribute's first row; the end, if it has none."""
        cells = (
            cell for name, variable in variables.items() for cell in self._cells[name] if variable in cell.variables
        )
        return min((self._rows.index(cell.row) for cell in cells), default=len(self._rows))

    def names(self, variables: Variables, every: Sequence[Variables], parameters: Collection[str]) -> list[str]:
        """Return what an attribute may be called, best first: after its terms, its coefficients or its columns."""
        plain, own, led = [], [], []
        for name, variable in variables.items():
            others = {found[name] for found in every if name in found} - {variable}
            for cell in (cell for cell in self._cells[name] if variable in cell.variables):
                if not (cell.is_level and cell.subject is variable):
                    plain += [cell.label] * (set(cell.variables) - self._foreign[name] == {variable})
                    own += [cell.label] * others.isdisjoint(cell.variables)
                    led += [cell.label] * (cell.subject is variable)
        stems = self._coefficient_stems(parameters)
        columns = self.columns(variables)
        first = [shared_stem(own) if own else next(iter(led), "") or shared_stem(stems)] if not plain else []
        return list(dict.fromkeys(filter(None, [*plain, *first, shared_stem(columns), *columns, *own, *stems])))

    def columns(self, variables: Variables) -> list[str]:
        """Return the names of an attribute's columns, as a model file lists them."""
        return list(dict.fromkeys(self.utilities.name_of(variable, name) for name, variable in variables.items()))

    @cached_property
    def _coefficients(self) -> dict[str, frozenset[str]]:
        """The parameters behind each name that is written like a coefficient, such as b_time."""
        model, scope = self.utilities.model, self.utilities.scope
        used = reachable(model, (entry.total for entry in model.alternatives.values()))
        inner = {inner for name in used for inner in behind(model, name)[1:]} | set(scope.mixing.parameters)
        names = [name for name in used if name in model.own_names and name not in inner and stem(name) != name]
        contexts = [Context(next(iter(model.alternatives)), latent) for latent in model.latent_classes]
        return {name: parameters_in(scope.named(name, context) for context in contexts) for name in names}

    def _coefficient_stems(self, parameters: Collection[str]) -> list[str]:
        """Return the names of the coefficients that make up the parameters; none that a wider one also holds."""
        held = {name: own for name, own in self._coefficients.items() if own and own <= set(parameters)}
        held = {name: own for name, own in held.items() if not own <= self.cost_parameters} or held
        return [stem(name) for name, own in held.items() if not any(own < other for other in held.values())]

    def step_name(self, alternative: str, test: Node, parameters: Collection[str]) -> str:
        """Return what a level is called: after its term, or else its coefficient; or "" if neither has a name."""
        cells = [cell for cell in self._cells[alternative] if cell.is_level and test in cell.tests]
        cells = [cell for cell in cells if not cell.parameters or self.cost_parameters.isdisjoint(parameters)]
        cell = min(cells, key=lambda cell: (len(cell.variables), cell.tests.index(test)), default=None)
        return cell.label if cell else next(iter(self._coefficient_stems(parameters)), "")
