"""How the incidents are written: errors, keys without effect, the run-in, and one instant."""

import pickle

import pytest

import cosim
from cosim.design.fault_templates import templates
from cosim.kernel import messages as m
from support import day, problems, rates, received, run, sent


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"events": {"at": "1h", "delete_entry": "x"}}, "give its meal or 'enter_carbs' a 'name'"),
        (
            {
                "events": [
                    {"at": "1h", "edit_entry": "x", "carbs": 1},
                    {"at": "2h", "meal": 5, "name": "x"},
                ]
            },
            "made only after this",
        ),
        ({"events": [{"at": "1h", "enter_carbs": 5, "name": "x"}] * 2}, "two entries are named"),
        ({"events": {"at": "1h", "edit_entry": "x"}}, "say what changes"),
        ({"events": {"at": "1h", "meal": 5, "name": "x", "announced": False}}, "has none"),
        ({"events": {"at": "1h", "do": "refill", "enter": True}}, "only with 'do: fingerstick'"),
        ({"events": {"at": "1h", "injection": 5, "insulin": "glargine"}}, "'long-acting'?"),
        ({"events": {"at": "1h", "glucagon": "1 mg"}}, "no patient model here has glucagon"),
        ({"events": {"at": "1h", "signal_loss": "1h", "source": "b"}}, "only one sensor"),
        ({"cgm": ["ideal", {"model": "breton", "period": 5}]}, "cgm.1.period"),
        ({"cgm": ["ideal"] * 5}, "from 1 to 4 sensors"),
        ({"pump": {"temp_restarts_pulse": True}}, "no effect without 'pulse'"),
        ({"controller": {"model": "pid", "target": {"6": "99 mg/dL"}}}, "expected a clock time"),
        (
            {"controller": {"model": "pid", "target": {"06:00": 99}}},
            "target.06:00: 99 is ambiguous",
        ),
        ({"run_in": "15 days"}, "at most 14 d"),
        ({"meter": {"model": "generic", "lowest": "700 mg/dL"}}, "must be below 'highest'"),
    ],
)
def test_bad_input(keys, cause):
    assert cause in problems(**keys)


def oref0(**keys):
    return {"controller": {"model": "oref0", **keys}}


@pytest.mark.parametrize(
    ("key", "inert", "mended"),
    [
        (
            "controller.retry_after",
            {"controller": {"model": "pid", "retry_after": "5 s"}},
            {"controller.retries": 1},
        ),
        (
            "controller.max_basal",
            {"controller": {"model": "openaps", "max_basal": 9}},
            {"controller.max_basal": 3},
        ),
        (
            "controller.target",
            {"controller": {"model": "basal-bolus", "target": "99 mg/dL"}},
            {"events": {"at": "1h", "meal": 9}},
        ),
        ("controller.smbinterval", oref0(SMBInterval=5), {"controller.enableSMB_always": True}),
        (
            "controller.exercise_mode",
            oref0(exercise_mode=True),
            {"events": {"at": "1h", "temp_target": "150 mg/dL", "for": "1h"}},
        ),
        ("controller.autosens_min", oref0(autosens_min=0.5) | {"duration": "3h"}, {"run_in": "6h"}),
        (
            "controller.a52_risk_enable",
            oref0(A52_risk_enable=True),
            {"controller.A52_risk_enable": False},
        ),
        ("cgm.age", {"cgm": {"age": "1h"}}, {"cgm.warm_up": "2h"}),
        ("pump.alarm_repeat", {"pump": {"alarm_repeat": "9 min"}}, {"pump.life": "1h"}),
        ("meter.model", {"meter": "generic"}, {"events": {"at": "1h", "do": "calibrate"}}),
        (
            "person.rescue",
            {"person": {"rescue": True, "looks_every": "never"}},
            {"person.looks_every": "1h"},
        ),
        ("person.alarms", {"person": {"alarms": True}}, {"cgm.low_alarm": "70 mg/dL"}),
        (
            "patient.basal",
            {"patient": {"model": "mvp", "basal": 1}, "pump": {"basal_schedule": {"00:00": 2}}},
            {"pump": "ideal"},
        ),
        ("events.0.do", {"events": {"at": "1h", "do": "charge"}}, {"pump.battery": "9h"}),
        (
            "events.0.speed",
            {"patient": "uva-padova", "events": {"at": "1h", "meal": 9, "speed": "fast"}},
            {"patient": "mvp"},
        ),
        (
            "events.0.time_zone",
            {"events": {"at": "1h", "time_zone": "1h"}},
            {"pump.basal_schedule": {"00:00": 2}},
        ),
        ("clocks", {"clocks": {"cgm": {"offset": "1h"}}}, {"controller": "pid"}),
        (
            "faults.0.value",
            {"faults": {"kind": "shift", "channel": "pump.command", "value": "1h"}},
            {"faults.kind": "delay"},
        ),
    ],
)
def test_a_key_without_effect_is_a_warning(key, inert, mended):
    scenario = cosim.load(day(**inert))
    assert [problem.key for problem in scenario.warnings()] == [key]
    assert scenario.replace(mended).warnings() == []


