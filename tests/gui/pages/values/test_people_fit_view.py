import numpy as np
from surveys import MODES, answered, columns, write_csv

from worthwhile.engine import cli
from worthwhile.engine.project.archive import load_project, save_project


def test_those_who_answer_at_random_are_marked_on_the_values_page(user, tmp_path):
    table = answered(truth={"b_time": -0.12, "b_cost": -0.6}, table=columns(100, 14))
    table["choice"][:140] = np.random.default_rng(5).integers(1, 4, 140)
    table["choice"] = [MODES[int(code) - 1] for code in table["choice"]]
    user.open(write_csv(tmp_path / "survey.csv", table))
    user.click("Confirm")
    user.estimate()
    user.go("Values")
    user.tab("People")
    user.click("Check each person")
    user.wait()
    user.click("Who is marked")
    marked = {int(person) for person in user.table("People who are marked")}
    assert len(marked & set(range(10))) >= 8 > len(marked) - 4
    assert f"The {100 - len(marked)} not marked" in next(iter(user.table("Values with and without").values()))
    assert user.window.document.analysis.result.people == 100
    user.click("Export as CSV")
    user.pick_file(tmp_path / "people.csv")
    assert (tmp_path / "people.csv").read_text("utf-8-sig").count(",yes") == len(marked)

    save_project(user.window.document.work, tmp_path / "kept.worthwhile")
    (run,) = load_project(tmp_path / "kept.worthwhile").outcomes[0].studies.values()
    assert run.findings.figures["marked"] == len(marked)
    assert cli.run(["report", str(tmp_path / "kept.worthwhile"), "-o", str(tmp_path / "report.html")]) == 0
    assert "Values with and without those who are marked" in (tmp_path / "report.html").read_text("utf-8")
