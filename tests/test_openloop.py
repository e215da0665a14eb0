import json
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import cosim
from cosim.kernel.clock import MINUTE_MS
from cosim.kernel.messages import BolusStatus
from cosim.records.record import Record

THERAPY = {"basal": "1.2 U/h", "carb_ratio": "10 g/U", "correction_factor": "50 mg/dL/U"}
OPTIONS = [
    word for name, value in THERAPY.items() for word in ("--" + name.replace("_", "-"), value)
]
START = datetime(2025, 3, 1, 6)
NAN = np.nan


def record(rows=12, start=START, **columns):
    """By default 120 mg/dL on 1.2 U/h. A column is a value, a list, or its exceptions by row."""
    usual = {"glucose_mg_dl": 120, "basal_u_h": 1.2, "bolus_u": 0, "carbs_g": 0}
    arrays = {}
    for name, given in (usual | columns).items():
        by_row = given if isinstance(given, dict) else {}
        arrays[name] = np.full(rows, usual.get(name, 0) if by_row else given, float)
        arrays[name][list(by_row)] = list(by_row.values())
    return Record(start, **arrays)


def replay(given, controller="basal-bolus", **options):
    result = cosim.open_loop(given, controller, **THERAPY | options)
    assert result.error is None
    return result


class Echo(cosim.Controller):
    """Commands 1 U/h more than the pump last ran, and the last bolus again."""

    def setup(self):
        self.rate_u_h, self.bolus_u = 0, 0

    def on_status(self, status):
        if isinstance(status, BolusStatus):
            self.bolus_u += status.amount_u
        elif status.temp_left_ms:
            self.rate_u_h = status.rate_u_h

    def on_reading(self, reading):
        self.set_temp_basal(self.rate_u_h + 1, 30 * MINUTE_MS)
        if self.bolus_u:
            self.give_bolus(self.bolus_u)
        self.bolus_u = 0


class Once(cosim.Controller):
    def on_reading(self, reading):
        if reading.glucose_mg_dl < 70:
            self.suspend()
        elif reading.glucose_mg_dl > 200:
            self.set_temp_basal(3, 12 * MINUTE_MS)


def test_the_measures_in_closed_form():
    given = record(basal_u_h=[0, 2.4] * 6, carbs_g={3: 60}, bolus_u={3: 4})
    basal, bolus, total = replay(given).agreement.values()
    # 0.1 U in each row against 0 or 0.2 U, and 6 U against 4 U in one row of 12.
    assert (basal.recorded_mean_u, basal.recorded_sd_u) == pytest.approx((0.1, 0.1))
    assert (basal.controller_mean_u, basal.controller_sd_u) == pytest.approx((0.1, 0))
    assert basal.mse_u2 == pytest.approx(0.01)
    assert (bolus.controller_mean_u, bolus.mse_u2) == pytest.approx((0.5, 4 / 12))
    assert total.mse_u2 == pytest.approx((11 * 0.01 + 1.9**2) / 12)


def test_what_is_unknown_is_neither_zero_nor_compared():
    given = record(glucose_mg_dl={2: NAN, 3: 50}, basal_u_h={5: NAN}, glucose_interpolated={3: 1})
    result = replay(given, Once)
    assert set(result.doses["controller_basal_u_h"]) == {1.2}
    assert [found.rows for found in result.agreement.values()] == [9, 10, 9]
    assert result.agreement["total"].mse_u2 == 0
    assert [text[:12] for text in result.warnings] == ["2 of 12 rows", "1 of 12 rows"]
    assert replay(record(basal_u_h=NAN)).summary()["agreement"]["basal"] is None


def test_by_default_the_controller_believes_in_its_own_doses():
    doses = replay(record(4, basal_u_h=[5, 0, 7, 9], bolus_u={1: 2}), Echo).doses
    assert list(doses["controller_basal_u_h"]) == [1, 2, 3, 4]
    assert not doses["controller_bolus_u"].any()


def test_a_recorded_history_is_told_only_after_each_decision():
    given = record(4, basal_u_h=[5, 0, 7, 9], bolus_u={1: 2})
    doses = replay(given, Echo, history="recorded").doses
    assert list(doses["controller_basal_u_h"]) == [1, 6, 1, 8]
    assert list(doses["controller_bolus_u"]) == [0, 0, 2, 0]


