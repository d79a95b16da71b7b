"""The joint search's optima and bounds, against brute force."""

import pytest

from brute_force import best_joint
from cases import tiny_joint
from route_searches import assert_bounded, assert_proven, searched


@pytest.mark.parametrize("seed", range(11))
def test_joint_designs(seed):
    data = tiny_joint(seed)
    assert_proven(searched(data), best_joint(data))


@pytest.mark.parametrize("seed", range(3))
def test_the_joint_bound_for_three_sectors(seed):
    data = tiny_joint(seed)
    data["sectors"] |= {"count": 3, "taskload_balance": 0.3, "area_balance": 0.7}
    assert_bounded(searched(data), best_joint(data))
