"""One simulated study, as survey programs export it: a row for each person, and a design beside it."""

import numpy as np
from surveys import write_csv

TRUTH = {"b_price": -0.4, "b_range": 0.3, "asc_none": -0.5}
PEOPLE, VERSIONS, TASKS, CONCEPTS = 240, 3, 10, 2
_rng = np.random.default_rng(0)
PRICE, RANGE = _rng.integers(2, 10, (2, VERSIONS, TASKS, CONCEPTS))
VERSION = _rng.integers(0, VERSIONS, PEOPLE)
_utility = TRUTH["b_price"] * PRICE[VERSION] + TRUTH["b_range"] * RANGE[VERSION]
_utility = np.concatenate([_utility, np.full((PEOPLE, TASKS, 1), TRUTH["asc_none"])], axis=2)
ANSWERS = (_utility + _rng.gumbel(size=_utility.shape)).argmax(axis=2) + 1  # 3 is "none of these"
IDS = np.arange(PEOPLE) + 1001


def by_choice():
    """The same answers, with a row for each choice."""
    table = {"id": np.repeat(IDS, TASKS), "task": np.tile(np.arange(TASKS) + 1, PEOPLE), "choice": ANSWERS.flatten()}
    for k in range(CONCEPTS):
        table |= {f"price{k + 1}": PRICE[VERSION, :, k].ravel(), f"range{k + 1}": RANGE[VERSION, :, k].ravel()}
    return {name: list(values) for name, values in table.items()}


def by_person():
    table = {"sys_RespNum": IDS, "Q1": IDS % 2, "Q2": IDS % 3, "sys_CBCVersion_CBC": VERSION + 1}
    table |= dict(sorted((f"CBC_Random{task + 1}", ANSWERS[:, task]) for task in range(TASKS)))
    return {name: list(values) for name, values in table.items()}


def design_by_concept():
    version, task, concept = np.indices(PRICE.shape).reshape(3, -1) + 1
    table = {"Version": version, "Task": task, "Concept": concept, "price": PRICE.ravel(), "range": RANGE.ravel()}
    return {name: list(values[::-1]) for name, values in table.items()}


def design_by_task():
    table = {"block": np.repeat(np.arange(VERSIONS) + 1, TASKS)}
    for k, side in enumerate("AB"):
        table |= {f"price_{side}": PRICE[..., k].ravel(), f"range_{side}": RANGE[..., k].ravel()}
    return table


def traits():
    return {"Respondent": list(IDS[:1:-1]), "income": list(IDS[:1:-1] % 7)}  # lacks the first two people


def written(folder, **tables):
    return [write_csv(folder / f"{name}.csv", table) for name, table in tables.items()]


class Study:
    """Three soaps in each task, from a list of all that there are. `shown` is (versions, tasks, 3), counted from 0."""

    def __init__(self, versions, people=150, tasks=6, seed=0):
        self.rng = rng = np.random.default_rng(seed)
        every = [(s, z, p) for s in ("Rose", "Crème", "None") for z in (100, 250) for p in (1.125, 2.5, 4, 5.75)]
        self.products = dict(zip(("scent", "size", "price"), map(np.array, zip(*every, strict=True)), strict=True))
        self.shown = np.argsort(rng.random((versions, tasks, len(every))), axis=2)[..., :3]
        self.version = rng.permutation(max(versions, people))[:people] % versions
        self.seen, self.people, self.tasks = self.shown[self.version], people, tasks
        worth = 0.8 * (self.products["scent"] == "Rose") + 0.005 * self.products["size"] - 0.5 * self.products["price"]
        self.answers = (worth[self.seen] + rng.gumbel(size=self.seen.shape)).argmax(axis=2) + 1

    def by_choice(self):
        table = {"id": np.repeat(np.arange(self.people), self.tasks), "choice": self.answers.ravel()}
        for name, values in self.products.items():
            table |= {f"{name}_{k + 1}": values[self.seen[..., k]].ravel() for k in range(3)}
        return table

    def questionnaire(self, version="Fassung", heading="F{}", answers=None):
        """With traits that look like versions, and a battery that is as long as the tasks."""
        table = {"Nr": np.arange(self.people) + 501, "Ort": self.rng.integers(1, len(self.shown) + 1, self.people)}
        table |= {f"M{k + 1}": self.rng.integers(1, 4, self.people) for k in range(self.tasks)}
        answers = self.answers if answers is None else answers
        table |= {heading.format(k + 1): answers[:, k] for k in range(self.tasks)}
        return table | ({version: self.version + 1} if version else {})

    def sets(self, *keys):
        """A row for each task, or with three keys for each concept, with the products' numbers."""
        if len(keys) == 3:
            return dict(zip(keys, np.indices(self.shown.shape).reshape(3, -1) + 1, strict=True)) | {
                "Seife": self.shown.ravel() + 1
            }
        table = dict(zip(keys, np.indices(self.shown.shape[:2]).reshape(2, -1) + 1, strict=True))
        return table | {side: self.shown[..., k].ravel() + 1 for k, side in enumerate(("links", "Mitte", "rechts"))}

    def design(self, *keys):
        table = self.sets(*keys)
        rows = table.pop("Seife") - 1
        return table | {name: values[rows] for name, values in self.products.items()}

    def listed(self):
        rows = self.rng.permutation(len(self.products["price"]))
        return {"Artikel": rows + 1} | {name: values[rows] for name, values in self.products.items()}

    def embedded(self, prefix="F", sign="-", price="${}"):
        """As Qualtrics exports it: each person's attributes in an order of their own."""
        table = self.questionnaire(None, "Q{}", np.char.add("Soap ", self.answers.astype(str)))
        cells = {name: values.astype(str) for name, values in self.products.items()}
        cells["price"] = np.array([price.format(text) for text in cells["price"]])
        names, levels = np.array(list(cells)), np.array(list(cells.values()))
        order = np.argsort(self.rng.random((self.people, 3)), axis=1)
        for task, row in np.ndindex(self.tasks, 3):
            table[sign.join(map(str, (prefix, task + 1, row + 1)))] = names[order[:, row]]
            for k in range(3):
                heading = sign.join(map(str, (prefix, task + 1, k + 1, row + 1)))
                table[heading] = levels[order[:, row], self.seen[:, task, k]]
        return {name: list(values) for name, values in table.items()}


_TERMS = "a * (scent_{0} == 'Rose') + b * (scent_{0} == 'None') + b_size * size_{0} + b_price * price_{0}"
PLAIN_MODEL = "[data]\nchoice = 'choice'\n[parameters]\na = 0\nb = 0\nb_size = 0\nb_price = 0\n" + "".join(
    f'[alternatives.{k}]\nutility = "{_TERMS.format(k)}"\n' for k in (1, 2, 3)
)  # for `Study.by_choice`
