"""A model's utilities as graphs, and how each answers to the columns that it reads."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from ...data.dataset import Dataset
from ...formula.changes import change_in, is_test, parameters_in
from ...formula.derivatives import jacobian
from ...formula.graph import NAN, ONE, ZERO, Node, leaf, ordered
from ...formula.syntax import quote_name
from ...messages import InputError
from ..binding.choice_set import bind_choice_set
from ..binding.frame import columns_of
from ..binding.scope import Context, Scope
from ..families import family_of
from ..families.base import plain_utilities
from ..spec.model import Model
from ..spec.records import updated
from .sample import Sample

ByClass = tuple[Node, ...]  # one formula for each latent class


class Effect(NamedTuple):
    """How a utility answers to one variable: by its slope, and by a step wherever a test of the variable turns true."""

    slope: ByClass
    steps: Mapping[Node, ByClass]
    parameters: frozenset[str]

    @property
    def has_slope(self) -> bool:
        return any(node is not ZERO for node in self.slope)


class BoundUtilities:
    """Definitions are put in, nests have acted, and the scale is kept apart.

    A variable is a column, or one of the definitions in `whole`, which count as columns of their own.
    """

    def __init__(self, model: Model, dataset: Dataset, sample: Sample | None = None) -> None:
        self.model, self.dataset, self.sample = model, dataset, sample
        self.scope, family = Scope(updated(model, scale=None, stage_scales=()), dataset.columns), family_of(model)
        classes, unchosen = model.latent_classes, dict.fromkeys(model.alternatives, ZERO)
        available = sample.available if sample else dict.fromkeys(model.alternatives, ONE)
        choice_sets = [bind_choice_set(self.scope, None, available, unchosen, latent) for latent in classes]

        def by_alternative(found: Sequence[Mapping[str, Node]]) -> dict[str, ByClass]:
            return {name: tuple(nodes[name] for nodes in found) for name in model.alternatives}

        scale = model.structure.first_scale
        self.scales = tuple(self.scope.formula(scale, "the scale", Context(None, latent)) for latent in classes)
        self.plain = by_alternative([{one.name: one.utility for one in c.alternatives} for c in choice_sets])
        self.nested = by_alternative([family.at_the_root(c, plain_utilities(c)) for c in choice_sets])
        self.compared = by_alternative([family.at_the_root(c, family.utilities(c)) for c in choice_sets])
        self.whole: set[Node] = set()

    def node(self, formula: str, alternative: str | None) -> Node:
        """Return a formula of the data as an alternative reads it; NAN if it holds a name that only classes define."""
        try:
            return self.scope.formula(formula, "an attribute", Context(alternative), text=True)
        except InputError:
            return NAN

    def name_of(self, variable: Node, alternative: str) -> str:
        """Return the name of the column, or of the definition, that a variable is."""
        if variable.op == "column":
            return str(variable.value[0])
        return next(name for name in self.model.define if self.node(quote_name(name), alternative) is variable)

    def variables_in(self, nodes: Iterable[Node]) -> list[Node]:
        """Return the variables that formulas read, but for the traits behind a random term."""
        found: dict[Node, None] = {}
        for node in ordered(nodes, lambda node: node in self.whole or node.op == "per_person"):
            found |= dict.fromkeys([node] if node in self.whole else (leaf("column", key) for key in columns_of(node)))
        return list(found)

    def tests_in(self, nodes: Iterable[Node]) -> dict[Node, list[Node]]:
        """Return the tests that formulas make, each with its variables. One of several is split where it can be."""

        def is_one_test(node: Node) -> bool:
            return is_test(node) and (len(self.variables_in([node])) == 1 or not any(map(is_test, node.args)))

        order = ordered(nodes, lambda node: node in self.whole or node.op == "per_person" or is_one_test(node))
        return {node: self.variables_in([node]) for node in order if node not in self.whole and is_one_test(node)}

    def effects(self, utility: ByClass, variables: Sequence[Node]) -> dict[Node, Effect]:
        """Return how a utility answers to each variable."""
        slopes, tests, found = jacobian(utility, variables), self.tests_in(utility), {}
        for variable, slope in zip(variables, zip(*slopes, strict=True), strict=True):
            own = [test for test, tested in tests.items() if variable in tested]
            is_switch = not own and all(node is ZERO for node in slope)  # as in if(wifi, b_wifi, 0)
            steps = {
                test: tuple(change_in(node, {test: ONE}, {test: ZERO}) for node in utility)
                for test in ([variable] if is_switch else own)
            }
            found[variable] = Effect(slope, steps, parameters_in(chain(slope, *steps.values())))
        return found