@pytest.mark.parametrize(
    ("history", "rates_u_h"),
    [("own", [3, 3, 0.4 * 3 + 0.6 * 1.2, 1.2, 0, 0]), ("recorded", [3, 1.2, 1.2, 1.2, 0, 1.2])],
)
def test_a_command_lasts_as_long_as_the_controller_is_told(history, rates_u_h):
    doses = replay(record(6, glucose_mg_dl={0: 250, 4: 60}), Once, history=history).doses
    assert list(doses["controller_basal_u_h"]) == pytest.approx(rates_u_h)


def test_manual_boluses_are_told_but_not_compared():
    given = record(carbs_g={3: 60}, bolus_u={3: 4})
    assert replay(given, manual_boluses=True).agreement["total"].mse_u2 == pytest.approx(0)
    assert replay(given, Echo, manual_boluses=True).doses["controller_bolus_u"][4] == 4


def closed_loop(controller, **keys):
    """A scenario, and its run as a device would have recorded it."""
    scenario = {
        "start": "2025-03-01 06:00",
        "duration": "8h",
        "patient": {"model": "uva-padova", "id": "adult#001", "initial_glucose": "170 mg/dL"},
        "cgm": "dexcom-g6",
        "controller": controller,
        "events": [{"at": "07:30", "meal": 60}, {"at": "10:00", "signal_loss": "20 min"}],
        **keys,
    }
    result = cosim.run(scenario)
    trace, messages = result.trace[:-1], result.messages
    bolus_u = np.zeros(len(trace))
    for row in messages.query("channel == 'pump.status' and type == 'BolusStatus'").itertuples():
        bolus_u[int(row.sent_min // 5)] += float(row.sent.split("amount_u=")[1].split()[0])
    basal_u_h = 12 * (trace["insulin_delivered_u"] - bolus_u)
    return scenario, Record(
        START, trace["cgm_received_mg_dl"], basal_u_h, bolus_u, trace["carbs_g"]
    )


@pytest.mark.parametrize("controller", ["basal-bolus", "pid", "openaps", "mpc"])
def test_a_controller_repeats_its_own_closed_loop_doses(controller):
    scenario, given = closed_loop(controller)
    doses = cosim.open_loop(given, scenario).doses
    assert given.bolus_u.any()
    np.testing.assert_allclose(doses["controller_basal_u_h"], given.basal_u_h, atol=1e-3)
    np.testing.assert_allclose(doses["controller_bolus_u"], given.bolus_u, atol=1e-4)


def test_and_so_does_oref0_with_microboluses():
    cosim.setup("oref0")
    scenario, given = closed_loop({"model": "oref0", "max_iob": "6 U", "enableSMB_always": True})
    assert np.count_nonzero(given.bolus_u) > 5
    assert cosim.open_loop(given, scenario).agreement["total"].mse_u2 < 1e-12
    # It doses only once its last command is acknowledged, which a recorded history must keep.
    doses = cosim.open_loop(given, scenario, history="recorded").doses
    assert not doses["controller_reason"].str.startswith("No decision").any()


def test_and_does_so_beside_a_person_who_boluses():
    scenario, given = closed_loop("openaps", person={"calculator": True})
    doses = cosim.open_loop(given, scenario, manual_boluses=True).doses
    assert given.bolus_u.any() and not doses["controller_bolus_u"].any()
    np.testing.assert_allclose(doses["controller_basal_u_h"], given.basal_u_h, atol=1e-3)


def test_a_scenario_gives_the_pump_and_monitors_and_options_win():
    scenario = {
        "patient": {"model": "mvp", "carb_ratio": "5 g/U"},
        "pump": {"model": "generic", "max_bolus": 8, "basal_schedule": {"00:00": 1, "06:10": 2}},
        "controller": "basal-bolus",
        "monitors": ["low-suspend"],
    }
    given = record(4, carbs_g={0: 30, 1: 200}, glucose_mg_dl={3: 50})
    doses = cosim.open_loop(given, scenario, carb_ratio="10 g/U").doses
    assert list(doses["controller_bolus_u"]) == [3, 8, 0, 0]
    assert list(doses["controller_basal_u_h"]) == [1, 1, 2, 0]


def test_the_command(cli):
    record(basal_u_h=2.4).save("week <b>.csv")
    done = cli("open-loop", "week <b>.csv", "--controller", "none", *OPTIONS, "-o", "out", "--json")
    summary = json.loads(done.out)
    assert done.status == 0
    assert summary == json.loads(Path("out/summary.json").read_text())
    assert summary["agreement"]["total"]["mse_u2"] == pytest.approx(0.01)
    assert (
        Path("out/doses.csv").read_text().splitlines()[2]
        == "2025-03-01 06:05:00,5,120,0,2.4,1.2,0,0,"
    )
    html = Path("out/report.html").read_text()
    assert "none on week &lt;b&gt;" in html
    assert "gives 1.20 U, and the record has 2.40 U" in html
    other = cli("open-loop", "week <b>.csv", "--controller", "pid", *OPTIONS, "-o", "out")
    assert (other.status, "--overwrite" in other.err) == (2, True)


def test_a_users_controller_that_fails_keeps_the_doses_so_far(cli):
    record().save("r.csv")
    Path("mine.py").write_text(
        "import cosim\n"
        "class Mine(cosim.Controller):\n"
        "    def on_reading(self, reading):\n"
        "        self.give_bolus(600_000 / (600_000 - reading.stamp_ms))\n"
    )
    done = cli("open-loop", "r.csv", "--controller", "mine.py", *OPTIONS)
    assert done.status == 3
    assert "06:10" in done.err and "ZeroDivisionError" in done.err
    (table,) = Path("results").glob("*/doses.csv")
    assert [line.split(",")[7] for line in table.read_text().splitlines()[1:4]] == ["1", "2", ""]
    Path("s.yaml").write_text("controller: {model: python, file: mine.py}")
    assert "--allow-code" in cli("open-loop", "r.csv", "--controller", "s.yaml", *OPTIONS).err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["r.csv", "--controller", "pid", *OPTIONS[:2]], "give --carb-ratio, --correction-factor"),
        (["r.csv", "--controller", "opnaps", *OPTIONS], "did you mean 'openaps'"),
        (["r.csv", "--controller", "pid", *OPTIONS, "--history", "x"], "unknown history"),
        (["r.csv", "--controller", "pid", *OPTIONS, "--basal", "5 g"], "basal"),
        (["blank.csv", "--controller", "pid", *OPTIONS], "blank.csv"),
        (["missing.csv", "--controller", "pid", *OPTIONS], "missing.csv"),
    ],
)
def test_bad_input(cli, arguments, message):
    record().save("r.csv")
    record(glucose_mg_dl=NAN).save("blank.csv")
    done = cli("open-loop", *arguments)
    assert done.status == 2
    assert message in done.err


