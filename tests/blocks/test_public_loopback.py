"""What a notebook calls."""

import io

import numpy as np
import pytest
from gnuradio import thpofdma
from matplotlib.image import imread

H = thpofdma.Scenario(16, 2, 4, 2.5e6, n_users=2).draw(0)
PLAN = thpofdma.allocate(H, mse=[0.1, 0.3])


def test_it_returns_results_and_a_figure_that_a_notebook_shows():
    result = thpofdma.loopback(PLAN, H, symbols=500)
    assert [user.mse_measured for user in result.users] == pytest.approx([0.1, 0.3], rel=0.04)
    figure = thpofdma.plot_loopback(result)
    np.testing.assert_array_equal(figure.axes[2].lines[0].get_xdata(), result.users[1].soft.real)
    assert imread(io.BytesIO(figure._repr_png_())).std() > 0.05


def test_a_plan_misses_on_a_channel_that_has_moved():
    result = thpofdma.loopback(PLAN, H + 0.3 * H[::-1], symbols=200)
    assert not any(user.on_target for user in result.users)


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [((H, PLAN), "what `allocate` returns"), ((PLAN, H[:8]), "shape"), ((PLAN, H, 1e3), "whole")],
)
def test_bad_arguments_are_named(arguments, remedy):
    with pytest.raises(thpofdma.InputError, match=remedy):
        thpofdma.loopback(*arguments)
