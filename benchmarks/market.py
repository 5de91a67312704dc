"""How long an edit of a market takes to show its shares, with their intervals, in the window."""

import json
import os
import sys
import tempfile
import time

from harness import SHARED, begin, timed

CASES = {
    "Hay fever, logit": SHARED / "samples" / "products" / "importance-package-market" / "model.toml",
    "Swissmetro, logit": SHARED / "cases" / "swissmetro_mnl.toml",
    "Electricity, six random tastes": SHARED / "cases" / "electricity_mixed.toml",
    "Electricity, six correlated tastes": SHARED / "cases" / "electricity_correlated.toml",
}
EDITS = 21


def measure(path: str) -> None:
    from pathlib import Path

    from PySide6.QtCore import QSettings, Qt
    from PySide6.QtWidgets import QApplication

    from worthwhile.gui import theme
    from worthwhile.gui.window import MainWindow

    application = QApplication([])
    theme.apply_theme(application, theme.LIGHT)
    window = MainWindow(QSettings(os.path.join(tempfile.gettempdir(), "unused.ini"), QSettings.Format.IniFormat))
    window.resize(1366, 768)
    window.show()

    def until_idle() -> None:
        application.processEvents()
        while window.jobs.is_running():
            application.processEvents()
            time.sleep(0.001)
        application.processEvents()

    window.files.open(Path(path))
    until_idle()
    window.estimator.estimate()
    until_idle()
    window.rail.setCurrentItem(window.rail.findItems("Forecast", Qt.MatchFlag.MatchExactly)[0])
    page = window.pages.forecast
    page.parts.setCurrentIndex(0)
    until_idle()
    if not window.document.model.outputs.markets:
        page.market.new.click()
        until_idle()
    grid, seconds = page.market.grid, []
    row = max(k for k in range(grid.rowCount()) if grid.item(k, 1).flags() & Qt.ItemFlag.ItemIsEditable)
    amount = float(grid.item(row, 1).text())
    for k in range(1, EDITS + 1):
        before, started = page.market_results.exhibits.tables, time.perf_counter()
        grid.item(row, 1).setText(f"{amount + k / 100:.2f}")
        until_idle()
        seconds.append(time.perf_counter() - started)
        assert page.market_results.exhibits.tables != before
    print(json.dumps({"seconds": sorted(seconds)}), flush=True)
    os._exit(0)


def main() -> None:
    begin()
    os.environ.update(QT_QPA_PLATFORM="offscreen", OPENBLAS_NUM_THREADS="1")
    for name, path in CASES.items():
        seconds = timed(sys.executable, __file__, path).result["seconds"]
        print(f"{name}: {seconds[EDITS // 2]:.3f} s for the median edit, {seconds[-1]:.3f} s for the slowest")


if __name__ == "__main__":
    measure(sys.argv[1]) if sys.argv[1:] else main()
