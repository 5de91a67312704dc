import gc
import os
from pathlib import Path

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("WORTHWHILE_CACHE", str(Path(__file__).resolve().parents[1] / "build" / "kernels"))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
if os.name == "nt":
    os.environ.setdefault("QT_QPA_FONTDIR", os.path.expandvars(r"%SystemRoot%\Fonts"))

if (worker := os.environ.get("PYTEST_XDIST_WORKER")) and hasattr(os, "sched_setaffinity"):
    # With a core each, workers start no threads that would only wait for one another.
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, [cores[int(worker.removeprefix("gw")) % len(cores)]])

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_collection_finish():
    gc.freeze()  # as the program does: what has been imported is not searched for garbage again
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def shared():
    """The folder of public surveys and reference cases, which is not part of the project."""
    if not (SHARED / "cases").is_dir():
        pytest.skip("../shared, with the public surveys and reference cases, is absent")
    return SHARED


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"A skip fails under CI: {report.longrepr}"
    return report
