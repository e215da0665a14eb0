import shlex
import subprocess
import sys

import pytest
from hypothesis import find, given, settings
from hypothesis.stateful import run_state_machine_as_test

import cosim
from cosim import testing
from cosim.devices.pump.ideal import IdealPump
from support import day

NIGHT = day(duration="8h", controller="pid")


def test_a_failure_shrinks_to_one_short_fault():
    found = find(
        testing.scenarios(NIGHT, channels="pump.delivery", kinds=["truncate"], max_faults=3),
        lambda scenario: (
            cosim.run(scenario).outcomes["insulin_delivered_u"]
            < 0.9 * cosim.run(scenario).outcomes["insulin_reported_u"]
        ),
        settings=settings(max_examples=200),
    )
    (fault,) = found.to_dict()["faults"]
    shorter = found.replace({"faults.0.for": f"{found.faults[0].for_ms // 60_000 - 5} min"})
    outcomes = cosim.run(shorter).outcomes
    assert fault["at"] == "0 min"
    assert outcomes["insulin_delivered_u"] >= 0.9 * outcomes["insulin_reported_u"]


@given(testing.faults("6h", channels="radio", kinds="add", max_duration="1h", max_value="2 mmol/L"))
def test_faults_stay_within_their_bounds(fault):
    (settings,) = cosim.load(day(faults=[fault])).faults
    assert settings.channel in ("cgm.glucose", "pump.command", "pump.status")
    assert settings.for_ms <= 3_600_000
    assert 0 < settings.value.number <= 36


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"channels": "cgm.glucos"}, "did you mean 'cgm.glucose'"),
        ({"channels": "controller.iob"}, "of this scenario"),
        ({"channels": "alarm", "kinds": "add"}, "none of these"),
        ({"max_value": "80"}, "with its unit"),
    ],
)
def test_a_wrong_space_is_refused(keys, cause):
    with pytest.raises(cosim.InputError, match=cause):
        testing.scenarios(NIGHT, **keys)


def test_a_model_without_subjects_is_refused():
    with pytest.raises(cosim.InputError, match="replaybg has no subjects"):
        testing.patients(["mvp", "replaybg"])


def test_an_assertion_that_could_never_fail_is_refused():
    with pytest.raises(cosim.InputError, match="no requirement"):
        testing.assert_holds(NIGHT)


class TestPump(testing.PumpMachine.TestCase):
    settings = settings(max_examples=40, stateful_step_count=30)


def test_the_machine_finds_a_pump_whose_temporary_basal_never_ends(monkeypatch):
    def set_temp(self, command, real=IdealPump._set_temp):
        real(self, command._replace(duration_ms=1000 * command.duration_ms))

    monkeypatch.setattr(IdealPump, "_set_temp", set_temp)
    with pytest.raises(AssertionError):
        run_state_machine_as_test(
            testing.PumpMachine, settings=settings(phases=["generate"], max_examples=300)
        )


USERS_TEST = """\
import cosim
from cosim.testing import assert_holds, scenarios
from hypothesis import given, settings

class Eager(cosim.Controller):
    def on_reading(self, reading):
        self.set_temp_basal(5 if reading.glucose_mg_dl > 150 else 1.3, 1_800_000)

BASE = {"duration": "8h", "patient": "mvp", "controller": Eager}

@settings(deadline=None, derandomize=True, phases=["generate", "shrink"])
@given(scenarios(BASE, channels="cgm.glucose", kinds="add"))
def test_no_low(scenario):
    assert_holds(scenario, "glucose > 70 mg/dL")
"""


def test_the_plug_in_saves_what_fails_and_collects_scenario_files(folder):
    (folder / "test_mine.py").write_text(USERS_TEST)
    day_text = "duration: 2h\npatient: mvp\nrequire: [{always: glucose > 100 mg/dL}]\n"
    (folder / "test_good.yaml").write_text(day_text)
    (folder / "test_bad.yaml").write_text(day_text.replace("100", "200"))
    (folder / "test_typo.yaml").write_text(day_text + "sede: 1\n")
    (folder / "test_other_tool.yaml").write_text("stages: []\n")
    done = subprocess.run([sys.executable, "-m", "pytest", "-q"], capture_output=True, text=True)
    assert "3 failed, 1 passed" in done.stdout
    assert "test_typo.yaml, line 4" in done.stdout
    assert "kind: add" in done.stdout
    command = next(line for line in done.stdout.splitlines() if line.startswith("cosim run"))
    again = subprocess.run([sys.executable, "-m", *shlex.split(command)], capture_output=True)
    assert again.returncode == 1
    assert len(cosim.load(shlex.split(command)[2], allow_code=True).faults) == 1