def test_the_warning_has_its_line_and_reaches_the_result(cli, folder):
    (folder / "a.yaml").write_text(
        "duration: 1h\npatient: mvp\nevents:\n  - {at: 0:10, do: refill}\n"
    )
    assert "line 4: events.0.do: has no effect" in cli("check", "a.yaml").out
    assert "no 'reservoir'" in cosim.run("a.yaml").warnings[0]


def test_no_bundled_scenario_has_a_key_without_effect():
    loaded = {name: cosim.load(name) for name in cosim.available()["scenarios"]}
    found = {
        name: each.warnings() for name, each in loaded.items() if isinstance(each, cosim.Scenario)
    }
    assert {name: list(map(str, texts)) for name, texts in found.items() if texts} == {}


def test_values_that_oref0_replaces_are_warned_of():
    keys = oref0(enableSMB_always=True, maxUAMSMBBasalMinutes=0, SMBInterval=20)
    target = {"at": "0 min", "temp_target": "250 mg/dL", "for": "1h"}
    said = " ".join(run(**keys, duration="5 min", events=target).warnings)
    for words in ("uses 30 min", "SMBInterval from 1 to 10", "from 80 to 200"):
        assert words in said


@pytest.mark.parametrize("signal", ["low_alarm", "alarms"])
def test_a_requirement_on_an_alarm_that_cannot_sound_is_not_exercised(signal):
    require = {"never": f"{signal} > 0"}
    assert [c.code for c in run(require=require).caveats] == ["requirement_not_exercised"]
    assert run(require=require, cgm={"low_alarm": "60 mg/dL"}).status == "passed"


def test_a_schedule_is_part_of_the_meaning_and_can_be_sent_to_a_worker():
    def with_ratios(first, second):
        return cosim.load(
            day(patient={"model": "mvp", "carb_ratio": {"00:00": first, "12:00": second}})
        )

    assert len({with_ratios(5, 15), with_ratios(15, 5), with_ratios(10, 10)}) == 3
    assert with_ratios(10, 10) == cosim.load(day(patient={"model": "mvp", "carb_ratio": 10}))
    ratio = with_ratios(5, 15).patient.carb_ratio_g_u
    assert pickle.loads(pickle.dumps(ratio)).rows == ratio.rows


def test_a_search_takes_in_a_new_channel_only_where_it_is_used_or_named():
    def channels(named=None, **keys):
        return {
            each.channel for each in templates(cosim.load(day(controller="mpc", **keys)), named)
        }

    assert channels(events={"at": "1h", "override": "50%"}) - channels() == {"user.mode"}
    assert channels(["controller.carb_ratio"]) == {"controller.carb_ratio"}


def test_a_search_finds_the_wrong_setting_that_harms():
    search = {"faults": {"channels": "controller.carb_ratio", "max_count": 1}}
    keys = {"controller": "basal-bolus", "events": {"at": "1h", "meal": 60}, "search": search}
    found = cosim.falsify(day(**keys, require={"always": "glucose > 70 mg/dL"}), budget=100, jobs=1)
    assert found.findings[0].scenario.faults[0].channel == "controller.carb_ratio"


