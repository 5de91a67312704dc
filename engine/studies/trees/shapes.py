"""Every tree over some alternatives, and the neighbours of a tree for a stepwise search."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, product

from ...model.spec.model import Model, Nest
from ...model.spec.names import fresh, slug

Shape = tuple["str | Shape", ...]  # what stands at the top: alternatives, and nests as tuples of their own


def _partitions(items: Sequence[str]) -> Iterator[list[list[str]]]:
    if not items:
        yield []
        return
    for rest in _partitions(items[1:]):
        yield [[items[0]], *rest]
        for k, part in enumerate(rest):
            yield [[items[0], *part], *rest[:k], *rest[k + 1 :]]


def every_shape(names: Sequence[str]) -> Iterator[Shape]:
    """List every tree over some alternatives. The first has no nest."""
    for parts in _partitions(names):
        if len(parts) > 1:
            choices: list[Sequence[str | Shape]] = [
                part if len(part) == 1 else list(every_shape(part)) for part in parts
            ]
            yield from product(*choices)


def neighbours(shape: Shape) -> Iterator[Shape]:
    """Yield each tree that joins two things at the top: in a new nest, or an alternative into a nest."""
    for i, j in combinations(range(len(shape)), 2) if len(shape) > 2 else ():
        a, b, rest = shape[i], shape[j], tuple(part for k, part in enumerate(shape) if k not in (i, j))
        yield ((a, b), *rest)
        for nest, other in ((a, b), (b, a)):
            if isinstance(nest, tuple) and isinstance(other, str):
                yield ((*nest, other), *rest)


def spelled(shape: Shape) -> str:
    return " ".join(part if isinstance(part, str) else f"({spelled(part)})" for part in shape)


def with_shape(model: Model, shape: Shape) -> Model:
    """Give a model the nests of a tree. The nests come bare: `with_form` fits them out."""
    nests: dict[str, Nest] = {}

    def named(part: str | Shape) -> str:
        if isinstance(part, str):
            return part
        members = tuple(map(named, part))
        wanted = "_".join(map(slug, members))
        name = fresh(wanted if len(wanted) < 24 else "nest", {*model.alternatives, *nests})
        nests[name] = Nest(members=members)
        return name

    for part in shape:
        named(part)
    return replace(model, nests=nests)
