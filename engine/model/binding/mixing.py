"""Random terms, as functions of independent standard normals."""

from collections.abc import Callable
from itertools import combinations

from ...formula.functions import exp, normal_tail
from ...formula.graph import ONE, Node, apply, constant, leaf, parameter, total
from ...formula.kernel.sobol import MAX_DIMENSIONS
from ...formula.lowering import per_person
from ...formula.syntax import quote_name
from ...messages import InputError, suggestion
from ..spec.model import BOUNDED_DISTRIBUTIONS, Model, RandomTerm
from ..spec.names import cholesky_name


def normal(dimension: int) -> Node:
    return leaf("normal", dimension)


class Mixing:
    """Correlated terms take the rows of a Cholesky factor, whose entries are the parameters.

    Where such a term's `sd` is given, or listed among the parameters, its row is scaled to that length instead.
    """

    def __init__(self, model: Model) -> None:
        _check(model)
        self._model = model
        self._dimension = {name: dimension for dimension, name in enumerate(model.random)}
        self._rows: dict[str, list[Node]] = {}
        self.parameters: list[str] = []
        self.implied_spreads: dict[str, Node] = {}
        self.spreads: dict[str, str] = {}  # the parameter that sets a term's own spread -> the term
        for name, term in model.random.items():
            self.parameters += [term.mean_name(name)] if term.mean is None else []
            own_length = term.spread is not None or term.spread_name(name) in model.parameters
            if name in model.structure.correlate:
                entries = [
                    cholesky_name(name, other)
                    for other in model.structure.correlate[: model.structure.correlate.index(name) + 1]
                ]
                self.parameters += entries[:-1] if own_length else entries
                row = [self._entry(entry) for entry in entries[:-1]] + [ONE if own_length else self._entry(entries[-1])]
                length = apply("sqrt", total(entry * entry for entry in row))
                self._rows[name] = [entry / length for entry in row] if own_length else row
                if not own_length:
                    self.implied_spreads[term.spread_name(name)] = length
                    self.spreads[entries[-1]] = name
                    continue
            if term.spread is None:
                self.parameters.append(term.spread_name(name))
            self.spreads[(term.spread or term.spread_name(name)).strip()] = name

    def _entry(self, name: str) -> Node:
        entry = self._model.parameters.get(name)
        return constant(entry.start) if entry and entry.fixed else parameter(name)

    def term(self, name: str, read: Callable[[str], Node]) -> Node:
        sign, underlying = self._model.random[name].log_sign, self.underlying(name, read)
        return sign * exp(underlying) if sign else underlying

    def underlying(self, name: str, read: Callable[[str], Node]) -> Node:
        """Return the term itself, or for a lognormal the normal behind it."""
        term = self._model.random[name]
        mean = per_person(read(term.mean or quote_name(term.mean_name(name))))
        if name in self._rows:
            pairs = zip(self._rows[name], self._model.structure.correlate, strict=False)
            noise = total(entry * normal(self._dimension[other]) for entry, other in pairs)
        else:
            noise = _standard(term, normal(self._dimension[name]))
        if term.spread_name(name) not in self.implied_spreads:
            noise = per_person(read(term.spread or quote_name(term.spread_name(name)))) * noise
        return mean + noise

    def correlations(self, sign_of: Callable[[str], Node]) -> dict[str, Node]:
        """Return the correlations between the underlying normals. `sign_of` gives that of a term's given `sd`."""
        found = {}
        for first, second in combinations(self._model.structure.correlate, 2):
            a, b = self._rows[first], self._rows[second]
            lengths = apply("sqrt", total(x * x for x in a) * total(x * x for x in b))
            shared = total(x * y for x, y in zip(a, b, strict=False))
            found[f"corr_{first}_{second}"] = sign_of(first) * sign_of(second) * shared / lengths
        return found

    def terms_with(self, spread: str) -> list[str]:
        """Return the random terms that a key of `spreads` sets the spread of."""
        random = self._model.random
        sharing = [name for name, term in random.items() if (term.spread or term.spread_name(name)).strip() == spread]
        return sharing or [self.spreads[spread]]

    def mirror_group(self, spread: str) -> set[str]:
        """Return the parameters that must change sign with `spread` for the distribution to stay the same."""
        correlated, entries = self._model.structure.correlate, set[str]()
        for name in filter(correlated.__contains__, self.terms_with(spread)):
            position = correlated.index(name)
            entries ^= {cholesky_name(other, name) for other in correlated[position + 1 :]}
            if spread != cholesky_name(name, name):
                entries ^= {cholesky_name(name, other) for other in correlated[:position]}
        return {spread, *entries}


def _standard(term: RandomTerm, z: Node) -> Node:
    """Turn a standard normal into the term's shape, which for a bounded one runs from -1 to 1."""
    if term.distribution not in BOUNDED_DISTRIBUTIONS:
        return z
    outside = 2 * normal_tail(z)
    distance = 1 - (outside if term.distribution == "uniform" else apply("sqrt", outside))
    return apply("if_less", z, 0, -distance, distance)


def _check(model: Model) -> None:
    if len(model.random) > MAX_DIMENSIONS:
        raise InputError("too-large", f"There are more than {MAX_DIMENSIONS} random terms.", remedy="Use fewer.")
    place = "In [model] correlate."
    for position, name in enumerate(model.structure.correlate):
        if name not in model.random:
            remedy = suggestion(name, model.random, "Make it random first.")
            raise InputError("unknown-name", f"'{name}' is not a random term.", place=place, remedy=remedy)
        if model.random[name].distribution in BOUNDED_DISTRIBUTIONS:
            cause = f"'{name}' is {model.random[name].distribution}; only normal and lognormal terms can be correlated."
            raise InputError("bad-value", cause, place=place, remedy="Leave it out, or change its distribution.")
        if name in model.structure.correlate[:position]:
            raise InputError("bad-value", f"'{name}' is listed twice.", place=place, remedy="List it once.")
