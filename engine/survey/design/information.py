"""What each row of a design tells about the parameters: Σ ∇P ∇P' / P over its answers, from the graph."""

from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from statistics import NormalDist
from typing import Any

import numpy as np

from ...analysis.wtp.attributes.trades import trades_of
from ...arrays import Floats
from ...data.dataset import Dataset, from_frame
from ...formula.derivatives import gradient
from ...formula.functions import exp, truth
from ...formula.graph import ZERO, Node, constant, leaf, leaves, parameter, substitute
from ...formula.interpreter import Program
from ...formula.syntax import Syntax
from ...messages import InputError, Message, listing, suggestion
from ...model.binding.frame import Frame
from ...model.binding.scope import Context, Scope
from ...model.edit.attributes import attributes_in
from ...model.edit.design import design_of, with_design_columns
from ...model.families import family_of
from ...model.likelihood.likelihood import Likelihood, build_likelihood
from ...model.likelihood.probabilities import probabilities_by_class
from ...model.spec.design import PLACE
from ...model.spec.model import Model
from ...model.spec.names import fresh, names_in_use
from .datasets import for_typical_people

PRIOR_DRAWS = 64
_MAX_OUTCOMES = 150
_FLAT = 1e-10  # an eigenvalue of the information, scaled to a unit diagonal


def at_medians(nodes: Sequence[Node]) -> list[Node]:
    return substitute(nodes, dict.fromkeys(leaves(nodes, "normal"), ZERO))


def design_values(model: Model) -> dict[str, Node | None]:
    """Return the values by name: None for a typed one, and for an attribute its formula in the first alternative."""
    found: dict[str, Node | None] = dict.fromkeys(model.outputs.values)
    model, design = with_design_columns(model), design_of(model)
    levels = {name: design.levels.get(name, (0.0,)) for name in names_in_use(model) if name not in model.own_names}
    size = max(map(len, levels.values()), default=1)
    if not levels:
        return found
    table = from_frame({name: list(islice(cycle(own), size)) for name, own in levels.items()})
    attributes = [one for one in attributes_in(model, table) if set(one.columns) - set(design.reference)]
    if cost := next((one for one in attributes if one.is_cost and one.is_amount), None):
        for trade in trades_of(cost.terms.utilities, attributes, cost, model.outputs.wtp):
            found[fresh(f"wtp_{trade.name}" if trade.name in found else trade.name, found)] = trade.first_formula()
    return found


def require_designable(model: Model) -> None:
    """Refuse a model that no design can be made for."""
    family = family_of(model)
    obstacles = {
        "latent classes": model.classes,
        "a numeric answer": model.further_answers,
        f"a {family.noun}": family.terms_key,
    }
    if obstacle := next((words for words, holds in obstacles.items() if holds), None):
        cause = f"A design cannot be made for {obstacle}."
        raise InputError("not-supported", cause, place=PLACE, remedy="Design for the plain logit.")


def _of_all_picks(likelihood: Likelihood) -> list[Node]:
    """Return the probability of each way of answering all the stages of a choice."""
    if any(one.available for one in likelihood.model.alternatives.values()):
        cause = "A design for later picks needs every alternative to be on offer in every row."
        raise InputError("not-supported", cause, place=PLACE, remedy="Design for the first choice.")
    paths: list[dict[Node, Node]] = [{}]
    for stage in likelihood.sample.stages:
        position, longer = leaf("supplied", stage.key), []
        for path in paths:
            left = (k for k, there in enumerate(substitute(stage.available, path)) if there is not ZERO)
            distinct = {tuple(substitute(stage.picked, {position: constant(k)})): k for k in left}
            longer += [path | {position: constant(k)} for k in distinct.values()]
        if len(paths := longer) > _MAX_OUTCOMES:
            cause = f"A choice can be answered in over {_MAX_OUTCOMES} ways, too many to design for."
            raise InputError("too-large", cause, place=PLACE, remedy="Design for the first two or three places.")
    return [exp(substitute([likelihood.answers[0].log_probabilities[None]], path)[0]) for path in paths]


