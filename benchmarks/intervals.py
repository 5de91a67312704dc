"""The simulated interval against plain numpy: 50,000 draws × 710 people, the joint example's overall values, all
four rules. It then runs the job in the window, segments too, and times the longest pause of the event loop."""

import os
import sys
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

import numpy as np

from worthwhile.engine.analysis.analyse import Analysis, analyse
from worthwhile.engine.analysis.wtp.inference import IntervalOptions, estimate_values
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.project.examples import examples

DRAWS, BLOCK = 50_000, 500


def marginal_utilities(b: dict, x: dict) -> dict:
    """The paper's table 1, written out by hand: (numerator, denominator, people counted) for each value."""
    car, everybody = (b["b_cost"] + b["b_cost_x_male"] * x["male"]) / x["g"], slice(None)
    bus = car + b["b_cost_x_frequency_sp"] * x["frequency_bus"] / x["g"]
    minute, drivers = 60 * (b["b_time"] + b["b_time_x_worker"] * x["worker"]), x["has_car"] == 1
    frequency = b["b_frequency"] + b["b_frequency_x_over35"] * x["over35"]
    return {
        "time_driver": (minute, car, drivers),
        "time_passenger": (minute, car, everybody),
        "time_bus": (minute, bus, everybody),
        "walk": (60 * (b["b_walk_rp"] + b["b_walk_x_north_rp"] * x["north"]), bus, everybody),
        "frequency": (-frequency - b["b_cost_x_frequency_sp"] * x["cost_bus"] / x["g"], bus, everybody),
        "comfort_low": (b["b_comfort_low_sp"] + 0 * bus, bus, everybody),
        "comfort_high": (-b["b_comfort_high_sp"] + 0 * bus, bus, everybody),
        "parking": ((b["b_parking"] + b["b_parking_x_mandatory"] * x["mandatory"]) / x["g"], car, drivers),
    }


def baseline(analysis: Analysis) -> dict:
    estimates, table = analysis.fit.estimates, analysis.fit.likelihood.sample.frame.dataset.columns
    x = {name: column.numbers[table["source"].matches("revealed") == 1] for name, column in table.items()}
    thetas = np.random.default_rng(0).multivariate_normal(estimates.values, estimates.robust, DRAWS)
    near = (np.abs(thetas - estimates.values) <= 2 * np.sqrt(np.diag(estimates.robust))).all(axis=1)
    means = {name: [] for name in marginal_utilities(estimates.by_name, x)}
    for block in np.split(thetas, DRAWS // BLOCK):
        b = dict(zip(estimates.names, block.T[:, :, None], strict=True))
        for name, (above, below, people) in marginal_utilities(b, x).items():
            values, right = (above / below)[:, people], ((above < 0) & (below < 0))[:, people]
            with np.errstate(invalid="ignore"):
                means[name].append([values.mean(axis=1), (values * right).sum(axis=1) / right.sum(axis=1)])
    bounds = {}
    for name, blocks in means.items():
        plain, signed = np.concatenate(blocks, axis=1)
        third = signed[near & np.isfinite(signed)]
        lower, middle, upper = np.quantile(third, [0.25, 0.5, 0.75])
        rules = (plain, plain[near], third, third[np.abs(third - middle) <= 2 * (upper - lower) / 1.349])
        bounds[name] = [np.quantile(values, [0.025, 0.975]) for values in rules]
    return bounds


def longest_pause() -> float:
    from PySide6.QtCore import QSettings
    from PySide6.QtWidgets import QApplication

    from worthwhile.gui import theme
    from worthwhile.gui.window import MainWindow

    application = QApplication([])
    theme.apply_theme(application, theme.LIGHT)

    def pauses() -> list[float]:
        found = [0.0]
        while window.jobs.is_running():
            started = time.perf_counter()
            application.processEvents()
            found.append(time.perf_counter() - started)
            time.sleep(0.005)
        return found

    with tempfile.TemporaryDirectory() as folder:
        window = MainWindow(QSettings(str(Path(folder) / "settings.ini"), QSettings.Format.IniFormat))
        window.resize(1366, 768)
        window.show()
        window.files.open_example(examples()["joint"])
        pauses()
        window.go("Values")
        pauses()
        tabs = window.pages.values.view.tabs
        tabs.setCurrentIndex([tabs.tabText(k) for k in range(tabs.count())].index("Intervals"))
        application.processEvents()
        if not window.jobs.is_running():
            sys.exit("The Intervals tab started no job, so there is no pause to measure.")
        return max(pauses())


def main() -> None:
    project = examples()["joint"].open()
    analysis = analyse(project.models[0], project.dataset(project.models[0]))
    options, fit = IntervalOptions(methods=("simulated",), draws=DRAWS), analysis.fit
    quantities = [quantity for quantity in analysis.quantities if not quantity.is_part]  # the baseline has no segments
    started = time.perf_counter()
    ours = estimate_values(quantities, fit.estimates, fit, options, Runner())
    halfway = time.perf_counter()
    theirs = baseline(analysis)
    own, plain = halfway - started, time.perf_counter() - halfway
    gap = max(
        np.abs(np.subtract((stages[-1].low, stages[-1].high), bounds)).max() / np.ptp(bounds)
        for found in ours
        for stages, bounds in zip(found.trace.stages.values(), theirs[found.name], strict=True)
    )
    print(f"{len(ours)} values: Worthwhile {own:.2f} s, plain numpy {plain:.2f} s: {plain / own:.1f} times faster")
    print(f"The two sets of bounds, from different draws, differ by at most {gap:.1%} of an interval's width")
    print(f"Longest pause of the window while the plots fill: {1000 * longest_pause():.0f} ms")


if __name__ == "__main__":
    main()
