import json
import re
from html import unescape

import pytest

import cosim
from cosim.report.plotly_js import plotly_js
from cosim.runs.page import run_page
from support import chart_in, day

MARKUP = "</script><img src=x>'\"{{7*7}}%{y}"
FALSE_LOW = {"kind": "set", "channel": "cgm.glucose", "value": "50 mg/dL", "at": "1h", "for": "1h"}


class Report:
    def __init__(self, **keys):
        result = cosim.run(day(**keys))
        assert result.error is None
        self.html = run_page(result).replace(plotly_js(), "")
        self.charts = {}
        for figure in re.findall(r"(?s)<figure>.*?</figure>", self.html):
            chart = chart_in(re.search(r'json">(.*?)</script>', figure)[1])
            tips = re.search(r"data-tips='(.*?)'", figure)
            chart["tips"] = json.loads(tips[1]) if tips else {}
            self.charts[unescape(re.search(r"<h3>(.*?)</h3>", figure)[1])] = chart

    def clocks(self, title):
        """The clock times of each kind of mark, and of both ends of each bar."""
        traces = self.charts[title]["data"]
        return {trace["name"]: [x[11:16] for x in trace["x"] if x] for trace in traces}

    def tips(self, title):
        return [tip for tips in self.charts[title]["tips"].values() for tip in tips]

    def section(self, heading):
        html = self.html.split(f"<h2>{heading}</h2>")[1].split("</section>")[0]
        return " ".join(unescape(re.sub(r"<.*?>", " ", html)).split())


class Talker(cosim.Controller):
    def on_reading(self, reading):
        self.explain(f"{MARKUP} at {reading.stamp_ms // 600_000} " + "and so on " * 40)


def once(kind, at, **keys):
    return {"kind": kind, "channel": "cgm.glucose", "at": at, "for": "1 min", **keys}


def test_a_quiet_run_has_no_empty_panel():
    shown = Report(buses={"radio": {"latency": "2 s"}}, events=[{"at": "1h", "meal": 10}])
    assert list(shown.charts) == ["Glucose", "Basal rate"]
    assert not re.search("<h2>(Alarms|Safety monitors|The controller)", shown.html)


def test_each_sounding_of_an_alarm_is_accounted_for():
    shown = Report(
        cgm={"low_alarm": "70 mg/dL", "alarm_repeat": "10 min"},
        person={"alarms": {"delay": "2 min", "wakes": "0%"}},
        events=[{"at": "30 min", "sleep": "1h"}],
        faults=[FALSE_LOW, {"kind": "drop", "channel": "alarm", "at": "1h", "for": "15 min"}],
    )
    assert shown.clocks("Alarms") == {
        "Cause lasts": ["01:00", "02:00"],
        "Sounded, but did not reach them": ["01:00", "01:10"],
        "Sounded, and reached the person": ["01:20", "01:30"],
        "Slept through": ["01:20"],
        "Cleared": ["01:32"],
    }
    assert "Low First at 01:00 4 2 1 1" in shown.section("Alarms")


def test_a_forged_alarm_did_not_sound():
    shown = Report(faults=[{"kind": "inject", "channel": "alarm", "alarm": "low", "at": "1h"}])
    assert shown.clocks("Alarms") == {"Made up by a fault": ["01:00"]}


def test_what_the_person_does():
    shown = Report(
        person={"rescue": {"wait": "2h"}},
        faults=[FALSE_LOW],
        events=[
            {"at": "10 min", "bolus": 1},
            {"at": "2h", "do": "fingerstick"},
            {"at": "3h", "exercise": "45 min", "intensity": "40%"},
            {"at": "4h", "do": "site_change"},
            {"at": "4h", "suspend": "30 min"},
            {"at": "5h", "sleep": "8h"},
        ],
    )
    clocks = shown.clocks("The person")
    assert clocks["Asleep"] == ["05:00", "06:00"]
    assert clocks["Exercise"] == ["03:00", "03:45"]
    firsts = [clocks[name][0] for name in ("Bolus", "Rescue", "Fingerstick", "Upkeep")]
    assert firsts == ["00:10", "01:00", "02:00", "04:00"]
    assert "00:10: enters 1 U" in shown.tips("The person")
    assert shown.clocks("Devices")["Pump stopped"] == ["04:00", "04:30"]


def test_every_fate_of_a_message_can_be_seen():
    shown = Report(
        faults=[
            once("drop", "1h", name=MARKUP),
            once("delay", "2h", value="7 min"),
            once("add", "3h", value="30 mg/dL"),
            once("duplicate", "4h", lag="2 min"),
            {"kind": "inject", "channel": "cgm.glucose", "at": "4h32m", "value": "300 mg/dL"},
            once("delay", "5h", value="3h"),
        ]
    )
    clocks = shown.clocks("Messages")
    assert len(clocks.pop("Delivered")) == 73 - 4
    assert clocks == {
        "Dropped": ["01:00"],
        "Late": ["02:00"],
        "Altered": ["03:00"],
        "Duplicated": ["04:02"],
        "Injected": ["04:32"],
        "Never arrived": ["05:00"],
    }
    tips = "\n".join(shown.tips("Messages"))
    assert f"dropped by {MARKUP}" in tips
    assert "arrives 7 min after" in tips
    assert re.search(r"sent: .*=120\nreceived: .*=150", tips)
    assert "<img" not in shown.html


def test_ketones_show_when_they_rise_and_are_called_an_indicator():
    shown = Report(faults=[{"kind": "truncate", "channel": "pump.delivery"}])
    without, faulty = (trace["y"] for trace in shown.charts["Ketone indicator"]["data"])
    assert faulty[-1] > 0.6 > without[-1]
    assert "not a validated model" in shown.html


def test_reasons_are_text_on_hover_and_in_a_table_once_each():
    shown = Report(controller=Talker)
    tips = shown.tips("The controller's reasons")
    assert len(tips) == 37
    assert tips[6].startswith(f"01:00: {MARKUP} at 6 ")
    assert f"01:00 {MARKUP} at 6 " in shown.section("The controller's reasons")
    assert "<img" not in shown.html


def test_of_many_reasons_those_around_the_trouble_are_kept():
    shown = Report(duration="10d", controller=Talker, faults=[FALSE_LOW | {"at": "168h"}])
    assert "500 reasons of 1,441" in shown.section("The controller's reasons")
    assert any(tip.startswith("00:00 on day 8") for tip in shown.tips("The controller's reasons"))


@pytest.mark.parametrize(
    ("faults", "row"),
    [
        ([], "guard 0 \N{EN DASH} 0"),
        ([FALSE_LOW | {"at": "58 min"}], "guard 1 01:00 2 min 0"),
        ([FALSE_LOW | {"value": "130 mg/dL"}], "guard 0 \N{EN DASH} Not detected 0"),
    ],
)
def test_the_table_of_monitors(faults, row):
    shown = Report(monitors=[{"model": "low-suspend", "name": "guard"}], faults=faults)
    assert row in shown.section("Safety monitors")


def test_thousands_of_firings_stay_light():
    flicker = {"kind": "drop", "channel": "cgm.glucose", "every": "10 min", "for": "1 min"}
    shown = Report(duration="20d", faults=[flicker])
    assert len(shown.html) < 900_000
    assert len(shown.charts["Faults"]["data"][0]["x"]) < 100
    assert all(len(chart["layout"]["shapes"]) < 5 for chart in shown.charts.values())
    assert shown.charts["Messages"]["layout"]["annotations"][0]["text"].endswith("of 5,761")
