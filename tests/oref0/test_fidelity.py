"""The host gives what oref0 itself gives."""

import json

import pytest
from oref0.rig import DAY, Programs, beside_openaps, detail, steps_of, within_a_step

import cosim
from cosim.devices.controllers.oref0 import node


@pytest.fixture(scope="module")
def steps():
    return steps_of(DAY)


def test_the_day_has_microboluses_meals_a_suspension_and_autosens(steps):
    assert sum("units" in answer["decision"] for _, answer in steps) > 10
    assert max(answer["decision"].get("COB", 0) for _, answer in steps) > 30
    assert len({answer["autosens"]["ratio"] for _, answer in steps}) > 3
    assert [row[1] for row in steps[-1][0]["pump"]].count("resume") == 1


def test_it_equals_the_command_line_programs(steps, tmp_path):
    programs = Programs(tmp_path)
    fresh = [step for step in steps if step[0]["run_autosens"]]
    sampled = [
        fresh[4],  # too few readings for carbs on board or autosens
        next(s for s in fresh if any(row[1] == "resume" for row in s[0]["pump"])),
        next(s for s in fresh if s[0]["targets"]),
        next(s for s in fresh[14:] if "units" in s[1]["decision"]),
    ]
    for request, answer in sampled:
        ours = detail(request)
        programs.prepare(request, ours)
        assert programs.profile() == ours["profile"] | {"model": {}}
        assert programs.autosens() == answer["autosens"]
        theirs = programs.loop()
        assert theirs == {"iob": ours["iob"], "meal": ours["meal"], "decision": answer["decision"]}


def test_fast_equals_plain_at_every_step_of_a_day(steps):
    for request, answer in steps:
        plain = detail(request, fast=False)
        assert answer == {name: plain[name] for name in answer}


def test_fast_equals_plain_in_every_stage_when_much_goes_wrong():
    cgm = {"channel": "cgm.glucose"}
    scenario = DAY | {
        "start": "19:00",
        "duration": "9h",
        "controller": DAY["controller"] | {"curve": "bilinear", "dia": "3h"},
        "buses": {"radio": {"jitter": "20 s", "loss": "5%"}},
        "events": [
            {"at": "10 min", "suspend": "100 min"},
            {"at": "2h", "bolus": 2, "over": "1h"},
            {"at": "6h", "meal": 50},
            {"at": "400 min", "meal": 20},
            {"at": "8h", "clock_jump": "-1h", "device": "controller"},
        ],
        "faults": [
            {"kind": "drop", **cgm, "at": "4h", "for": "70 min"},
            {"kind": "set", **cgm, "value": "38 mg/dL", "at": "315 min", "for": "55 min"},
            {"kind": "duplicate", **cgm, "at": "7h", "for": "30 min"},
        ],
    }
    for request, _ in steps_of(scenario)[::2]:
        assert detail(request) == detail(request, fast=False)


SHORT = DAY | {"duration": "4h", "events": [{"at": "1h", "meal": 60}]}


def decisions(scenario):
    return json.dumps([answer for _, answer in steps_of(scenario)])


def test_the_time_zone_the_date_and_earlier_runs_change_nothing(monkeypatch):
    scenario = SHORT | {"faults": {"kind": "drop", "channel": "cgm.glucose", "at": "210 min"}}
    expected = decisions(scenario)
    assert "too old" in expected  # this reason spells out the time
    for zone, date in (("Asia/Tokyo", "1999-12-31"), ("America/St_Johns", "2040-03-11")):
        monkeypatch.setenv("TZ", zone)
        monkeypatch.setenv("LC_ALL", "de_DE.UTF-8")
        node.stop()
        assert decisions(scenario | {"start": f"{date} 06:00"}) == expected


@pytest.mark.parametrize("fast", [True, False])
def test_no_stage_reads_the_wall_clock(steps, fast):
    request = next(r for r, a in steps[90:] if r["run_autosens"] and a["autosens"]["ratio"] != 1)

    def outcome(days):
        def moved(value):
            if isinstance(value, dict):
                return {name: moved(item) for name, item in value.items()}
            if isinstance(value, list):
                return [moved(item) for item in value]
            return value + days * 86_400_000 if type(value) is int and value > 1e12 else value

        answer = detail(moved(request), fast)
        return answer["autosens"], answer["meal"]["mealCOB"], answer["decision"]["reason"]

    assert outcome(-9000) == outcome(0) == outcome(20_000)


def test_fast_equals_plain_on_records_that_are_out_of_order():
    late = {"kind": "shift", "channel": "pump.status", "message": "bolus_status", "value": "-7h"}
    jump = {"at": "13:00", "clock_jump": "2h", "device": "pump"}
    day = DAY | {"duration": "9h", "events": [*DAY["events"][1:3], jump]}
    for request, answer in steps_of(day | {"faults": late | {"at": "12:00", "count": 2}})[70::3]:
        plain = detail(request, fast=False)
        assert answer == {name: plain[name] for name in answer}


def test_openaps_agrees_with_it():
    scenario = DAY | {"duration": "12h", "controller": {"model": "openaps"}}
    pairs = beside_openaps(scenario | {"events": DAY["events"][1:3]})
    assert len(pairs) == 145
    assert sum(within_a_step(*pair) for pair in pairs) >= 0.99 * len(pairs)


def test_with_no_settings_it_runs_a_bundled_scenario_and_explains_itself():
    day = cosim.load("everyday/three-meals").replace({"controller": "oref0", "duration": "14h"})
    result = cosim.run(day)
    assert result.passed
    assert result.trace["controller_reason"].str.contains("minPredBG").mean() > 0.9
