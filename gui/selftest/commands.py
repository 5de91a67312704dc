"""Checks of the commands that propose, compare, forecast, design, simulate and try a method."""

from functools import partial
from pathlib import Path

from ...engine.data.read.table_file import read_table
from ...engine.project.examples import EXAMPLES_FOLDER
from ...engine.survey.design.exports import FORMATS
from .checks import Checks, figures_from, printed_by, require, require_near
from .reports import require_file, text_of
from .surveys import PEOPLE, TASKS, VALUE_OF_TIME, saved, survey_of

_LEVELS = {f"{name}_{one}": [1, 2, 3, 4] for name in ("time", "cost") for one in "ABC"}
_DESIGN = {"rows": 8, "starts": 2, "levels": _LEVELS}
_PRODUCTS = {"fast": {"time": 1, "cost": 4}, "slow": {"time": 3, "cost": 1}}  # as good as one another


def _require_value(*arguments: object) -> None:
    (value,) = figures_from("estimate", *arguments)["values"].values()
    require_near("The value of time", value["estimate"], VALUE_OF_TIME, 0.4)


def _propose_for_export(scratch: Path) -> None:
    """An export has a row for each person and a column for each task. Here everybody has their own version."""
    columns = survey_of("logit").columns
    design, export = ["version,task,concept,time,cost"], [",".join(["version", *(f"Q{k + 1}" for k in range(TASKS))])]
    for person in range(PEOPLE):
        rows = range(person * TASKS, (person + 1) * TASKS)
        export.append(",".join([str(person + 1), *(str("ABC".index(columns["choice"].cell(row)) + 1) for row in rows)]))
        for task, row in enumerate(rows, 1):
            for concept, one in enumerate("ABC", 1):
                time, cost = (10 * columns[f"{name}_{one}"].numbers[row] for name in ("time", "cost"))
                design.append(f"{person + 1},{task},{concept},{time},{cost}")
    for name, lines in (("export.csv", export), ("design.csv", design)):
        (scratch / name).write_text("\n".join(lines))
    proposal = printed_by("propose", scratch / "export.csv", "--design", scratch / "design.csv")
    (scratch / "proposed.toml").write_text(proposal, "utf-8")
    _require_value(scratch / "proposed.toml")


def _propose(scratch: Path) -> None:
    (path := scratch / "proposed.toml").write_text(printed_by("propose", EXAMPLES_FOLDER / "travel_mode.csv"), "utf-8")
    require_near("The number of choices", figures_from("estimate", path)["choices"], 210, 0)


def _compare(scratch: Path) -> None:
    plain = saved(scratch, "logit").replace(scratch / "plain.toml")
    (test,) = figures_from("compare", plain, saved(scratch, "nests", name="Nested"))["tests"]
    require(test["kind"] == "likelihood-ratio" and test["p"] < 0.01, f"The nest was not found: {test}.")


def _forecast(scratch: Path) -> None:
    model = saved(scratch, "logit", scenarios={"closed": {"remove": ["C"]}})
    require_near("A's share", figures_from("forecast", model)["scenarios"]["closed"]["shares"]["A"], 0.5, 0.05)


def _simulate_market(scratch: Path) -> None:
    model = saved(scratch, "WTP space", markets={"today": {"products": _PRODUCTS, "focus": "fast"}})
    market = figures_from("forecast", model, "--simulator", path := scratch / "simulator.xlsx")["markets"]["today"]
    require_near("The fast product's share", share := market["shares"]["fast"], 0.52, 0.08)
    require(market["focus"]["curve"], "There is no price curve.")
    first_sheet = text_of(path, "xl/worksheets/sheet1.xml")
    require("<f>" in first_sheet and f"<v>{str(share)[:4]}" in first_sheet, "No formula of the simulator gives it.")


def _save_tastes(scratch: Path) -> None:
    printed_by("estimate", saved(scratch, "WTP space"), "--tastes", path := scratch / "tastes.xlsx")
    require_near("The number of people", len(read_table(path.read_bytes())), PEOPLE, 0)


def _design(path: Path) -> None:
    found = figures_from("design", saved(path.parent, "logit", data={}, design=_DESIGN), "--output", path)
    require_near("The D-error", found["d_error"], 0.25, 0.1)
    require_file(path)


def _design_items(scratch: Path) -> None:
    (path := scratch / "items.toml").write_text('format = 1\n[design]\nrows = 5\nitems = ["a", "b", "c", "d", "e"]\n')
    shown = [item for name, items in figures_from("design", path)["design"].items() if "item" in name for item in items]
    require({shown.count(item) for item in shown} == {4}, f"The items are not shown equally often: {shown}.")


def _simulate(scratch: Path) -> None:
    model = saved(scratch, "logit", data={}, design=_DESIGN)
    printed_by("simulate", model, "--output", path := scratch / "simulated.xlsx")
    _require_value(saved(scratch, "logit"), "--data", path)


def _try_method(scratch: Path) -> None:
    (size,) = figures_from("trial", saved(scratch, "logit"), "--starts", "--replications", 20)["sizes"]
    require(size["surveys"] == 20 and not any(size["failed"].values()), f"Fits failed: {size['failed']}.")
    require_near("The bias", size["figures"][0]["bias"], 0, 0.15)


def command_checks(scratch: Path) -> Checks:
    yield "Propose a model, and estimate it", partial(_propose, scratch)
    yield "Join a survey's export to its design", partial(_propose_for_export, scratch)
    yield "Compare two models", partial(_compare, scratch)
    yield "Forecast a scenario", partial(_forecast, scratch)
    yield "Work out a market, and write its Excel simulator", partial(_simulate_market, scratch)
    yield "Write each person's tastes", partial(_save_tastes, scratch)
    for ending, name in FORMATS.items():
        yield f"Design a survey, and write it as {name}", partial(_design, scratch / f"cards{ending}")
    yield "Design the sets for a list of items", partial(_design_items, scratch)
    yield "Simulate answers to a design", partial(_simulate, scratch)
    yield "Try a method on simulated surveys", partial(_try_method, scratch)
