import zipfile

import numpy as np
import pandas as pd
import pytest
import rdata
from PySide6.QtWidgets import QApplication, QWidget
from surveys import answered
from workbooks import xlsx

from worthwhile.engine.data.read.reading import Reading
from worthwhile.gui.state.jobs import Jobs


def rows_of(table):
    return [list(table), *zip(*(np.asarray(cells).tolist() for cells in table.values()), strict=True)]


def test_a_sheet_is_chosen_in_the_preview_and_kept_in_the_project(user, tmp_path):
    rows = rows_of(answered())
    (tmp_path / "waves.xlsx").write_bytes(xlsx({"Main": rows[:301], "Pilot": rows[:101]}))
    user.open(tmp_path / "waves.xlsx")
    assert "300 rows" in user.words()
    user.choose("Sheet", "Pilot")
    user.wait()
    user.click("Use this table")
    user.wait()
    user.main_menu("File", "Save project")
    user.pick_file(tmp_path / "waves.worthwhile")
    user.open(tmp_path / "waves.worthwhile")
    assert (user.window.document.model.data.reading.sheet, len(user.window.document.dataset)) == ("Pilot", 100)


def test_a_refused_file_opens_once_its_header_and_decimal_mark_are_set(user, tmp_path):
    body = "".join(f"{1 + k % 2};1,{k}00;2,{9 - k}00\n" for k in range(10))
    (tmp_path / "sent.csv").write_text(f"2024;2024;2024\n1;2;3\nchoice;cost1;cost2\n{body}")
    user.open(tmp_path / "sent.csv")
    assert "starts with numbers" in user.words()
    assert not user.front.ok.isEnabled()
    user.choose("Header row", "3:")
    user.wait()
    assert "ambiguous-number" in user.codes()
    user.choose("Decimal mark", "Point")
    user.wait()
    user.click("Use this table")
    user.wait()
    document = user.window.document
    assert document.model.data.reading == Reading(header_row=3, decimal="point")
    assert document.dataset.columns["cost1"].numbers[2] == 1200
    user.click("How the file is read")
    user.wait()
    user.choose("Decimal mark", "Comma")
    user.wait()
    user.click("Use this table")
    assert document.dataset.columns["cost1"].numbers[2] == 1.2


def test_a_pasted_table_has_its_missing_codes_declared_by_clicking(user):
    body = "".join(f"{1 + k % 2}\t{k}\t{9 - k}\t{30 + k if k else -999}\n" for k in range(10))
    QApplication.clipboard().setText(f"choice\tcost1\tcost2\tage\n{body}")
    user.click("Paste a table")
    user.wait()
    assert "'age' holds -999" in user.words()
    user.click("Declare as missing")
    user.wait()
    assert "suspect-missing-code" not in user.codes()
    user.click("Missing codes")
    user.choose("In", "cost1")
    user.type("Codes", "8, 9")
    assert "-999 in age, 8; 9 in cost1" in user.words()
    assert [int(column.missing.sum()) for column in user.window.document.dataset.columns.values()] == [0, 2, 0, 1]
    QApplication.clipboard().clear()


def test_a_result_points_out_a_missing_code_and_declares_it(user, tmp_path):
    body = "".join(f"{1 + (k % 3 == 0)},{k % 7 + 1 if k else 99999},{k % 5 + 1}\n" for k in range(40))
    (tmp_path / "coded.csv").write_text(f"choice,cost1,cost2\n{body}")
    user.open(tmp_path / "coded.csv")
    user.click("Confirm")
    user.estimate()
    user.click("Declare as missing")
    assert user.window.document.model.data.missing == {"cost1": (99999,)}


@pytest.mark.parametrize("name", ["waves.RData", "waves.zip"])
@pytest.mark.slow
def test_a_table_is_chosen_among_those_of_a_workspace_or_a_zip_file(user, tmp_path, name):
    frame = pd.DataFrame(answered()).astype(float)
    waves = {"main.csv": frame[:300], "pilot.csv": frame[:100]}
    if name.endswith(".zip"):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for key, wave in waves.items():
                archive.writestr(key, wave.to_csv(index=False))
    else:
        rdata.write_rda(tmp_path / name, waves)
    user.open(tmp_path / name)
    assert "300 rows" in user.words()
    user.choose("Sheet", "pilot")
    user.wait()
    user.click("Use this table")
    user.wait()
    assert (user.window.document.model.data.reading.sheet, len(user.window.document.dataset)) == ("pilot.csv", 100)


def test_a_panic_while_reading_ends_in_a_message(qtbot):
    def panic(_):
        raise BaseException("index out of bounds")

    qtbot.addWidget(holder := QWidget())
    jobs = Jobs(holder)
    with qtbot.waitSignal(jobs.failed) as heard:
        jobs.start("open", "Opening", panic, pytest.fail)
    assert heard.args[0].code == "internal-error"
