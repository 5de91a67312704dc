"""Simulated surveys in many shapes: each is proposed rightly, or the doubt is raised."""

import numpy as np
import pytest
from survey_shapes import outcome, simulated

from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.data.detect.review.layouts import read_layout
from worthwhile.engine.model.edit.proposal.first_model import propose


@pytest.mark.parametrize("seed", [*range(18), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(18, 36))])
def test_no_shape_is_wrong_in_silence(seed):
    survey = simulated(seed)
    verdict, reason = outcome(survey)
    # Nothing tells a meaningless name to be money, nor a lone offer's attributes from its reader's traits.
    is_open = survey.shape["language"] == "meaningless" or (survey.shape["layout"], survey.shape["person"]) == (
        "profile",
        "none",
    )
    assert verdict in ("right", "right, with a question", *["asked about"] * is_open), reason


def test_150_attributes_of_9_levels_are_proposed_whole():
    rng = np.random.default_rng(0)
    table = {
        "task": np.arange(1800) // 3,
        "alt": np.arange(1800) % 3,
        "choice": np.eye(3)[rng.integers(0, 3, 600)].ravel(),
    }
    dataset = from_frame(table | {f"a{k}x": rng.integers(1, 10, 1800) for k in range(150)})
    assert len(propose(dataset, read_layout(dataset)).parameters) == 150 * 8
