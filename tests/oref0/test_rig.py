"""The checks of bin/oref0-pump-loop.sh, each with what happens without it."""

import numpy as np
import pytest

from cosim.kernel import messages as m
from support import run, sent

RISING = {"duration": "50 min", "events": [{"at": "0 min", "meal": 100, "announced": False}]}


def rig(faults=(), day=None, **keys):
    controller = {"model": "oref0", "enableSMB_always": True, "max_iob": 9, **keys}
    return run(**RISING | (day or {}), controller=controller, faults=list(faults))


def microboluses(result):
    return [at for at, _ in sent(result.world, "pump.command", m.Bolus)]


@pytest.mark.parametrize("period", ["30 s", "1 min", "3 min", "5 min", "15 min"])
def test_it_keeps_its_own_period_whatever_the_sensor(period):
    world = rig(day={"cgm": {"period": period}, "duration": "2h"}, enableSMB_always=False).world
    steps_min = np.diff([at_ms / 60_000 for at_ms, _ in world.sim.reasons])
    assert 4.5 <= steps_min.min() <= steps_min.max() <= 5.5
    assert steps_min.mean() == pytest.approx(5, abs=0.1)


def test_it_says_how_to_use_a_sensor_that_reads_each_minute():
    day = {"cgm": {"period": "1 min"}}
    assert "readings_every: 5 min" in rig(day=day).warnings[0]
    assert rig(day=day, readings_every="5 min").outcomes == rig().outcomes


@pytest.mark.parametrize(("offset", "is_set"), [("55 s", False), ("56 s", True), ("-56 s", True)])
def test_the_clock_is_set_from_55_s(offset, is_set):
    result = rig(day={"clocks": {"pump": {"offset": offset}}})
    assert len(sent(result.world, "pump.command", m.SetClock)) == is_set
    assert microboluses(result) == microboluses(rig())


@pytest.mark.parametrize(("offset", "loops"), [("89 s", True), ("90 s", False), ("-90 s", False)])
def test_there_is_no_loop_from_90_s(offset, loops):
    lost = {"kind": "drop", "channel": "pump.command", "message": "set_clock"}
    assert bool(microboluses(rig([lost], {"clocks": {"pump": {"offset": offset}}}))) == loops


def test_a_slow_radio_is_no_wrong_clock_but_gives_no_microbolus():
    result = rig(day={"buses": {"radio": {"latency": "70 s"}}})
    assert sent(result.world, "pump.command", m.SetClock | m.Bolus) == []
    assert sent(result.world, "pump.command", m.TempBasal)
    quick = rig(day={"buses": {"radio": {"latency": "2 s"}}})
    assert len(microboluses(quick)) == len(microboluses(rig())) - 1  # the last is past the end


def test_no_decision_while_a_record_cannot_be_had():
    lost = {"kind": "drop", "channel": "pump.status", "message": "bolus_status"}
    result = rig([lost])
    assert len(microboluses(result)) == 1
    assert "waiting for the pump's history" in result.trace.controller_reason[8]
    assert len(microboluses(rig([lost], read_history=False))) > 3


def test_a_temp_that_is_lost_once_is_sent_again():
    lost = {"kind": "drop", "channel": "pump.command", "message": "temp_basal", "count": 1}
    assert rig([lost]).outcomes == pytest.approx(rig().outcomes)


def test_no_microbolus_if_the_reservoir_disagrees():
    # Every second report is the one that follows a decision.
    less = {"kind": "sub", "channel": "pump.status", "message": "pump_report", "field": "reservoir"}
    at_min = microboluses(rig())[0]
    fault = less | {"value": "0.2 U", "at": f"{at_min} min", "nth": 2}
    day = {"pump": {"reservoir": 100}}
    assert microboluses(rig([fault], day))[0] == at_min + 1
    assert microboluses(rig([fault], day, verify_reservoir=False))[0] == at_min
    assert microboluses(rig([fault | {"value": "0.09 U"}], day))[0] == at_min


def test_it_waits_for_a_bolus_to_end():
    at_min = microboluses(rig())[0]
    events = [*RISING["events"], {"at": f"{at_min - 3.5} min", "bolus": 0.1}]
    day = {"pump": {"model": "generic", "bolus_speed": "1.5 U/h"}, "events": events}
    assert microboluses(rig(day=day))[0] == at_min + 1
    assert microboluses(rig(day=day, verify_status=False))[0] == at_min


def test_a_coarse_pump_still_confirms_its_temps():
    pump = {"model": "generic", "basal_step": 0.25, "bolus_step": 0.25}
    result = rig(day={"pump": pump})
    assert microboluses(result)
    assert "does not run" not in " ".join(result.trace.controller_reason)
    assert {c.amount_u % 0.25 for _, c in sent(result.world, "pump.command", m.Bolus)} == {0}


def test_it_cannot_resume_a_pump_that_has_expired():
    result = rig(day={"pump": {"life": "2 min"}}, unsuspend_if_no_temp=True)
    assert "resume" not in result.journal.what.tolist()
