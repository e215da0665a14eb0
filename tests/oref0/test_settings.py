import json

import pytest
from oref0.rig import detail, steps_of

import cosim
from cosim.devices.controllers.oref0.preferences import OF_TRIO, PREFERENCES
from support import day, problems

PROFILE = {
    "max_iob": 5,
    "max_basal": 2.5,
    "max_daily_basal": 1.3,
    "dia": 7,
    "curve": "ultra-rapid",
    "basalprofile": [{"minutes": 0, "rate": 1.3}],
    "isfProfile": {
        "units": "mmol/L",
        "sensitivities": [{"offset": 0, "sensitivity": 2}, {"offset": 5, "sensitivity": 3}],
    },
    "carb_ratio": 12,
    "bg_targets": {"targets": [{"offset": 0, "low": 95}]},
}


def oref0(**keys):
    return {"model": "oref0", **keys}


def profile_of(**keys):
    return detail(steps_of(day(duration="5 min", controller=oref0(**keys)))[-1][0])["profile"]


def write(folder, name, content):
    (folder / name).write_text(json.dumps(content, indent="\t"))
    return name


def test_every_preference_of_oref0_can_be_set():
    defaults = profile_of()
    built = {"dia", "current_basal", "basalprofile", "max_daily_basal", "max_basal", "out_units"}
    built |= {"min_bg", "max_bg", "bg_targets", "sens", "isfProfile", "carb_ratio", "carb_ratios"}
    # The builder takes skip_neutral_temps from the preferences alone.
    assert set(defaults) - built | {"skip_neutral_temps"} == set(PREFERENCES) - set(OF_TRIO)
    changed = {
        name: not value if isinstance(value := defaults.get(name, False), bool) else value * 2
        for name in PREFERENCES
        if name not in OF_TRIO
    } | {"curve": "bilinear", "target_bg": 123}
    profile = profile_of(**changed)
    assert profile["min_bg"] == changed.pop("target_bg")
    assert {name: profile[name] for name in changed} == changed


def test_units_and_spellings():
    profile = profile_of(
        target="6 mmol/L", MAXSMBBASALMINUTES="1h", enableSMB_high_bg_target="10 mmol/L", dia="5h"
    )
    names = ("min_bg", "maxSMBBasalMinutes", "enableSMB_high_bg_target", "dia")
    assert [profile[name] for name in names] == [108, 60, 180, 5]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"max_iob": None}, "has no value"),
        ({"max_iob": float("nan")}, "expected an amount of insulin"),
        ({"max_iob": float("inf")}, "expected an amount of insulin"),
        ({"max_basal": None}, "has no value"),
        ({"max_iob": -1}, "cannot be negative"),
        ({"enableUAM": 3}, "expected true or false"),
        ({"maxCOB": True}, "expected an amount of carbohydrate"),
        ({"enableSMB_allways": True}, "did you mean 'enablesmb_always'"),
        ({"curve": "rapid-action"}, "did you mean 'rapid-acting'"),
        ({"target": "100 mg/dL", "target_bg": 100}, "give only one"),
        ({"profile_file": "none.json"}, "cannot be read"),
        ({"checkout_folder": "."}, "is no oref0"),
    ],
)
def test_bad_settings(keys, cause):
    assert cause in problems(controller=oref0(**keys))


def test_an_error_has_its_line(folder):
    (folder / "a.yaml").write_text(
        "duration: 1h\npatient: mvp\ncontroller:\n  model: oref0\n  SMBInterval: often\n"
    )
    assert [problem.line for problem in cosim.check("a.yaml")] == [5]


def test_the_schema_has_the_names_of_oref0():
    assert '"enableSMB_always"' in json.dumps(cosim.schema())


def test_a_campaign_varies_a_preference():
    meal = {"at": "0 min", "meal": 80, "announced": False}
    base = day(duration="1h", controller="oref0", events=meal)
    vary = {"controller.enableSMB_always": [False, True], "controller.max_iob": [0, 10]}
    table = cosim.run_campaign({"base": base, "vary": vary}, jobs=2).runs
    none, temps, still_none, microboluses = table["insulin_delivered_u"]
    assert none == still_none < temps < microboluses


def test_files_of_a_rig(folder):
    preferences = {"max_iob": 4, "maxCOB": 80, "target_bg": 130, "pushover_token": "secret"}
    files = {
        "profile_file": write(folder, "profile.json", PROFILE),
        "preferences_file": write(folder, "preferences.json", preferences),
    }
    profile = profile_of(**files, maxCOB=70)
    expected = {"max_iob": 4, "maxCOB": 70, "max_basal": 2.5, "dia": 7, "curve": "ultra-rapid"}
    expected |= {"sens": 54, "carb_ratio": 12, "current_basal": 1.3, "min_bg": 130}
    assert {name: profile[name] for name in expected} == expected
    assert profile_of(**files, target="100 mg/dL")["min_bg"] == 100
    before = cosim.load(day(controller=oref0(**files)))
    assert "secret" not in repr(before)
    write(folder, "preferences.json", preferences | {"max_iob": 40})
    assert cosim.load(day(controller=oref0(**files))).fingerprint() != before.fingerprint()


def test_the_example_profile_of_oref0(installed):
    example = installed / "node_modules/oref0/examples/profile.json"
    assert profile_of(profile_file=str(example))["maxSMBBasalMinutes"] == 75


@pytest.mark.parametrize("name", ["max_iob", "max_basal", "dia", "carb_ratio", "basalprofile"])
@pytest.mark.parametrize("value", ["absent", None, float("nan")])
def test_a_limit_that_a_profile_lacks_is_an_error(folder, name, value):
    content = {k: v for k, v in (PROFILE | {name: value}).items() if v != "absent"}
    text = problems(controller=oref0(profile_file=write(folder, "profile.json", content)))
    assert name.replace("profile", "") in text
    assert value == "absent" or "profile.json, line" in text


def test_preferences_must_state_max_iob(folder):
    name = write(folder, "preferences.json", {"enableUAM": True})
    assert "no max_iob" in problems(controller=oref0(preferences_file=name))
    assert cosim.check(day(controller=oref0(preferences_file=name, max_iob=2))) == []


def test_what_oref0_silently_overrules_is_a_warning(folder):
    keys = {"target": "70 mg/dL", "dia": "3h", "insulinPeakTime": 60}
    keys["preferences_file"] = write(folder, "a.json", {"max_iob": 1, "enableSMB_allways": True})
    basal = {"basalprofile": [{"minutes": 0, "rate": 13}]}
    keys["profile_file"] = write(folder, "b.json", PROFILE | basal)
    text = str(cosim.run(day(duration="5 min", controller=oref0(**keys))).warnings)
    for words in (
        "80 to 200",
        "dia to 5 h",
        "useCustomPeakTime",
        "'enableSMB_always'?",
        "basal in",
    ):
        assert words in text
