from dataclasses import replace

import numpy as np
import pandas as pd
from surveys import answered, tables
from threadpoolctl import threadpool_info, threadpool_limits

from worthwhile.engine import api, estimate
from worthwhile.engine.analysis.analyse import analyse


def test_a_result_as_a_frame_has_every_figure_and_interval():
    content = tables(values={"time": {"formula": "b_time / b_cost", "unit": "per minute"}})
    result = estimate(content, pd.DataFrame(answered()), intervals=["delta", "fieller"])
    frame, value = result.to_frame().set_index(["kind", "name"]), result.values["time"]
    assert frame.loc["parameter"].robust_se.to_dict() == {k: v.robust_se for k, v in result.parameters.items()}
    row = frame.loc["value", "time"]
    assert (row.estimate, row.unit) == (value.estimate, "per minute")
    assert (row.fieller_low, row.fieller_high) == value.intervals["fieller"]
    assert frame.loc["parameter"].delta_low.isna().all()
    assert frame.attrs["converged"] is True

    unbounded = replace(value, se=None, intervals={"delta": None, "fieller": (0.1, None)})
    row = replace(result, values={"time": unbounded}).to_frame().iloc[-1]
    np.testing.assert_array_equal(
        [row.se, row.delta_high, row.fieller_low, row.fieller_high], [np.nan, np.nan, 0.1, np.inf]
    )


def test_numpy_has_one_thread_during_an_estimate_and_its_own_after(monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    during = []
    monkeypatch.setattr(api, "analyse", lambda *inputs: during.append(threads()) or analyse(*inputs))
    with threadpool_limits(2, "blas"):
        before = threads()
        assert estimate(tables(), answered()).converged
        assert (during, threads()) == ([{1} if before else set()], before)
