"""How long the window takes to appear, and a plain logit to be fitted again in it after an edit."""

import json
import os
import sys
import tempfile
import time
from dataclasses import replace

from harness import SHARED, begin, timed


def measure() -> None:
    from PySide6.QtCore import QSettings
    from PySide6.QtWidgets import QApplication

    from worthwhile.gui import theme
    from worthwhile.gui.window import MainWindow

    application = QApplication([])
    theme.apply_theme(application, theme.LIGHT)
    window = MainWindow(QSettings(os.path.join(tempfile.gettempdir(), "unused.ini"), QSettings.Format.IniFormat))
    window.show()
    application.processEvents()

    def until_idle() -> float:
        started = time.perf_counter()
        while window.jobs.is_running():
            application.processEvents()
            time.sleep(0.001)
        application.processEvents()
        return time.perf_counter() - started

    refits = []
    if sys.argv[1] == "refit":
        window.files.open(SHARED / "cases" / "swissmetro_mnl.toml")
        until_idle()
        model = window.document.model
        for power in range(2, 8):  # each edit gives a kernel of another form
            car = replace(
                model.alternatives["car"], utility=f"{model.alternatives['car'].utility} + b_time^{power} / 99"
            )
            window.document.edit("Edit", replace(model, alternatives={**model.alternatives, "car": car}))
            window.estimator.estimate()
            refits.append(until_idle())
    print(json.dumps({"refits": sorted(refits)}), flush=True)
    os._exit(0)


def main() -> None:
    begin()
    os.environ.update(QT_QPA_PLATFORM="offscreen", WORTHWHILE_CACHE="", OPENBLAS_NUM_THREADS="1")
    bare = timed(
        sys.executable, "-c", "import numpy, PySide6.QtWidgets as w; w.QApplication([]); print('{}')", repeats=5
    )
    shown = timed(sys.executable, __file__, "show", repeats=5)
    print(f"The window appears in {shown.seconds:.2f} s; Python with Qt and numpy alone takes {bare.seconds:.2f} s")
    refits = timed(sys.executable, __file__, "refit").result["refits"]
    print(f"Swissmetro's logit, from the click to the tables after an edit: {refits[len(refits) // 2]:.2f} s")


if __name__ == "__main__":
    measure() if sys.argv[1:] else main()
