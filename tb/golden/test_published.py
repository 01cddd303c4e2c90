"""The paper's tables check each other, which catches a slip in copying them."""

import pytest

from tmahw_golden import published


def test_both_latency_tables_follow_from_eight_users():
    for (users, method, zeta), point in published.OPERATING_POINTS.items():
        assert point.latency == published.latency(method, 8, 128, point.iterations)
        follows = point.throughput_mbps == pytest.approx(48 * published.CLOCK_MHZ / point.latency, abs=0.02)
        assert follows == ((users, method, zeta) != (16, "tma", 0.5))


def test_throughput_per_lut_is_the_printed_one():
    printed = {"NSE": 4173, "GS": 2530, "CG": 6017, "OCD": 15597, "TMA": 6896}
    for name, design in published.DESIGNS.items():
        assert 1e6 * design.throughput_mbps / design.resources.lut == pytest.approx(printed[name], rel=0.01)


def test_operator_counts_are_the_sums_in_the_papers_proof():
    k = 11
    array_and_estimator = 2 * k**2 + 2 * k + 4 * k
    assert published.real_adders("dns", k) == array_and_estimator + 2 * k + 1
    assert published.real_adders("tma", k) == array_and_estimator + 10 * k + 12
    assert published.real_multipliers("dns", k) == array_and_estimator + 4 * k
    assert published.real_multipliers("tma", k) == array_and_estimator + 12 * k + 12
