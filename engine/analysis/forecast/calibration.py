"""Shifting each alternative's constant until the forecast for no change gives the known market shares."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ...arrays import Floats
from ...messages import InputError, listing, suggestion
from .scenario import shift_name

Values = Mapping[str, float]
_PLACE = "In [forecast] shares."
_TOLERANCE, _STEP, _ROUNDS = 1e-11, 1e-5, 60
_ROUGH_TOLERANCE, _ROUGH_ROUNDS = 1e-3, 20


def target_shares(given: Mapping[str, float], offered: Sequence[str], place: str = _PLACE) -> Floats:
    for name in given.keys() - set(offered):
        remedy = suggestion(name, offered, "Give shares only for alternatives that are on offer.")
        raise InputError("unknown-name", f"'{name}' is not an alternative on offer.", place=place, remedy=remedy)
    if lacking := [name for name in offered if name not in given]:
        cause = f"There is no market share for {listing(lacking)}."
        raise InputError("missing-key", cause, place=place, remedy="Give one for every alternative, or for none.")
    shares = np.array([given[name] for name in offered])
    if not any(abs(shares.sum() / whole - 1) < 0.011 for whole in (1, 100)):
        cause = f"The market shares add up to {shares.sum():g}."
        raise InputError("bad-value", cause, place=place, remedy="Let them add up to 1, or to 100.")
    return np.asarray(shares / shares.sum())


class Calibration:
    """Newton's method on the logarithms of the shares. The first alternative keeps its constant."""

    def __init__(
        self,
        shares: Callable[[Values], Floats],
        names: Sequence[str],
        target: Floats,
        values: Values,
        place: str = _PLACE,
    ) -> None:
        self._shares, self._names, self._target = shares, [shift_name(name) for name in names[1:]], target
        self._shifts = np.zeros(len(self._names))
        for _ in range(_ROUNDS):
            gap = self._gap(values, self._shifts)
            moved = [self._gap(values, self._shifts + step) for step in _STEP * np.eye(len(gap))]
            if not np.isfinite([gap, *moved]).all():
                break
            self._inverse = np.linalg.pinv((gap - np.array(moved).reshape(len(gap), len(gap))).T / _STEP)
            if np.abs(gap).max(initial=0) < _TOLERANCE:
                return
            step = self._inverse @ gap
            self._shifts = self._shifts + step / max(np.abs(step).max() / 2, 1)
        cause = "No constants give these market shares."
        remedy = "An alternative cannot have a larger share than that of the choices in which it is on offer."
        raise InputError("bad-value", cause, place=place, remedy=remedy)

    def _gap(self, values: Values, shifts: Floats) -> Floats:
        with np.errstate(all="ignore"):
            gaps = np.log(
                self._target / self._shares({**values, **dict(zip(self._names, shifts.tolist(), strict=True))})
            )
            return np.asarray(gaps[1:] - gaps[0])

    def shifts(self, values: Values) -> dict[str, float]:
        """Return the shifts for parameters very near those that it was made with."""
        shifts = self._shifts + self._inverse @ self._gap(values, self._shifts)
        return dict(zip(self._names, shifts.tolist(), strict=True))

    def shifts_at_draws(self, points: Sequence[Values], shares: Callable[[Sequence[Values]], Floats]) -> list[Values]:
        """Return the shifts for each of some parameters that lie further off. `shares` takes many at once."""
        shifts, unsettled = np.tile(self._shifts, (len(points), 1)), np.arange(len(points))

        def named(k: int) -> dict[str, float]:
            return dict(zip(self._names, shifts[k].tolist(), strict=True))

        for _ in range(_ROUGH_ROUNDS):
            with np.errstate(all="ignore"):
                gaps = np.log(self._target / shares([{**points[k], **named(k)} for k in unsettled.tolist()]))
            gaps = np.nan_to_num(gaps[:, 1:] - gaps[:, :1], posinf=0, neginf=0)
            shifts[unsettled] += gaps @ self._inverse.T
            if not (unsettled := unsettled[np.abs(gaps).max(axis=1, initial=0) > _ROUGH_TOLERANCE]).size:
                break
        return list(map(named, range(len(points))))
