"""The colours of the safety discs."""

import numpy as np
import pytest

from safecov_ros.report import palette


@pytest.mark.parametrize(
    "eye",
    [  # linear RGB as seen without L, M or S cones, and without any colour
        [[0.112, 0.888, 0], [0.112, 0.888, 0], [0.004, -0.004, 1]],
        [[0.293, 0.707, 0], [0.293, 0.707, 0], [-0.022, 0.022, 1]],
        [[1, 0.145, -0.145], [0, 0.859, 0.141], [0, 0.859, 0.141]],
        [[0.2126, 0.7152, 0.0722]] * 3,
    ],
    ids=["protan", "deutan", "tritan", "grey"],
)
def test_the_margin_s_colours_stay_apart_for_the_colour_blind(eye):
    colours = np.array([palette.rgb(c) for c in (palette.CLEAR, palette.NEAR, palette.BREACH)])
    seen = np.clip((colours / 255) ** 2.2 @ np.transpose(eye), 0, 1) ** (1 / 2.2)
    assert np.linalg.norm(seen - np.roll(seen, 1, axis=0), axis=1).min() > 0.25
