"""Simulated choice surveys in the many shapes in which clients send them, each with its true model known."""

import random
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp

from worthwhile.engine import InputError
from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.data.detect.review.layouts import read_layout
from worthwhile.engine.model.edit.proposal.first_model import propose, require_complete
from worthwhile.engine.model.file.reader import parse_model
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.project.as_declared import as_declared

ROLES = "person task alt choice cost time wifi brand count age female income weight profile rating row"
NAMES = {
    "English": "resp_id task alt choice price time wifi brand changes age female income weight profileID rating row",
    "terse": "id set option y cost tt feat type n_stops age sex inc wt card score line",
    "German": "Befragter Frage Variante Wahl Preis Dauer WLAN Marke Halte Alter Frau Lohn Gewicht Profil Note Nr",
    "French": "enquete tache produit choix prix duree sans_fil marque arrets ans femme revenu poids fiche avis ligne",
    "Spanish": "hogar tarjeta opcion eleccion precio tiempo red marca paradas edad mujer renta peso perfil nota fila",
    "meaningless": "vq vw ve vr vt vy vu vi vo vp va vs vd vf vg vh",
}
WORDS = ("Alpha", "Borealis", "Cumulus", "Delta")
MODES = ("bus", "car", "rail", "air")
PATTERNS = ("{a}{o}", "{a}_{o}", "{a}.{o}", "alt{o}_{a}", "alt{o}.{a}")
VERDICTS = ("right", "right, with a question", "asked about", "refused", "wrong in silence")


@dataclass
class Survey:
    """`terms` are (choices, options) arrays, the cost first; `levels` lists the terms of each category."""

    shape: dict
    people: int
    terms: list = field(default_factory=list)
    levels: list = field(default_factory=list)
    offered: np.ndarray = None
    picks: np.ndarray = None
    table: dict = field(default_factory=dict)


def drawn_shape(rng):
    def one_of(*options):
        return rng.choice(options)

    layout = one_of("long", "long", "long", "wide", "wide", "wide", "profile")
    is_labelled = layout != "profile" and rng.random() < 0.3
    opt_outs = ("", "", "zeros", "blank", "no rows", "status quo", *["moves"] * (not is_labelled))
    return {
        "layout": layout,
        "language": one_of(*NAMES, "English"),
        "options": 1 if layout == "profile" else one_of(2, 2, 3, 3, 4),
        "labelled": is_labelled,
        "opt-out": "no rows" if layout == "profile" else one_of(*opt_outs),
        "category": one_of("words", "words", "codes", "codes from 0", "dummies", "effects", "code and dummies"),
        "person": one_of("number", "number", "text", "none", "restart", "stratum" if layout == "long" else "number"),
        "answer": one_of("plain", "plain", "from 0", "words"),
        "order": one_of("sorted", "sorted", "sorted", "shuffled"),
        "pattern": one_of(*PATTERNS),
        **{decoy: rng.random() < 0.3 for decoy in ("profile", "row", "copy", "weight", "count", "blanks", "no alt")},
        "unavailable": is_labelled and rng.random() < 0.4,
    }


def simulated(seed):
    shape, rng = drawn_shape(random.Random(seed)), np.random.default_rng(seed)
    if shape["person"] in ("restart", "none") or shape["no alt"]:
        shape["order"] = "sorted"
    tasks = 1 if shape["person"] == "none" else int(rng.integers(4, 13))
    people, real = int(rng.integers(900, 1600)) // tasks, shape["options"]
    size, kinds = (people * tasks, real + bool(shape["opt-out"])), int(rng.integers(3, 5))
    cells = {
        "cost": rng.choice(rng.choice([[2, 4, 6, 9], [1.5, 3, 4.5, 7.5]]), size),
        "time": rng.choice([10, 20, 30, 45], size),
        "wifi": rng.integers(0, 2, size),
        "brand": rng.integers(0, kinds, size),
        **({"count": rng.integers(0, 4, size)} if shape["count"] else {}),
    }
    is_real = np.broadcast_to(np.arange(size[1]) < real, size)
    if shape["opt-out"] == "status quo":
        for name, value in {"cost": 0, "time": 45, "wifi": 0, "brand": 0, "count": 0}.items():
            cells.get(name, np.zeros(size))[:, -1] = value
    is_shown = is_real | (shape["opt-out"] == "status quo")
    survey, worths = Survey(shape, people), rng.permutation([0.9, -0.7, 0.45][: kinds - 1])
    amounts = {"cost": -0.25, "time": -0.03, "wifi": 0.6, "count": -0.3}
    slopes = [amounts[name] for name in cells if name != "brand"]
    survey.terms = [cells[name] * is_shown for name in cells if name != "brand"]
    survey.levels = list(range(len(slopes), len(slopes) + kinds - 1))
    survey.terms += [(cells["brand"] == level) * is_shown for level in range(1, kinds)]
    constants = {k: rng.uniform(-0.6, 0.6) for k in range(1, real) if shape["labelled"]}
    constants |= {real: -0.6 if shape["opt-out"] == "status quo" else -2.0} if shape["opt-out"] else {}
    survey.terms += [np.broadcast_to(np.arange(size[1]) == k, size) for k in constants]
    survey.offered = np.ones(size, dtype=bool)
    survey.offered[:, real - 1] = ~(shape["unavailable"] & (real > 2) & (rng.random(size[0]) < 0.3))
    utility = sum(b * term for b, term in zip([*slopes, *worths, *constants.values()], survey.terms, strict=True))
    survey.picks = np.where(survey.offered, utility + rng.gumbel(size=size), -np.inf).argmax(axis=1)
    if shape["blanks"]:
        survey.picks[rng.random(size[0]) < 0.04] = -1
    _write(survey, _coded(shape, cells, kinds), is_shown, tasks, rng)
    return survey


