"""The actor around the rules."""

from math import nan

import pytest
from controllers.bench import Bench

from cosim.devices.controllers.openaps.rules import Reason
from cosim.kernel.clock import HOUR_MS, MINUTE_MS
from cosim.kernel.messages import BasalStatus, Bolus, SetBasal
from support import problems, run


def rising(**keys):
    """A high temp starts with the second reading, at 5 min."""
    bench = Bench("openaps", **keys)
    bench.read(0, 300, 305)
    return bench


@pytest.mark.parametrize(
    ("keys", "rate_u_h"),
    [
        ({}, 3),
        ({"max_basal": "2 U/h"}, 2),
        ({"max_daily_safety_multiplier": 10}, 4),
        ({"current_basal_safety_multiplier": 1.5}, 1.5),
        ({"schedule": ((0, 1.0), (HOUR_MS, 1.2))}, 3.6),
        ({"max_iob": "0.5 U"}, 2),
        ({"max_iob": 0}, 1),
    ],
)
def test_the_lowest_limit_binds(keys, rate_u_h):
    assert rising(**keys).temps == [(5, rate_u_h, 30)]


def test_limits_follow_a_new_scheduled_basal():
    bench = Bench("openaps")
    bench.send(0, "user.pump", SetBasal(0, 0.5))
    bench.read(0, 300, 305)
    assert bench.rates == [1.5]


def test_the_persons_own_bolus_counts_as_in_oref0():
    bench = Bench("openaps", target="100 mg/dL", max_iob=4)
    bench.send(0, "user.bolus", Bolus(0, 3))
    bench.read(55, 149, 150)
    # With no older readings, the long average is 0, which this case does not use.
    assert bench.controller.decision == (Reason.LOW, 0, 60, 64)


def test_when_readings_stop_a_high_temp_is_replaced_once():
    bench = rising()
    bench.wait(600)
    assert bench.temps == [(5, 3, 30), (18, 1, 30)]
    assert bench.controller.decision.reason is Reason.STALE_READING


def test_when_readings_stop_a_long_suspension_is_shortened():
    bench = Bench("openaps")
    bench.read(0, 60, 45)
    bench.wait(600)
    assert bench.temps[-2][2] > 60
    assert bench.temps[-1] == (18, 0, 30)


def test_a_lost_fall_back_is_repeated():
    bench = rising(pump=False)
    bench.send(5, "pump.status", BasalStatus(5 * MINUTE_MS, 3.0, 1.0, 30 * MINUTE_MS, 1))
    bench.wait(600)
    assert bench.temps[1:] == [(minute, 1, 30) for minute in (18, 23, 28, 33)]


@pytest.mark.parametrize(("value", "stamp_min"), [(0, None), (nan, None), (305, 5)])
def test_the_last_good_reading_serves_until_it_is_stale(value, stamp_min):
    bench = rising()
    bench.read(10, *[value] * 6, stamp_min=stamp_min)
    assert next(minute for minute, rate_u_h, _ in bench.temps if rate_u_h != 3) == 18


def test_a_reading_from_the_future_does_not_block_later_ones():
    bench = rising()
    bench.read(10, 310, stamp_min=1000)
    bench.read(15, 315)
    assert bench.temps == [(5, 3, 30), (10, 1, 30), (15, 3, 30)]


def test_a_silent_pump_gets_no_more_than_the_basal_until_it_answers():
    bench = rising(pump=False)
    bench.read(10, 310, 315, 320, 325)
    assert bench.rates == [3, 3, 3, 1, 1]
    assert bench.controller.decision.reason is Reason.PUMP_SILENT
    bench.send(26, "pump.status", BasalStatus(26 * MINUTE_MS, 1.0, 1.0, 0, 0))
    bench.read(30, 330)
    assert bench.rates[-1] == 3


def test_an_overtaken_status_is_ignored():
    bench = rising()
    bench.send(6, "pump.status", BasalStatus(0, 1.0, 1.0, 0, 0))
    bench.read(10, 310)
    assert bench.temps == [(5, 3, 30)]


def test_a_clock_that_is_set_back_does_not_prolong_a_zero_temp():
    low = {"kind": "set", "channel": "cgm.glucose", "value": "50 mg/dL", "at": "1h", "for": "1h"}
    jump = {"at": "90 min", "clock_jump": "-12h", "device": "controller"}
    trace = run(duration="8h", controller="openaps", faults=[low], events=[jump]).trace
    basal_u_h = trace.set_index("time_min").basal_delivered_u_h
    assert basal_u_h[85] == 0
    assert (basal_u_h.loc[130:470] > 0).all()  # it is cut to 30 min, once


def test_a_short_dia_is_raised_with_a_warning():
    assert "raised dia to 5 h" in next(iter(Bench("openaps", dia="3h").sim.warnings))
    assert not Bench("openaps", dia="3h", curve="bilinear").sim.warnings


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({"peak": "45 min"}, "from 50 to 120 min"),
        ({"peak": "110 min", "curve": "ultra-rapid"}, "from 35 to 100 min"),
        ({"peak": "60 min", "curve": "bilinear"}, "follows from 'dia'"),
        ({"curve": "rapid-actign"}, "rapid-acting"),
        ({"max_iob": -1}, "negative"),
    ],
)
def test_bad_settings_are_refused(keys, text):
    assert text in problems(controller={"model": "openaps", **keys})


def test_checking_its_settings_does_not_load_numba(python):
    code = (
        "import sys; from cosim.devices.controllers.openaps import OpenAps;"
        "OpenAps.Settings.model_validate({'model': 'openaps'}); print('numba' in sys.modules)"
    )
    assert python(code) == "False"
