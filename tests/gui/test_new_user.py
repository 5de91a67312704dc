"""From a file that the program has not seen to a willingness to pay, and on to a Word report."""

import docx
from clicking import LEFT, Counter, visible
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QTreeView
from surveys import TRUTH


def test_a_raw_file_gives_a_value_with_its_interval_in_ten_clicks_and_no_typing(user, survey):
    QApplication.instance().installEventFilter(counter := Counter())
    user.click("Open a survey")
    (dialog,) = visible(user.window, QFileDialog)
    dialog.setDirectory(str(survey.parent))  # where it opens is the system's affair
    view = dialog.findChild(QTreeView, "treeView")
    files = view.model()
    user.wait(lambda: any(files.index(k, 0, view.rootIndex()).data() == survey.name for k in range(9)))
    found = next(index for k in range(9) if (index := files.index(k, 0, view.rootIndex())).data() == survey.name)
    QTest.mouseClick(view.viewport(), LEFT, pos=view.visualRect(found).center())
    user.click("Open")
    user.wait()
    user.click("Confirm")
    user.estimate()
    low, high = (user.read("Willingness to pay", "time", end) for end in ("95% from", "to"))
    QApplication.instance().removeEventFilter(counter)
    assert low < TRUTH["b_time"] / TRUTH["b_cost"] < high
    assert [len(times) for times in counter.seen.values()] == [5, 0]

    user.go("Report")
    user.wait()
    user.click("Word")
    user.click("Save as it is")
    user.pick_file(survey.with_name("report.docx"))
    cells = [
        cell.text for table in docx.Document(survey.with_name("report.docx")).tables for cell in table.rows[1].cells
    ]
    assert f"{low:.2f}" in [cell.partition(" ")[0] for cell in cells]