def _coded(shape, cells, kinds):
    """Return the columns of an option, by role; a role may have a suffix after a space."""
    brand, coding = cells["brand"], shape["category"]
    dummies = {f"brand {WORDS[k].lower()}": 1 * (brand == k) for k in range(1, kinds)}
    coded = {
        "words": {"brand": np.array(WORDS)[brand]},
        "codes": {"brand": brand + 1},
        "codes from 0": {"brand": brand},
        "dummies": dummies,
        "effects": {name: dummy - (brand == 0) for name, dummy in dummies.items()},
        "code and dummies": {"brand": brand + 1, **dummies},
    }[coding]
    profile = np.unique(np.column_stack([own.ravel() for own in cells.values()]), axis=0, return_inverse=True)[1]
    decoys = {"profile": profile.reshape(brand.shape) + 1} if shape["profile"] and shape["layout"] != "profile" else {}
    return decoys | {name: own for name, own in cells.items() if name != "brand"} | coded


def _write(survey, cells, is_shown, tasks, rng):
    shape, picks = survey.shape, survey.picks
    words = dict(zip(ROLES.split(), NAMES[shape["language"]].split(), strict=True))
    choices, options = is_shown.shape
    owner, task = np.divmod(np.arange(choices), tasks)
    identifier = 1001 + 3 * owner
    keys = {
        "number": {"person": identifier, "task": task + 1},
        "text": {"person": np.array([f"R_{k * 7919 % 10007:x}z" for k in identifier]), "task": task + 1},
        "none": {"task": np.arange(choices) + 1} if shape["layout"] == "long" else {},
        "restart": {"task": task + 1},
        "stratum": {"task": 100 * (owner + 1) + task + 1},
    }[shape["person"]]
    traits = {"age": rng.integers(18, 80, survey.people), "female": rng.integers(0, 2, survey.people)}
    if shape["weight"]:
        traits["weight"] = (drawn := rng.uniform(0.4, 2.5, survey.people)) / drawn.mean()
    by_choice = keys | {name: own[owner] for name, own in traits.items()}
    filler = "" if shape["opt-out"] == "blank" else "0"
    cells = {role: np.where(is_shown, own.astype(str), filler) for role, own in cells.items()}
    places = np.tile(np.arange(options), (choices, 1))
    if shape["opt-out"] == "moves":
        places = rng.permuted(places, axis=1)
        cells = {role: np.take_along_axis(own, places, axis=1) for role, own in cells.items()}
        picks = np.where(picks < 0, -1, (places == picks[:, None]).argmax(axis=1))
    writer = {"long": _long, "wide": _wide, "profile": _profiles}[shape["layout"]]

    def named(role):
        stem, _, suffix = role.partition(" ")
        return words[stem] + suffix.title()

    table = writer(
        survey,
        {named(role): own for role, own in by_choice.items()},
        {named(role): own for role, own in cells.items()},
        picks,
        words,
    )
    rows = np.arange(len(next(iter(table.values()))))
    order = rng.permutation(rows) if shape["order"] == "shuffled" else rows
    survey.table = ({words["row"]: rows + 1} if shape["row"] else {}) | {
        name: own[order] for name, own in table.items()
    }


def _labels(survey):
    shape, options = survey.shape, survey.offered.shape[1]
    if not shape["labelled"]:
        return [str(k + 1) for k in range(options)]
    return [*MODES[: shape["options"]], "home" if shape["opt-out"] == "status quo" else "none"][:options]


