"""The weighted mean of a formula over people, as a function of the parameters."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...estimation.fit import Estimates
from ...formula.derivatives import gradient
from ...formula.functions import normal_quantile
from ...formula.graph import DRAW, Node, leaf, leaves, ordered, parameter
from ...formula.interpreter import Program, evaluate
from ...formula.kernel.sobol import Draws
from ...frozen import frozen
from ...model.binding.frame import Frame
from .algebra import factorise, is_affine, product

_TASTE_POINTS = 8192
_ARRAY_SIZE = 40_000  # fits the processor's cache
_GOLDEN = 0.618033988749895  # its multiples keep out of step with any pattern in the cells


@frozen(eq=False)
class Population:
    """The choices over which a value is averaged: first within each person, then over people, with their weights."""

    frame: Frame
    owner: Ints
    person_weights: Floats

    def where(self, mask: Bools) -> "Population":
        entries = np.flatnonzero(mask)
        return Population(self.frame.take(entries), self.owner[entries], self.person_weights)

    @cached_property
    def weights(self) -> Floats:
        shares = self.person_weights[self.owner] / np.bincount(self.owner)[self.owner]
        return np.asarray(shares / shares.sum())

    @property
    def people(self) -> int:
        return len(np.unique(self.owner))


def standard_normals(normals: Sequence[Node], groups: int, count: int, stream: int = 0) -> dict[Node, Floats]:
    """Return evenly spread (count, groups) points for each normal, scrambled apart for each group."""
    draws = Draws(np.arange(groups, dtype=np.uint64), len(normals), count, stream=stream)
    quantiles = [normal_quantile(leaf("uniform", k)) for k in range(len(normals))]
    return dict(zip(normals, evaluate(quantiles, lambda node: draws.uniform(node.value)), strict=True))


class Mean:
    """Choices that give the same value are merged into one cell, so a value of a few traits costs next to nothing.

    The value is held as above / below, times a factor of the data alone that goes into the weights. `divisor` is the
    marginal utility of money that the value is a ratio over, which may have cancelled out of it. A plain ratio is one
    coefficient over another, however the parameters make them up.
    """

    def __init__(
        self,
        node: Node,
        names: Sequence[str],
        population: Population,
        stream: int = 0,
        divisor: Node | None = None,
        *,
        is_plain_ratio: bool = False,
    ) -> None:
        self.names, self.is_plain_ratio = list(names), is_plain_ratio
        factors = factorise(node)
        self.above = product(factors, lambda factor, n: not factor.is_data and n > 0)
        self.below = product({factor: -n for factor, n in factors.items() if not factor.is_data and n < 0})
        self._node, self.divisor = self.above / self.below, divisor or self.below
        parts = [p for p in ordered([self.above, self.below], lambda p: p.is_data) if p.is_data and p.level]
        columns = np.array([population.frame.values(part) for part in parts]).reshape(len(parts), len(population.frame))
        cell = np.zeros(len(population.frame), dtype=np.int64)
        for column in columns:
            ranks = np.unique(column, return_inverse=True)[1]
            cell = np.unique(cell * (ranks.max() + 1) + ranks, return_inverse=True)[1]
        self._cells: dict[Node, Floats] = dict(
            zip(parts, columns[:, np.unique(cell, return_index=True)[1]], strict=True)
        )
        multiplier = population.frame.values(product(factors, lambda factor, _: factor.is_data))
        self._shares: Floats = np.bincount(cell, population.weights).astype(float)
        self._weights: Floats = np.bincount(cell, population.weights * multiplier).astype(float)
        if normals := leaves([self._node], "normal"):
            count = max(_TASTE_POINTS >> (len(self._shares) - 1).bit_length(), 8)
            points = standard_normals(normals, len(self._shares), count, stream)
            self._cells = {part: np.tile(values, count) for part, values in self._cells.items()}
            self._cells |= {node: values.ravel() for node, values in points.items()}
            self._shares, self._weights = np.tile(self._shares, count) / count, np.tile(self._weights, count) / count
        self.is_simulated = bool(normals)
        self._has_steps = any(part.op in ("<", "<=") and part.level & DRAW for part in ordered([self._node]))
        self._sides = self._program([self.above, self.below])
        used = {node.value for node in leaves([self._node], "parameter")}
        self.uses = np.array([name in used for name in self.names], dtype=bool)

    def _program(self, nodes: Sequence[Node]) -> Program:
        return Program(nodes, self._cells.__contains__)

    def _run(self, program: Program, thetas: Floats) -> list[Floats]:
        """Return a (parameter vectors, cells) array for each root."""
        by_name: Mapping[str, Any] = dict(zip(self.names, thetas.T[:, :, None], strict=True))
        found = program.run(lambda node: by_name[node.value] if node.op == "parameter" else self._cells[node])
        return [np.broadcast_to(values, (len(thetas), len(self._weights))) for values in found]

    @cached_property
    def _linear_sides(self) -> list[Floats] | None:
        """Where both sides are linear, as they mostly are: each one's constant, then its slopes, in every cell."""
        variables = [parameter(name) for name, is_used in zip(self.names, self.uses, strict=True) if is_used]
        sides, origin = (self.above, self.below), np.zeros((1, len(self.names)))
        if not all(is_affine(side, variables) for side in sides):
            return None
        return [np.vstack(self._run(self._program([side, *gradient(side, variables)]), origin)) for side in sides]

    def _blocks(self, thetas: Floats) -> Iterator[list[Floats]]:
        """Yield the two sides for a few parameter vectors at a time."""
        size, linear = max(_ARRAY_SIZE // self.cells, 1), self._linear_sides
        padded = np.column_stack([np.ones(len(thetas)), thetas[:, self.uses]])
        for first in range(0, len(thetas), size):
            block = slice(first, first + size)
            yield [padded[block] @ side for side in linear] if linear else self._run(self._sides, thetas[block])

    @property
    def cells(self) -> int:
        return len(self._weights)

    @property
    def operations(self) -> int:
        """About how many it takes to work out one cell."""
        return (
            3 if self._linear_sides else sum(1 for node in ordered([self._node], self._cells.__contains__) if node.args)
        )

    def thinned(self, count: int) -> "Mean":
        """Return the mean over an even sample of the cells, each drawn by its share of the people."""
        steps = np.arange(count)
        marks = (steps + steps * _GOLDEN % 1) / count * self._shares.sum()
        kept, sample = np.searchsorted(np.cumsum(self._shares), marks, side="right"), copy(self)
        sample._cells = {node: values[kept] for node, values in self._cells.items()}
        sample._shares = np.full(count, self._shares.sum() / count)
        sample._weights = self._weights[kept] / self._shares[kept] * sample._shares
        vars(sample).pop("_linear_sides", None)
        return sample

    def at(self, theta: Floats) -> float:
        return float(self.at_each(theta[None])[0])

    def at_each(self, thetas: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.concatenate([(a / b) @ self._weights for a, b in self._blocks(thetas)])

    def with_right_signs(self, thetas: Floats, centre: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the plain means; the means over only the people whose marginal utilities (above and below) have
        the signs that they have on average at `centre`; and the share of people so kept."""
        signs = [np.sign(side[0] @ self._shares) for side in self._run(self._sides, centre[None])]
        tests = [np.greater if sign > 0 else np.less for sign in signs]
        found = []
        with np.errstate(all="ignore"):
            for above, below in self._blocks(thetas):
                ratios, right = above / below, tests[0](above, 0) & tests[1](below, 0)
                plain = ratios @ self._weights
                signed, kept = plain.copy(), np.ones(len(plain))
                if (some := ~right.all(axis=1)).any():
                    right = right[some].astype(float)
                    kept[some] = right @ self._shares
                    signed[some] = (ratios[some] * right) @ self._weights / kept[some]
                found.append([plain, signed, kept])
        plain, signed, kept = np.concatenate(found, axis=1)
        return plain, signed, kept

    @cached_property
    def _gradient(self) -> Program:
        return self._program(gradient(self._node, [parameter(name) for name in self.names]))

    def gradient(self, theta: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.array([slope[0] @ self._weights for slope in self._run(self._gradient, theta[None])])

    def slopes(self, estimates: Estimates) -> Floats:
        """Return the gradient for the delta method. A share of people is flat between its steps, so it gets
        differences of half an error."""
        if not self._has_steps:
            return self.gradient(estimates.values)
        errors = np.sqrt(np.diag(estimates.robust))
        up, down = (self.at_each(estimates.values + np.diag(side * errors)) for side in (0.25, -0.25))
        return (up - down) / np.where(errors > 0, errors / 2, 1)

    def ratio_sides(self, estimates: Estimates) -> tuple[Floats, Floats]:
        """Return the value times its divisor, and the divisor; and the gradients of the two."""
        nodes = [self.divisor, *gradient(self.divisor, [parameter(name) for name in self.names])]
        below, *slopes = (float(found) for found in evaluate(nodes, lambda node: estimates.by_name[node.value]))
        value, by_below = self.at(estimates.values), np.array(slopes)
        by_above = below * self.gradient(estimates.values) + value * by_below
        return np.array([value * below, below]), np.array([by_above, by_below])

    def denominator_t_ratios(self, theta: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        """Return the size of the denominator's t-ratio in each cell, and the cells' shares of the people."""
        program = self._program([self.below, *gradient(self.below, [parameter(name) for name in self.names])])
        value, *slopes = (found[0] for found in self._run(program, theta[None]))
        with np.errstate(all="ignore"):
            return np.abs(value) / np.sqrt(np.sum((covariance @ slopes) * slopes, axis=0)), self._shares


class MeanWithin(Mean):
    """The mean within a latent class: each person counts by their chance of being in it, which is estimated too."""

    def __init__(self, node: Node, share: Node, names: Sequence[str], population: Population, stream: int = 0) -> None:
        super().__init__(share * node, names, population, stream)
        self._share = Mean(share, names, population)

    def at_each(self, thetas: Floats) -> Floats:
        return super().at_each(thetas) / self._share.at_each(thetas)

    def with_right_signs(self, thetas: Floats, centre: Floats) -> tuple[Floats, Floats, Floats]:
        (plain, signed, kept), shares = super().with_right_signs(thetas, centre), self._share.at_each(thetas)
        return plain / shares, signed / shares, kept

    def gradient(self, theta: Floats) -> Floats:
        return (super().gradient(theta) - self.at(theta) * self._share.gradient(theta)) / self._share.at(theta)


def row_values(node: Node, frame: Frame, values: Mapping[str, float], normals: Mapping[Node, Any]) -> Floats:
    """Return the formula for each choice, with any leading axis that `normals` have. A missing normal is 0."""

    def lookup(part: Node) -> Any:
        if part.op == "parameter":
            return values[part.value]
        return normals.get(part, 0.0) if part.op == "normal" else frame.lookup(part)

    (found,) = evaluate([node], lookup)
    return np.broadcast_to(found, (*found.shape[:-1], len(frame)))