@pytest.mark.parametrize(("declined", "status"), [(1, "passed"), (7, "inconclusive")])
def test_a_controller_that_declines_most_decisions_is_not_compared_in_silence(declined, status):
    class Fussy(cosim.Controller):
        def on_reading(self, reading):
            if reading.glucose_mg_dl > 150:
                self.decline_to_decide("too high")
            else:
                self.explain("all is well")

    result = replay(record(glucose_mg_dl=dict.fromkeys(range(declined), 160)), Fussy)
    assert result.summary()["decisions"] == {"made": 12 - declined, "declined": declined}
    assert result.status == result.summary()["status"] == status
    assert result.verdict.startswith("Inconclusive") == (status == "inconclusive")


def test_comparing_no_row_is_inconclusive(cli):
    record(basal_u_h=NAN).save("record.csv")
    command = ("open-loop", "record.csv", "--controller", "basal-bolus", *OPTIONS)
    assert (cli(*command).status, cli(*command, "--strict").status) == (0, 4)


def test_a_controller_that_decides_a_second_late_is_not_told_the_answer():
    def doses(**columns):
        given = record(rows=4, glucose_mg_dl=150, carbs_g={3: 60}, **columns)
        agreement = replay(given, "loop", history="recorded").agreement
        return [each.controller_mean_u for each in agreement.values()]

    assert doses(bolus_u={3: 4}, basal_u_h={3: 3}) == doses()