def _long(survey, by_choice, cells, picks, words):
    shape, (choices, options) = survey.shape, survey.offered.shape
    marks = picks[:, None] == np.arange(options)
    no, yes = ("no", "yes") if shape["answer"] == "words" else ("0", "1")
    by_row = {} if shape["no alt"] and not shape["labelled"] else {words["alt"]: np.tile(_labels(survey), (choices, 1))}
    by_row |= {**cells, words["choice"]: np.where(picks[:, None] < 0, "", np.where(marks, yes, no))}
    if shape["copy"]:
        by_row[words["rating"]] = marks * (1 + np.arange(choices)[:, None] % 5)
    kept = (survey.offered & ((np.arange(options) < shape["options"]) | (shape["opt-out"] != "no rows"))).ravel()
    table = {name: np.repeat(own, options) for name, own in by_choice.items()}
    return {name: own[kept] for name, own in (table | {name: own.ravel() for name, own in by_row.items()}).items()}


def _wide(survey, by_choice, cells, picks, words):
    shape, labels = survey.shape, _labels(survey)
    pattern = (
        shape["pattern"].replace("alt", "").replace("{a}{o}", "{a}_{o}") if shape["labelled"] else shape["pattern"]
    )
    table = dict(by_choice)
    for k, label in enumerate(labels[: shape["options"] if shape["opt-out"] == "no rows" else None]):
        for name, own in cells.items():
            table[pattern.format(a=name, o=label)] = np.where(survey.offered[:, k], own[:, k], "")
        if shape["copy"]:
            table[pattern.format(a=words["rating"], o=label)] = 1 * (picks == k)
    numbers = [str(k + (shape["answer"] != "from 0")) for k in range(len(labels))]
    codes = labels if shape["labelled"] and shape["answer"] == "words" else numbers
    return table | {words["choice"]: np.array([*codes, ""])[picks]}


def _profiles(survey, by_choice, cells, picks, words):
    codes = ["yes", "no", ""] if survey.shape["answer"] == "words" else ["1", "0", ""]
    return by_choice | {name: own[:, 0] for name, own in cells.items()} | {words["choice"]: np.array(codes)[picks]}


def true_fit(survey):
    """Return the true model's log-likelihood and estimates, worked out apart from the product."""
    kept = survey.picks >= 0
    x, offered = np.stack(survey.terms, axis=-1)[kept].astype(float), survey.offered[kept]
    x /= (sizes := x.std(axis=(0, 1)))
    chosen = x[np.arange(len(x)), survey.picks[kept]].sum(axis=0)

    def loss(slopes):
        utility = np.where(offered, x @ slopes, -np.inf)
        logsum = logsumexp(utility, axis=1, keepdims=True)
        return logsum.sum() - chosen @ slopes, np.einsum("nj,njk->k", np.exp(utility - logsum), x) - chosen

    found = minimize(loss, np.zeros(x.shape[-1]), jac=True, method="BFGS")
    return -found.fun, found.x / sizes


def outcome(survey):
    """Return one of `VERDICTS`, with the reason, for the proposal as it is printed."""
    dataset = from_frame({name: own.astype(str) for name, own in survey.table.items()})
    try:
        require_complete(layout := read_layout(dataset))
        model = parse_model(model_text(propose(dataset, layout)).encode())
        result = analyse(model, as_declared(model, dataset)).result
    except InputError as error:
        return "refused", error.message.text
    log_likelihood, slopes = true_fit(survey)
    worths = np.append(slopes[survey.levels], 0)
    possible = np.abs([*slopes[1 : survey.levels[0]], *(worths - worths[:, None]).ravel()] / slopes[0])
    people = len(np.unique(np.flatnonzero(survey.picks >= 0) // (len(survey.picks) // survey.people)))
    faults = {
        "fit": abs(result.log_likelihood - log_likelihood) > 0.01 or len(result.parameters) != len(slopes),
        "people": result.people != people,
        "values": len(result.values) != survey.levels[-1]
        or not all(np.isclose(abs(value.estimate or 0), possible, 1e-3).any() for value in result.values.values()),
    }
    reason = ", ".join(name for name, is_so in faults.items() if is_so)
    if not result.converged:
        return "refused", f"{reason}: {result.messages[0].text}"
    asked = ", ".join(model.outputs.doubts)
    if reason:
        return ("asked about" if asked else "wrong in silence"), f"{reason}; asked: {asked}"
    return ("right, with a question" if asked else "right"), asked