class Information:
    """`priors` is (1, parameters). So is `draws`, but for uncertain priors, where it has a row for each draw."""

    def __init__(self, model: Model, table: Dataset) -> None:
        require_designable(model)
        if model.data.is_long:
            cause = "A design cannot be made for a table with a row for each alternative."
            remedy = "Design for the plain choice model, with a column for each attribute of each alternative."
            raise InputError("not-supported", cause, place=PLACE, remedy=remedy)
        self.model, self.design = with_design_columns(model).with_data(person=None), design_of(model)
        crossed = for_typical_people(self.design, table)
        likelihood = build_likelihood(self.model, crossed, answered=False)
        self.scope = Scope(self.model, crossed.columns, self._slope)
        offered = {
            leaf("supplied", f"available {name}"): truth(self.scope.data_formula(entry.available or "1", name))
            for name, entry in model.alternatives.items()
        }
        outcomes = _of_all_picks(likelihood) if model.has_later_picks else probabilities_by_class(likelihood)[None]
        chances = at_medians(substitute(outcomes, offered))
        used = {node.value for node in leaves(chances, "parameter")}
        self.names = [name for name in likelihood.parameters if name in used]
        if not self.names:
            remedy = "Add an attribute, with a coefficient that is not fixed."
            raise InputError("missing-key", "The utilities have no parameter to design for.", remedy=remedy)
        self.starts = {name: entry.start for name, entry in likelihood.parameters.items()}
        self._variables = [parameter(name) for name in self.names]
        self._program = Program(node for chance in chances for node in (chance, *gradient(chance, self._variables)))
        self.priors = np.array([[self.starts[name] for name in self.names]])
        bounds = np.array(
            [(likelihood.parameters[name].lower, likelihood.parameters[name].upper) for name in self.names]
        )
        self.draws = np.clip(self._drawn(), *bounds.T)

    @property
    def messages(self) -> Iterator[Message]:
        if self.model.random:
            cause = f"The figures hold {listing(self.model.random)} at the median, as if tastes did not vary."
            remedy = "Expect to need more people: simulate answers, and test the method, to see how many."
            yield Message(level="warning", code="design-approximate", cause=cause, remedy=remedy)

    def _drawn(self) -> Floats:
        """A Latin hypercube in mirrored pairs. It never changes, so that designs can be compared."""
        for name in self.design.uncertain.keys() - self.starts.keys():
            remedy = suggestion(name, self.starts, "Name a parameter that is estimated.")
            cause = f"'{name}' is not a free parameter."
            raise InputError("unknown-name", cause, place="In [design.uncertain].", remedy=remedy)
        spreads = np.array([self.design.uncertain.get(name, 0.0) for name in self.names])
        if not spreads.any():
            return self.priors
        generator, half = np.random.default_rng(0), PRIOR_DRAWS // 2
        sizes = np.array([NormalDist().inv_cdf((k + 0.5) / PRIOR_DRAWS) for k in range(half)])
        normals = np.column_stack([generator.permutation(sizes) * generator.choice([-1, 1], half) for _ in spreads])
        return np.asarray(self.priors + spreads * np.vstack([normals, -normals]))

    def _slope(self, by: Syntax, context: Context) -> Node:
        name = context.alternative or ""
        utility = self.scope.formula(self.model.alternatives[name].utility, f"the utility of '{name}'")
        return gradient(utility, [self.scope.part(by, context)])[0]

    def run(self, program: Program, table: Dataset, points: Floats) -> Floats:
        """Return (nodes, points, typical people, rows)."""
        crossed = for_typical_people(self.design, table)
        frame = Frame(crossed, np.arange(len(crossed)))
        values: dict[str, Any] = {**self.starts, **dict(zip(self.names, points.T[:, :, None], strict=True))}
        found = np.empty((len(program.roots), len(points), len(crossed)))
        outputs = program.run(lambda node: values[node.value] if node.op == "parameter" else frame.lookup(node))
        for k, output in enumerate(outputs):
            found[k] = output
        return found.reshape(len(found), len(points), -1, len(table))

    def of_rows(self, table: Dataset, points: Floats) -> Floats:
        """Return (rows, points, parameters, parameters), as the mean over the typical people."""
        found = self.run(self._program, table, points)
        found = found.reshape(-1, len(self.names) + 1, *found.shape[1:])
        with np.errstate(all="ignore"):
            scores = np.where(found[:, :1] == 0, 0, found[:, 1:] / np.sqrt(found[:, :1]))
            scores = scores.transpose(4, 2, 0, 3, 1).reshape(len(table), len(points), -1, len(self.names))
            return np.asarray(scores.swapaxes(2, 3) @ scores / found.shape[3])

    def value(self, name: str, table: Dataset, points: Floats) -> tuple[Floats, Floats]:
        """Return a value at each point, and its slopes by the parameters. Both are means over the rows."""
        formulas = design_values(self.model)
        if name not in formulas:
            remedy = suggestion(name, formulas, "Name one of [values], or an attribute that has a willingness to pay.")
            raise InputError("unknown-name", f"There is no value '{name}'.", place=PLACE, remedy=remedy)
        typed = self.model.outputs.values.get(name)
        (node,) = at_medians(
            [formulas[name] or self.scope.formula(typed.formula if typed else "", f"the value '{name}'")]
        )
        with np.errstate(all="ignore"):
            found = self.run(Program([node, *gradient(node, self._variables)]), table, points).mean(axis=(2, 3))
        return found[0], found[1:].T

    def unidentified(self, matrix: Floats) -> list[str]:
        """Return the parameters that this information cannot tell apart, or says nothing of."""
        sizes = np.sqrt(np.diag(matrix))
        # What is left of a term that cancels between the alternatives is rounding, and must not be scaled up.
        sizes = np.where(sizes > 1e-11 * max(sizes.max(), 1), sizes, np.inf)
        roots, vectors = np.linalg.eigh(matrix / np.outer(sizes, sizes))
        weights = (vectors[:, roots < _FLAT] ** 2).sum(axis=1)
        return [name for name, weight in zip(self.names, weights, strict=True) if weight > 1e-4]


def d_errors(matrices: Floats) -> Floats:
    """Return det(I)^(-1/K) over the last two axes."""
    signs, logs = np.linalg.slogdet(matrices)
    return np.where(signs > 0, np.exp(np.minimum(-logs / matrices.shape[-1], 700)), np.inf)