# The run-in


@pytest.mark.parametrize("model", ["mvp", "hovorka", "uva-padova", "neural"])
@pytest.mark.parametrize("controller", ["pid", "openaps", "mpc"])
def test_a_run_in_is_an_earlier_start_whose_beginning_is_left_out(model, controller):
    keys = {
        "patient": {"model": model, "sensitivity_schedule": {"03:00": "70%", "07:00": "100%"}},
        "cgm": "breton",
        "pump": {"model": "generic", "basal_schedule": {"05:00": 1.2, "07:30": 0.9}},
        "controller": controller,
        "monitors": "iob-limit",
        "person": {
            "meal_plan": {"at": "05:00", "meal": 30},
            "sleep": {"from": "05:30", "to": "06:30"},
            "rescue": True,
        },
        "events": {"at": "07:00", "meal": 40},
        "faults": {"kind": "hold", "channel": "cgm.glucose", "at": "06:00", "until": "06:40"},
    }
    late = run(**keys, start="06:00", duration="3h", run_in="2h")
    early = run(**keys, start="04:00", duration="5h").trace[24:].reset_index(drop=True)
    for name in late.trace.select_dtypes(float):
        assert late.trace[name].tolist() == pytest.approx(early[name].tolist(), nan_ok=True), name
    assert late.outcomes["carbs_g"] == early.carbs_g.sum()
    assert late.journal.time_min.min() == late.messages.sent_min.min() == 0


def test_a_run_in_uses_up_no_supplies_and_ends_on_a_reading():
    pump = {"reservoir": 100, "reservoir_left": "2%", "low_reservoir": 0, "life": "9h", "age": "6h"}
    keys = {"patient": {"model": "mvp", "basal": 1}, "run_in": "302 min"}
    assert rates(run(**keys, pump=pump).world) == [(0, 1), (120, 0)]
    world = run(**keys, pump=pump | {"reservoir_left": "90%"}).world
    assert rates(world) == [(0, 1), (180, 0)]
    assert sent(world, "cgm.glucose")[0][0] == 0


def test_a_made_up_reading_is_fresh_after_a_run_in():
    made_up = {"kind": "inject", "channel": "cgm.glucose", "value": "99 mg/dL", "at": "62 min"}
    require = {"always": "0 min <= cgm_age <= 5 min"}
    assert run(run_in="3h", faults=made_up, require=require).passed


# One instant


@pytest.mark.parametrize("order", [1, -1])
def test_what_a_stall_lets_go_meets_the_faults_of_that_instant(order):
    stall = {"kind": "stall", "channel": "cgm.glucose", "at": "10 min", "until": "22 min"}
    window = {"kind": "add", "channel": "cgm.glucose"}
    others = [
        window | {"value": "1 mg/dL", "at": "15 min", "until": "22 min"},
        window | {"value": "50 mg/dL", "at": "22 min"},
    ]
    world = run(faults=[stall, *others[::order]]).world
    batch = [r.glucose_mg_dl for at, r in received(world, "cgm.glucose") if at == 22]
    assert batch == pytest.approx([170] * 3, abs=0.1)


def test_the_answer_to_an_injected_message_meets_a_fault_that_starts_with_it():
    entry = {"kind": "inject", "channel": "user.meal", "value": "50 g", "after": "sleep"}
    lost = {"kind": "drop", "channel": "pump.command", "message": "bolus", "after": "sleep"}
    for start in ({}, {"after": "fault first"}):
        first = {
            "name": "first",
            "kind": "spike",
            "channel": "cgm.glucose",
            "value": "1 mg/dL",
            "at": "1h",
        }
        faults = [entry | start, lost | start, first]
        world = run(controller="pid", events={"at": "2h", "sleep": "1h"}, faults=faults).world
        assert (
            len(sent(world, "pump.command", m.Bolus)),
            received(world, "pump.command", m.Bolus),
        ) == (1, [])
