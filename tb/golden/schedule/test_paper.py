from dataclasses import replace

import pytest

from tmahw_golden.config import make_config
from tmahw_golden.schedule.paper import CUTS, latency, schedule_of


@pytest.mark.parametrize("options", [{}, {"folded": False}, {"method": "dns"}, {"method": "fast"}], ids=str)
def test_every_size_keeps_the_formula_and_leaves_no_register_unplaced(options):
    for users in range(2, 33):
        config = make_config(users=users, antennas=users + 3, **options)
        schedule = schedule_of(config)
        assert schedule.slack >= 0
        for cut in filter(schedule.has_place_for, set(CUTS) - schedule.cuts):
            assert replace(schedule, cuts=schedule.cuts | {cut}).slack < 0
        if users >= 4:
            offset = {"tma": -2, "dns": -4, "fast": 4}[config.method]
            assert latency(config, 7, False) == 7 * (users + 1) + config.antennas + 2 * users + offset
