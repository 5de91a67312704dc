"""The simulated surveys behind the bundled examples: made up, or a paper's design answered from its estimates."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...data.dataset import Column, Dataset, from_frame
from ...model.spec.model import Model
from .simulator import simulate_answers

# Hess, Rose and Hensher (2008), table 6: non-commuters, panel. Minutes and dollars.
PIVOT_TRUTH = {
    "asc_current": 0.0613,
    "asc_A": 0.2014,
    "b_tolled": -0.8958,
    "b_congested": 0.0890,
    "sigma": 0.6799,
    "b_cost_dec": 0.5179,
    "b_cost_inc": -0.4930,
    "b_toll_dec": 0.1108,
    "b_toll_inc": -0.7328,
    "b_toll_zero": 0.3018,
    "b_freeflow_dec": 0.0821,
    "b_freeflow_inc": -0.1205,
    "b_freeflow_zero": 0.2554,
    "b_slowed_dec": 0.1275,
    "b_slowed_inc": -0.0504,
    "b_slowed_zero": 0.0524,
}
# Espino, Ortúzar and Román (2004), table 2, model 1.
JOINT_TRUTH = {
    "asc_driver_rp": 3.321,
    "asc_passenger_rp": -0.871,
    "b_time": -0.018,
    "b_time_x_worker": -0.0549,
    "b_cost": -0.3218,
    "b_cost_x_male": 0.2024,
    "b_cost_x_frequency_sp": -0.0479,
    "b_parking": -0.037,
    "b_parking_x_mandatory": -0.4391,
    "b_walk_rp": -0.079,
    "b_walk_x_north_rp": -0.1432,
    "b_frequency": 0.102,
    "b_frequency_x_over35": 0.1373,
    "b_comfort_low_sp": -1.929,
    "b_comfort_high_sp": 0.5013,
    "mu_stated": 0.7225,
}
# Batley and Toner (2003): form 2, with cars B and C nested. Each attribute's levels for A, B and C, and its estimate.
_CAR_ATTRIBUTES = {
    "price": ((10, 10.5, 11, 11.5), (12, 12.5, 13, 13.5), (14, 15.5, 20, 30), -0.0469),
    "running": ((48, 50, 55, 75), (40, 42, 44, 46), (15, 20, 25, 35), -0.034),
    "range": ((350, 400, 450, 500), (555, 600, 700, 800), (50, 100, 150, 200), 0.0025),
    "refuel": ((8, 9, 10, 15), (4, 5, 6, 7), (30, 60, 180, 360), -0.0025),
    "speed": ((110, 115, 120, 125), (85, 90, 95, 100), (50, 60, 70, 80), 0.0302),
    "acceleration": ((10, 10.5, 11, 11.5), (12, 12.5, 13, 13.5), (14, 16, 18, 20), -0.0603),
    "retained": ((30, 36, 38, 40), (42, 44, 46, 48), (50, 52, 55, 60), 0.0054),
    "emissions": ((70, 75, 80, 95), (30, 40, 50, 65), (5, 10, 15, 20), -0.0045),
}
CAR_TRUTH = {**{f"b_{name}": entry[3] for name, entry in _CAR_ATTRIBUTES.items()}, "nsc_new": 3.1958}
# Ojeda-Cabral, Batley and Hess: the British data, random valuation, level 4. Pence and minutes.
TIME_TRUTH = {
    "mu": 1.09,
    "vtt_mean": 1.29,
    "vtt_sd": 1.11,
    "elasticity_trip_cost": 0.428,
    "elasticity_trip_time": -0.189,
    "elasticity_income": 0.382,
}


# Daly and Gunn print no estimates, so these are made up. Euros and minutes.
TRANSFER_TRUTH = {"asc_bus": -0.1, "b_time": -0.075, "b_cost": -0.5, "habit": 1, "theta": 2, "sigma": 2.2, "rho": 0.85}


def transfer_design(people: int, seed: int) -> dict[str, Any]:
    """Make up the questions of the transfer-price example.

    One trip to work for each person. One in twenty gives no transfer price.
    """
    rng = np.random.default_rng(seed)
    distance = rng.uniform(4, 25, people)
    return {
        "person": np.arange(1, people + 1),
        "mode": np.zeros(people),
        "time_car": np.round(5 + distance * rng.uniform(1.0, 2.2, people)),
        "cost_car": np.round(distance * rng.uniform(0.1, 0.2, people) + rng.choice([0, 0, 2, 4], people), 1),
        "time_bus": np.round(rng.uniform(4, 16, people) + distance * rng.uniform(1.2, 2.4, people)),
        "cost_bus": np.round(1 + distance * rng.uniform(0.03, 0.12, people), 1),
        "transfer_price": np.where(rng.random(people) < 0.05, np.nan, 0),
    }


def _as_people_answer(survey: Dataset) -> Dataset:
    """Every other person rounds to a whole euro, and the rest to ten cents."""
    exact = survey.columns["transfer_price"].numbers
    rounded = np.where(np.arange(len(exact)) % 2, np.round(exact), np.round(exact, 1))
    return replace(survey, columns={**survey.columns, "transfer_price": Column(rounded)})


def time_design(people: int, seed: int) -> dict[str, Any]:
    """Eight pairs around each person's trip: prices of time from 1 to 25, gaps of up to 20 minutes and 300 pence."""
    rng, rows = np.random.default_rng(seed), 8 * people
    minutes = np.maximum(np.round(60 * rng.lognormal(0, 0.5, people)), 25)
    traits = {
        "trip_time": minutes,
        "trip_cost": np.round(440 * (minutes / 60) ** 0.5 * rng.lognormal(0, 0.6, people)),
        "income": np.round(27 * rng.lognormal(0, 0.5, people)),
    }
    table = {
        "person": np.arange(rows) // 8 + 1,
        "choice": np.zeros(rows),
        **{k: np.repeat(v, 8) for k, v in traits.items()},
    }
    price = np.tile([1, 2, 3.5, 5, 7, 10, 15, 25], people)
    gap = np.minimum(rng.choice([4, 6, 10, 20], rows), 300 // price)
    slow_is_left = rng.random(rows) < 0.5
    for side, is_slow in (("left", slow_is_left), ("right", ~slow_is_left)):
        table[f"time_{side}"] = table["trip_time"] - gap * ~is_slow
        table[f"cost_{side}"] = table["trip_cost"] + price * gap * ~is_slow
    return table


def car_design(people: int, seed: int) -> dict[str, Any]:
    """25 rows in five blocks, with the last answer missing so that 302 people give the paper's 1,509 choices.

    The paper does not print its rows. These are the most D-efficient of 500 balanced random designs.
    """
    rng = np.random.default_rng(seed)
    levels = np.array([entry[:3] for entry in _CAR_ATTRIBUTES.values()], dtype=float)
    designs = rng.permuted(np.broadcast_to(np.tile(levels, 7)[..., :25], (500, 8, 3, 25)), axis=-1)
    centred = (designs - designs.mean(axis=2, keepdims=True)).reshape(500, 8, 75)
    design = designs[np.argmax(np.linalg.slogdet(centred @ centred.transpose(0, 2, 1))[1])]
    choices = np.arange(5 * people - 1)
    table = {"person": choices // 5 + 1, "block": choices // 5 % 5 + 1, "choice": np.zeros(len(choices))}
    for j, car in enumerate("ABC"):
        table |= {f"{name}_{car}": design[k, j, choices % 25] for k, name in enumerate(_CAR_ATTRIBUTES)}
    return table


def pivot_design(people: int, seed: int) -> dict[str, Any]:
    """Make up the questions of the pivot example.

    Each person's own trip and two variations of it, 16 times. The trips themselves are made up.
    """
    rng, tasks = np.random.default_rng(seed), 16

    def personal(values: Any) -> Any:
        return np.repeat(values, tasks)

    minutes = rng.integers(20, 90, people)
    slowed_share = rng.choice([0, 1, np.nan], people, p=[0.15, 0.08, 0.77])
    slowed = np.round(minutes * np.where(np.isnan(slowed_share), rng.uniform(0.15, 0.6, people), slowed_share))
    trip = {
        "freeflow": personal(minutes - slowed),
        "slowed": personal(slowed),
        "cost": personal(np.round(minutes * rng.uniform(0.05, 0.11, people), 1)),
        "toll": personal(np.where(rng.random(people) < 0.35, 0, rng.choice([2.2, 3.0, 3.8, 4.4, 6.0], people))),
    }
    table = {"person": personal(np.arange(1, people + 1)), "task": np.tile(np.arange(1, tasks + 1), people)}
    table |= {"choice": np.zeros(people * tasks), "weekend": personal(rng.integers(0, 2, people))}
    table |= {f"{name}_current": level for name, level in trip.items()}
    for option in ("A", "B"):
        for name, level in trip.items():
            changes = [-1, 0.2, 0.4, 0.6] if name == "toll" else [-0.5, -0.2, 0.1, 0.4]
            from_zero = rng.choice([0, 1.5, 3, 4.5] if name == "toll" else [0, 3, 6, 10], len(level))
            varied = np.where(level == 0, from_zero, level * (1 + rng.choice(changes, len(level))))
            table[f"{name}_{option}"] = np.round(varied, 2 if name in ("cost", "toll") else 0)
    return table


def joint_design(people: int, seed: int) -> dict[str, Any]:
    """Make up the questions of the joint example.

    One revealed trip for each person, and nine stated choices of car against bus for 64 in 710 of them.

    The paper prints no attribute levels, so these are made up. `g` is the expenditure rate, in euros an hour.
    """
    rng = np.random.default_rng(seed)
    owner = np.concatenate([np.arange(people), np.repeat(np.arange(people * 64 // 710), 9)])
    stated = np.arange(len(owner)) >= people

    def personal(values: Any) -> Any:
        return values[owner]

    def varied(base: Any, factors: list[float], digits: int = 0) -> Any:
        return np.round(personal(base) * np.where(stated, rng.choice(factors, len(owner)), 1), digits)

    distance = rng.uniform(8, 30, people)
    traits = {"worker": 0.6, "male": 0.5, "mandatory": 0.55, "north": 0.5, "over35": 0.45}
    table = {"person": owner + 1, "source": np.where(stated, "stated", "revealed"), "choice": np.zeros(len(owner))}
    table |= {name: personal(rng.random(people) < share).astype(int) for name, share in traits.items()}
    table["g"] = personal(np.round(rng.lognormal(-0.55, 0.4, people), 2))
    table["has_car"] = (personal(rng.random(people) < 0.7) | stated).astype(int)
    table["time_car"] = varied(distance * rng.uniform(0.9, 1.8, people), [0.75, 1, 1.5])
    table["cost_driver"] = varied(distance * rng.uniform(0.06, 0.14, people), [1, 1.5, 2], 2)
    parking = personal(rng.choice([0, 0, 1, 2, 3], people))
    table["parking_driver"] = np.where(stated, rng.choice([0, 1, 2], len(owner)), parking)
    table["cost_passenger"], table["parking_passenger"] = np.round(table["cost_driver"] / 2, 2), parking / 2
    table["time_bus"] = varied(distance * rng.uniform(1.2, 2.4, people), [0.5, 0.75, 1])
    table["cost_bus"] = varied(0.4 + distance * rng.uniform(0.02, 0.06, people), [0.5, 1, 1.5], 2)
    table["walk_bus"] = np.where(stated, 0, personal(rng.integers(1, 15, people)))
    table["frequency_bus"] = varied(rng.choice([1, 2, 3, 4], people), [1, 2, 3])
    table["comfort_bus"] = np.where(stated, rng.choice(["low", "standard", "high"], len(owner)), "standard")
    return table


# The health and the product example are made up. Pounds a month, and euros.
MIGRAINE_TRUTH = {
    "b_days": 0.2,
    "b_monthly": -0.35,
    "b_quarterly": 0.3,
    "b_tiredness": -0.55,
    "b_weight": -1.05,
    "b_weeks": -0.045,
    "b_cost": -0.036,
    "b_cost_chronic": 0.014,
    "asc_none": -1.2,
}
_TREATMENTS = {
    "Days avoided": (2, 4, 6, 8),
    "How taken": ("Daily tablet", "Monthly injection", "Quarterly injection"),
    "Side effect": ("No side effect", "Tiredness", "Weight gain"),
    "Weeks to work": (2, 6, 12),
    "Cost": (10, 25, 45, 70),
}
_HEADPHONES = {
    "brand": ("Store brand", "Challenger", "Market leader"),
    "noise": ("None", "Basic", "Adaptive"),
    "battery": (10, 20, 30, 40),
    "warranty": (1, 2, 3),
    "price": (60, 100, 150, 220),
}
_TASTES = ("b_challenger", "b_leader", "b_basic", "b_adaptive", "b_battery", "b_warranty", "b_price", "asc_none")
HEADPHONE_TRUTH = {
    **{f"{name}_1": x for name, x in zip(_TASTES, (0.2, 0.4, 0.3, 0.45, 0.02, 0.25, -0.022, -1.6), strict=True)},
    **{f"{name}_2": x for name, x in zip(_TASTES, (0.4, 0.9, 1.2, 2.0, 0.03, 0.1, -0.011, 0.6), strict=True)},
    "share_2": -1.0,
    "share_2_commutes": 1.4,
}


def _drawn_levels(
    attributes: Mapping[str, tuple[object, ...]], choices: int, options: int, rng: np.random.Generator
) -> dict[str, Any]:
    """Return each attribute's levels as (choices, options). The options of one choice never share a level."""
    return {
        name: np.array(levels)[np.argsort(rng.random((choices, len(levels))), axis=1)[:, :options]]
        for name, levels in attributes.items()
    }


def migraine_design(people: int, seed: int) -> dict[str, Any]:
    """Make up a long table: eight times, each person sees two treatments, and may take neither."""
    rng, tasks = np.random.default_rng(seed), 8
    person, task, option = np.indices((people, tasks, 3)).reshape(3, -1)
    table = {"Person": person + 1, "Question": task + 1, "Option": np.array(["A", "B", "Neither"])[option]}
    table["Chosen"] = np.zeros(len(person))
    for name, levels in _drawn_levels(_TREATMENTS, people * tasks, 2, rng).items():
        is_text = levels.dtype.kind == "U"
        table[name] = np.column_stack([levels, np.full(len(levels), "" if is_text else np.nan)]).ravel()
    table["Migraine"] = rng.choice(["Episodic", "Chronic"], people, p=[0.6, 0.4])[person]
    table["Age"] = rng.choice(["18 to 34", "35 to 54", "55 or over"], people, p=[0.35, 0.45, 0.2])[person]
    return table


def headphone_design(people: int, seed: int) -> dict[str, Any]:
    """Make up a wide table: ten times, each person sees three pairs of headphones, and may buy none."""
    rng, tasks = np.random.default_rng(seed), 10
    person = np.arange(people * tasks) // tasks
    table = {"person": person + 1, "choice": np.zeros(len(person))}
    for name, levels in _drawn_levels(_HEADPHONES, len(person), 3, rng).items():
        table |= {f"{name}_{option}": levels[:, k] for k, option in enumerate("ABC")}
    table["Commutes"] = rng.choice(["By public transport", "In another way"], people, p=[0.45, 0.55])[person]
    table["Age"] = rng.choice(["18 to 34", "35 to 54", "55 or over"], people, p=[0.45, 0.35, 0.2])[person]
    return table


class SimulatedExample(NamedTuple):
    design: Callable[[int, int], dict[str, Any]]
    truth: Mapping[str, float]
    people: int
    seed: int
    finish: Callable[[Dataset], Dataset] = lambda survey: survey

    def survey(self, model: Model, people: int | None = None, seed: int | None = None) -> Dataset:
        seed = self.seed if seed is None else seed
        table = from_frame(self.design(people or self.people, seed))
        return self.finish(simulate_answers(model, table, self.truth, seed + 1))


SIMULATED = {
    "migraine": SimulatedExample(migraine_design, MIGRAINE_TRUTH, people=300, seed=1),
    "headphones": SimulatedExample(headphone_design, HEADPHONE_TRUTH, people=300, seed=1),
    "pivot": SimulatedExample(pivot_design, PIVOT_TRUTH, people=205, seed=1),
    "cars": SimulatedExample(car_design, CAR_TRUTH, people=302, seed=1),
    "time": SimulatedExample(time_design, TIME_TRUTH, people=1565, seed=1),
    "transfer": SimulatedExample(transfer_design, TRANSFER_TRUTH, people=1500, seed=1, finish=_as_people_answer),
    "joint": SimulatedExample(
        joint_design, JOINT_TRUTH, people=710, seed=4
    ),  # a sample whose cost terms are all clear of 0
}
