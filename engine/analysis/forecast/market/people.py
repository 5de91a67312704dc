"""The sheet over which a market's shares are added up: a row for each kind of person, at each draw of tastes."""

from collections.abc import Mapping, Sequence

import numpy as np

from ....arrays import Floats, Ints
from ....formula.graph import PERSON, ROW, Node, ordered, parameter
from ....formula.interpreter import Program, evaluate
from ....model.binding.frame import Frame
from ....progress import Monitor
from ...wtp.enumeration import standard_normals

DRAWS = 8192  # in all; they are dealt out by weight
ROUGH_DRAWS = 512  # errors need fewer draws than estimates do
_MIN_DRAWS = 4
_SEGMENT_PART = 1 / 4  # of the draws, that even a small segment gets
_ARRAY_SIZE = 40_000  # fits the processor's cache
Inputs = Mapping[str, float | Floats]  # by parameter; an array has an entry for each case


def is_personal(node: Node) -> bool:
    """Whether it is a leaf that differs between people, or between their draws."""
    return not node.args and bool(node.level & (ROW | PERSON))


class PeopleSheet:
    """People who are alike in all that `inputs` read share their rows. Each row of `weights` sums to 1, and is a
    group's: everybody, and then each segment."""

    def __init__(self, inputs: Sequence[Node], frame: Frame, groups: Floats, seed: int, draws: int = DRAWS) -> None:
        normals = [node for node in inputs if node.op == "normal"]
        data = {node: frame.lookup(node) for node in inputs if node.op != "normal"}
        kind = np.zeros(len(frame), dtype=np.int64)
        for values in data.values():
            ranks = np.unique(values, return_inverse=True)[1]
            kind = np.unique(kind * (ranks.max() + 1) + ranks, return_inverse=True)[1]
        firsts = np.unique(kind, return_index=True)[1]
        weights = np.array([np.bincount(kind, group) for group in groups])
        counts = (weights[0] > 0).astype(np.int64)
        if normals:
            wanted = draws * np.maximum(weights[0], _SEGMENT_PART * weights.max(axis=0))
            fewest = _MIN_DRAWS if draws > ROUGH_DRAWS else 1
            counts *= 2 ** np.round(np.log2(np.maximum(wanted, fewest))).astype(np.int64)
        blocks = {int(count): np.flatnonzero(counts == count) for count in np.unique(counts[counts > 0])}
        rows = np.concatenate([np.tile(kinds, count) for count, kinds in blocks.items()])
        self.weights: Floats = (weights / np.maximum(counts, 1))[:, rows]
        self.entries: Ints = firsts[rows]  # for each row, a choice of somebody of its kind
        self.columns = {node: values[self.entries] for node, values in data.items()}
        if normals:
            points = [standard_normals(normals, len(kinds), count, seed + count) for count, kinds in blocks.items()]
            self.columns |= {node: np.concatenate([block[node].ravel() for block in points]) for node in normals}

    def __len__(self) -> int:
        return len(self.weights[0])

    def values(self, nodes: Sequence[Node], inputs: Inputs) -> list[Floats]:
        """Return each formula in every row, or once if it is the same in all."""
        return evaluate(nodes, lambda node: inputs[node.value] if node.op == "parameter" else self.columns[node])

    def means(self, nodes: Sequence[Node], inputs: Inputs, monitor: Monitor) -> Floats:
        """Return (cases, groups, nodes). What no case changes is worked out once."""
        cases = {parameter(name): value for name, value in inputs.items() if isinstance(value, np.ndarray)}
        moving = set(cases)
        for node in ordered(nodes):
            if not moving.isdisjoint(node.args):
                moving.add(node)
        program = Program(nodes, lambda node: node not in moving)
        still = [node for node in program.inputs if node not in cases]
        known = dict(zip(still, self.values(still, inputs), strict=True))
        count, size = max(map(len, cases.values()), default=1), max(_ARRAY_SIZE // len(self), 1)
        found = np.empty((count, len(self.weights), len(nodes)))
        for first in range(0, count, size):
            monitor.check()
            block = slice(first, min(first + size, count))
            known |= {node: values[block, None] for node, values in cases.items()}
            for k, values in enumerate(program.run(known.__getitem__)):
                found[block, :, k] = np.broadcast_to(values, (block.stop - first, len(self))) @ self.weights.T
        return found
