"""The search for an efficient design: exchanges of levels and of rows, and swaps, from several starts.

A design is a level's number for each row and column. Keeping the rules comes first, repeating no question second,
and the error third.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...data.dataset import Column, Dataset
from ...data.join.joined import taken
from ...formula.kernel.sobol import Keys
from ...messages import InputError, counted, listing
from ...model.edit.design import design_of
from ...model.spec.design import BLOCK, PLACE
from ...model.spec.model import Model
from ...progress import Monitor, Progress
from .blocking import balanced_blocks
from .datasets import level_column, table_of
from .information import Information, d_errors
from .item_sets import search_sets
from .questions import Questions, change_in_surplus, surplus
from .rules import Breaches, Rules, band_edges

_POOL = 1_024  # whole rows to try; all that there are, if they are no more
_MOVES = 1_024  # judged at once, over all the draws of the priors
_MAX_SWEEPS, _MAX_MENDS = 30, 100
_HEAT = 0.3  # of the noise that lets a mending step go uphill, in faults
_MAX_NUMBERS = 2e8
_GAIN, _WORTH_A_SWEEP = 1e-7, 1e-3  # falls in the logarithm of the error
_RIDGE = 1e-9  # so that a singular start can be improved on
_OTHERS = 0.05  # the D-error's weight beside a value's variance, which alone might leave the rest unidentified


class Step(NamedTuple):
    """For a live plot: the error after a sweep, from one of the starts."""

    start: int
    error: float


class _Candidates(NamedTuple):
    """Rows that a move may put into the design."""

    matrices: Floats
    faults: Floats
    questions: Keys


@dataclass
class _State:
    levels: Ints
    matrices: Floats  # (rows, draws, parameters, parameters)
    faults: Floats
    questions: Keys
    repeats: int
    score: float

    @property
    def rank(self) -> tuple[float, int, float]:
        return round(float(self.faults.sum()), 6), self.repeats, self.score


def _impossible(cause: str, remedy: str) -> InputError:
    return InputError("design-impossible", cause, place=PLACE, remedy=remedy)


class _Search:
    def __init__(self, model: Model, seed: int, monitor: Monitor) -> None:
        self.design = design = design_of(model)
        if not design.levels:
            raise InputError("missing-key", "The design has no levels.", place=PLACE, remedy="Add an attribute.")
        if design.rows % design.blocks:
            remedy = f"Use {design.blocks * -(-design.rows // design.blocks)} rows, or another number of blocks."
            raise _impossible(f"{counted(design.rows, 'row')} cannot make {design.blocks} equal blocks.", remedy)
        self.random, self.monitor = np.random.default_rng(seed % 2**64), monitor
        self.columns = {name: level_column(levels) for name, levels in design.levels.items()}
        self.sizes, self.rows = [len(levels) for levels in design.levels.values()], np.arange(design.rows)
        if math.prod(self.sizes) <= _POOL:
            varied = [k for k, size in enumerate(self.sizes) if size > 1]
            self.pool = np.zeros((math.prod(self.sizes), len(self.sizes)), dtype=np.int64)
            self.pool[:, varied] = list(np.ndindex(*(self.sizes[k] for k in varied)))
        else:
            self.pool = self._balanced(_POOL)
        self.information = information = Information(model, pool := self.table(self.pool))
        self.rules, count = Rules(information), len(information.names)
        most = max(_POOL, design.rows * max(self.sizes)) * len(information.draws) * count
        if most * max(count, len(model.alternatives) * design.typical_people) > _MAX_NUMBERS:
            remedy = "Use fewer rows, levels, parameters or typical people, or certain priors."
            raise InputError("too-large", "The design is too large to search for.", place=PLACE, remedy=remedy)
        self.questions = Questions(information, pool, list(design.levels))
        self.pool_matrices, self.pool_findings, self.pool_questions = self._measure(self.pool)
        self._check_size(len(model.alternatives))
        usual = self.pool_matrices.mean(axis=(0, 1)).diagonal()
        self.ridge = np.diag(_RIDGE * design.rows * usual)
        self.slopes = information.value(design.target, pool, information.draws)[1] if design.target else None
        if self.slopes is not None and not (np.isfinite(self.slopes).all() and self.slopes.any(axis=1).all()):
            remedy = "Give the cost a prior that is not 0, or aim for another value."
            raise _impossible(f"At the priors, the value '{design.target}' has no error to make small.", remedy)
        self.most_moves = max(_MOVES // len(information.draws), 48)

    def _check_size(self, alternatives: int) -> None:
        names = self.information.names
        if lost := self.information.unidentified(self.pool_matrices.mean(axis=(0, 1))):
            cause = f"No design with these levels can estimate {listing(lost)}."
            remedy = "Give each attribute levels that differ, drop a constant or a term, or make huge priors smaller."
            raise InputError("not-identified", cause, place=PLACE, remedy=remedy)
        if self.design.rows < (fewest := math.ceil(len(names) / (alternatives - 1) / self.design.typical_people)):
            cause = f"{counted(self.design.rows, 'row')} cannot tell {len(names)} parameters apart."
            raise _impossible(cause, f"Use at least {fewest} rows.")

    def table(self, levels: Ints) -> Dataset:
        return table_of({name: taken(column, levels[:, k]) for k, (name, column) in enumerate(self.columns.items())})

    def _balanced(self, rows: int) -> Ints:
        shuffled = self.random.permutation
        return np.column_stack([shuffled(shuffled(size)[np.arange(rows) % size]) for size in self.sizes])

    def _measure(self, levels: Ints) -> tuple[Floats, Breaches, Keys]:
        self.monitor.check()
        table = self.table(levels)
        matrices, found = self.information.of_rows(table, self.information.draws), self.rules.of_rows(table)
        is_lost = ~np.isfinite(matrices).all(axis=(1, 2, 3))
        matrices[is_lost] = 0
        return matrices, found._replace(forbidden=found.forbidden | is_lost), self.questions.keys(table)

    def _candidates(self, levels: Ints, rows: Ints) -> _Candidates:
        matrices, found, questions = self._measure(levels)
        return _Candidates(matrices, self.rules.faults(found, rows), questions)

    def _scores(self, totals: Floats) -> Floats:
        """Return the logarithm of what is made least, for each of several designs."""
        totals = (totals + self.ridge) / self.design.blocks
        scores = np.log(d_errors(totals).mean(axis=-1))
        if self.slopes is None:
            return np.asarray(scores)
        variances = (np.linalg.solve(totals, self.slopes[None, :, :, None])[..., 0] * self.slopes).sum(axis=-1)
        return np.asarray(np.log(np.abs(variances)).mean(axis=-1) + _OTHERS * scores)

    def state(self, levels: Ints) -> _State:
        matrices, found, questions = self._measure(levels)
        score = float(self._scores(matrices.sum(axis=0)[None])[0])
        repeats = surplus(questions, self.design.blocks)
        return _State(levels, matrices, self.rules.faults(found, self.rows), questions, repeats, score)

    def error(self, state: _State) -> float:
        return float(d_errors((state.matrices.sum(axis=0) + self.ridge) / self.design.blocks).mean())

    def _best_move(self, state: _State, rows: Ints, picks: Ints, candidates: _Candidates) -> int | None:
        """A move puts the candidates `picks` in `rows`; both are (moves, rows changed). Make the best, if it helps."""
        matrices, faults, questions = candidates
        change = (faults[picks] - state.faults[rows]).sum(axis=1)
        if not len(change) or (least := change.min()) > _GAIN:
            return None
        moves = np.flatnonzero(change <= least + _GAIN)
        repeats = change_in_surplus(state.questions, rows[moves], questions, picks[moves], self.design.blocks)
        least = least if least < -_GAIN else repeats.min()  # mending a rule is worth any repeat
        if least > _GAIN:
            return None
        moves = moves[repeats == repeats.min()]
        if len(moves) > self.most_moves:
            moves = self.random.choice(moves, self.most_moves, replace=False)
        totals = state.matrices.sum(axis=0) + (matrices[picks[moves]] - state.matrices[rows[moves]]).sum(axis=1)
        scores = self._scores(totals)
        if least > -_GAIN and not scores.min() < state.score - _GAIN:
            return None
        best = int(moves[scores.argmin()])
        self._put(state, rows[best], picks[best], candidates)
        return best

    def _put(self, state: _State, rows: Ints, picks: Ints, candidates: _Candidates) -> None:
        state.matrices[rows], state.faults[rows], state.questions[rows] = (part[picks] for part in candidates)
        state.repeats = surplus(state.questions, self.design.blocks)
        state.score = float(self._scores(state.matrices.sum(axis=0)[None])[0])

    def _improve_column(self, state: _State, column: int) -> None:
        """Every row is measured once at every level, and that serves all the moves within this column."""
        size, own = self.sizes[column], state.levels[:, column]
        row, level = np.divmod(np.arange(len(own) * size), size)
        levels = state.levels[row]
        levels[:, column] = level
        candidates = self._candidates(levels, row)
        for _ in range(2 * len(own)):
            self.monitor.check()
            counts = np.bincount(own, minlength=size)
            single = np.flatnonzero(counts[own[row]] > counts[level] if self.design.balance else own[row] != level)
            rows, picks = row[single, None], single[:, None]
            move = self._best_move(state, rows, picks, candidates)
            if move is None and self.design.balance:
                rows = np.argwhere(own[:, None] < own)
                picks = rows * size + own[rows[:, ::-1]]
                move = self._best_move(state, rows, picks, candidates)
            if move is None:
                return
            own[rows[move]] = level[picks[move]]

    def _exchange_rows(self, state: _State) -> None:
        picks = np.arange(len(self.pool))[:, None]
        for row in self.rows if math.prod(self.sizes) <= _POOL else np.flatnonzero(state.faults):
            self.monitor.check()
            faults = self.rules.faults(self.pool_findings, np.full(len(picks), row))
            candidates = _Candidates(self.pool_matrices, faults, self.pool_questions)
            move = self._best_move(state, np.full_like(picks, row), picks, candidates)
            if move is not None:
                state.levels[row] = self.pool[move]

    def _swap_parts(self, state: _State) -> None:
        """Swap several columns at once between two rows, which gets past rules that block every single swap.

        While a rule is broken, a step is taken even if it leads uphill.
        """
        count = self.most_moves // 4
        for _ in range(_MAX_MENDS if state.faults.any() else 4):
            faulty = np.flatnonzero(state.faults)
            first = self.random.choice(faulty if len(faulty) else self.rows, count)
            rows = np.column_stack([first, (first + self.random.integers(1, len(self.rows), count)) % len(self.rows)])
            is_swapped = self.random.random((count, 1, len(self.sizes))) < self.random.uniform(0.1, 0.6, (count, 1, 1))
            levels = np.where(is_swapped, state.levels[rows[:, ::-1]], state.levels[rows])
            candidates = self._candidates(levels.reshape(2 * count, -1), rows.ravel())
            faults, picks = candidates.faults, np.arange(2 * count).reshape(count, 2)
            if len(faulty):
                change = (faults[picks] - state.faults[rows]).sum(axis=1) + self.random.gumbel(0, _HEAT, count)
                change[(levels == state.levels[rows]).all(axis=(1, 2))] = np.inf
                self._put(state, rows[move := int(change.argmin())], picks[move], candidates)
                state.levels[rows[move]] = levels[move]
                if not state.faults.any():
                    return
            elif (best := self._best_move(state, rows, picks, candidates)) is not None:
                state.levels[rows[best]] = levels[best]

    def sweep(self, state: _State) -> bool:
        """Try every column once, and say whether that was worth it."""
        faults, repeats, score = state.rank
        if not self.design.balance:
            self._exchange_rows(state)
        for column in self.random.permutation(len(self.sizes)):
            self._improve_column(state, int(column))
        if len(self.rows) > 1 and self.design.balance:
            self._swap_parts(state)
        return state.rank < (faults, repeats, score - _WORTH_A_SWEEP)

    def fresh(self, best: _State | None) -> _State:
        """Return a random design; or, given the best so far, that with a few rows shuffled, the faulty among them."""
        if best is None:
            return self.state(self._balanced(len(self.rows)))
        levels = best.levels.copy()
        rows = np.union1d(self.random.permutation(self.rows)[: max(3, len(levels) // 4)], np.flatnonzero(best.faults))
        levels[rows] = self.random.permuted(levels[rows], axis=0)
        return self.state(levels)

    def refusal(self, state: _State) -> InputError:
        design, found = self.design, self.rules.of_rows(self.table(state.levels))
        broken = ["has a forbidden combination"] * bool(found.forbidden.any())
        remedies = ["forbid less"] * bool(design.forbid) + ["give up level balance"] * design.balance
        if found.dominated.any() and not design.allow_dominated:
            broken.append("has a dominated alternative")
            remedies.append("allow dominated alternatives")
        if price := design.price_of_time:
            edges, band = band_edges(price), int(np.argmax(state.faults)) % price.bands
            broken = broken or [f"misses its price of time, of {edges[band]:.3g} to {edges[band + 1]:.3g}"]
            remedies.append("narrow the range of prices")
        cause = (
            f"No design was found that keeps the rules: in the best, a row {' or '.join(broken) or 'has no utility'}."
        )
        return _impossible(cause, f"{', or '.join(['Add levels', *remedies])}.")


def search_design(model: Model, seed: int = 0, monitor: Monitor | None = None) -> Dataset:
    """Return a row for each choice, block by block. Progress carries a `Step` whenever the design keeps the rules."""
    monitor = monitor or Monitor()
    if design_of(model).items is not None:
        return search_sets(design_of(model), seed, monitor)
    search = _Search(model, seed, monitor)
    design, best = search.design, None
    stopping = design.rows * len(search.sizes) * math.sqrt(len(search.information.draws))
    starts = design.starts or int(np.clip(4_000 / stopping, 3, 40))
    for start in range(max(starts, 4)):  # a few are always tried before the rules are given up
        if best and (start >= 6 if best.faults.any() else start >= starts):
            break
        state = search.fresh(best if start % 2 else None)
        for _ in range(_MAX_SWEEPS):
            step = None if state.faults.any() else Step(start, search.error(state))
            monitor.report(Progress("Searching", fraction=min(start / starts, 1), partial=step))
            if not search.sweep(state):
                break
        best = state if best is None or state.rank < best.rank else best
    assert best is not None
    if best.faults.any():
        raise search.refusal(best)
    if lost := search.information.unidentified(best.matrices.sum(axis=0).mean(axis=0)):
        cause = f"No design was found, within the rules, that can estimate {listing(lost)}."
        raise _impossible(cause, "Use more rows, more levels or fewer rules.")
    bands = search.rows % (design.price_of_time.bands if design.price_of_time else 1)
    levels = np.column_stack([best.levels, bands, bands])
    blocks = balanced_blocks(levels, best.questions, design.blocks, search.random, monitor)
    order = np.lexsort((search.random.random(design.rows), blocks))
    return table_of({**search.table(best.levels[order]).columns, BLOCK: Column((blocks[order] + 1).astype(float))})
