import json
import re
from html.parser import HTMLParser

import numpy as np
import pytest

import cosim
from cosim.campaign.report.page import campaign_page
from cosim.patients.person import Person
from cosim.report import text
from cosim.report.plotly_js import plotly_js
from cosim.report.thinning import kept
from cosim.runs.page import run_page
from support import chart_in, day, run

MARKUP = "</script><img src=x><b>{{7*7}}%{y}"
BLOCKED = {"kind": "truncate", "channel": "pump.delivery", "at": "1h", "for": "2h"}
OVERDOSE = {"kind": "set", "channel": "pump.delivery", "value": "30 U/h"}


class Page(HTMLParser):
    """A report's tags, its words in mg/dL, and its charts by title."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.charts, self._words, self._open = [], {}, [], ("", {})
        self.feed(html.replace(plotly_js(), ""))
        self.text = " ".join("".join(self._words).split())
        self.status = re.search(r'class="verdict (\w+)', html)[1]

    def handle_starttag(self, tag, attributes):
        self._open = (tag, dict(attributes))
        self.tags.append(self._open)

    def handle_endtag(self, tag):
        self._open = ("", {})
        self._words.append(" ")

    def handle_data(self, data):
        tag, attributes = self._open
        if tag == "h3":
            self._title = data
        if attributes.get("type") == "application/json":
            self.charts[self._title] = chart_in(data)
        elif tag not in ("script", "style") and attributes.get("class") != "mmol-l":
            self._words.append(data)

    def traces(self, title):
        return {trace["name"]: trace for trace in self.charts[title]["data"]}


def page(**keys):
    return Page(run_page(cosim.run(day(**keys))))


def campaign(vary, **keys):
    return Page(campaign_page(cosim.run_campaign({"base": day(**keys), "vary": vary}, jobs=1)))


def at(trace, clock):
    return trace["y"][trace["x"].index(f"2000-01-01T{clock}:00")]


@pytest.fixture
def breaks_at(monkeypatch):
    def arrange(minute):
        def fail(*_):
            raise ValueError("broken on purpose")

        def script(self):
            yield self.sleep(minute * 60_000)
            fail()

        monkeypatch.setattr(Person, *(("run", script) if minute else ("setup", fail)))

    return arrange


@pytest.mark.parametrize(
    ("require", "status"),
    [
        ([], "unjudged"),
        ([{"always": "glucose > 70 mg/dL"}], "passed"),
        ([{"always": "glucose > 130 mg/dL"}], "failed"),
    ],
)
def test_the_verdict_is_stated(require, status):
    result = run(require=require)
    shown = Page(run_page(result))
    assert shown.status == status
    assert result.verdict in shown.text
    assert "not a medical device" in shown.text


def test_a_blocked_pump_shows_insulin_three_ways():
    shown = page(
        events=[{"at": 0, "basal": "2 U/h"}, {"at": "2h", "bolus": 3}, {"at": "4h", "bolus": 9}],
        faults=[BLOCKED],
        pump="generic",
    )
    basal, boluses = shown.traces("Basal rate"), shown.traces("Boluses")
    names = ("Commanded", "Reported by the pump", "Delivered")
    assert [at(basal[name], "02:00") for name in names] == [2, 2, 0]
    # 9 U flows for 6 min, over two rows of the trace, and is still one bolus and no basal.
    assert [at(basal[name], "04:05") for name in names] == [2, 2, 2]
    assert [boluses[name]["y"] for name in names] == [[3, 9], [3, 9], [0, 9]]
    for chart in shown.charts.values():
        shaded = [(s["x0"], s["x1"]) for s in chart["layout"]["shapes"] if s["xref"] == "x"]
        assert shaded == [("2000-01-01T01:00:00", "2000-01-01T03:00:00")]


def test_a_doubled_bolus_is_not_drawn_as_one():
    again = {"kind": "duplicate", "channel": "user.bolus", "lag": "2 min"}
    boluses = page(events=[{"at": "1h", "bolus": 4}], faults=[again]).traces("Boluses")
    assert (boluses["Commanded"]["y"], boluses["Delivered"]["y"]) == ([4], [8])


def test_an_extended_bolus_is_a_bolus_whether_commanded_or_delivered():
    shown = page(events=[{"at": 0, "basal": "2 U/h"}, {"at": "1h", "bolus": 6, "over": "2h"}])
    for name in ("Commanded", "Delivered"):
        assert set(shown.traces("Basal rate")[name]["y"]) == {2}
        assert shown.traces("Boluses")[name]["y"] == [6]


def test_glucose_is_drawn_on_the_clock_with_its_violation():
    shown = page(
        start="06:00",
        faults=[{"kind": "add", "channel": "cgm.glucose", "value": "50 mg/dL", "at": "08:00"}],
        require=[{"outcome": "tir < 50%"}, {"never": "cgm > 150 mg/dL"}],
    )
    glucose = shown.traces("Glucose")
    names = ("True", "True, without faults", "Sensor, sent", "Sensor, received")
    assert [at(glucose[name], "09:00") for name in names] == pytest.approx([120, 120, 120, 170])
    assert glucose["First violation"]["x"] == ["2000-01-01T08:00:00"]
    assert glucose["First violation"]["text"] == ["R2"]
    assert "Violated \N{MINUS SIGN}20 mg/dL 08:00 ✓ Held" in shown.text
    assert "Reported by the pump" not in shown.traces("Basal rate")


def test_a_requirement_that_was_never_exercised_does_not_look_held():
    idle = {"whenever": "cgm < 60 mg/dL", "within": "15 min", "then": "delivery == 0 U/h"}
    shown = page(require=[idle])
    assert "Never exercised" in shown.text
    assert "Held" not in shown.text


@pytest.mark.parametrize("minute", [0, 90])
def test_a_run_that_stopped(breaks_at, minute):
    breaks_at(minute)
    shown = page(faults=[BLOCKED], require=[{"always": "glucose > 70 mg/dL"}])
    assert shown.status == "unfinished"
    assert "broken on purpose" in shown.text
    assert ("Held so far" in shown.text) == bool(shown.charts) == bool(minute)
    assert "Without faults" not in shown.text


def test_a_run_of_one_minute_shows_its_only_reading():
    sensor = page(duration="1 min").traces("Glucose")["Sensor, sent and received"]
    assert sensor["y"][0] == pytest.approx(120)
    assert sensor["marker"]["size"][0] > 0


def test_many_faults_share_a_lane():
    shown = page(faults=[BLOCKED | {"at": f"{n} min", "for": "30 s"} for n in range(100)])
    labels = shown.charts["Faults"]["layout"]["annotations"]
    assert [label["text"] for label in labels] == ["100 faults on pump.delivery"]
    assert "F100" in shown.text


def test_a_long_run_is_light_and_keeps_its_extremes():
    result = run(duration="30d", events=[{"at": 0, "basal": "1 U/h"}], faults=[BLOCKED])
    html = run_page(result)
    assert len(html.encode()) < 2_000_000
    shown = Page(html)
    true = shown.traces("Glucose")["True"]["y"]
    extremes = [result.outcomes["min_mg_dl"], result.outcomes["max_mg_dl"]]
    assert [min(true), max(true)] == pytest.approx(extremes, abs=1e-3)
    insulin = shown.traces("Insulin in each 24 h")
    assert insulin["Delivered"]["y"][::2] == [22] + [24] * 29
    assert insulin["Commanded"]["y"][::2] == [24] * 30


def test_thinning_keeps_spikes_ends_and_gaps():
    values = np.zeros(100_000)
    values[[777, 778]] = 9, -9
    values[50_000:60_000] = np.nan
    chosen = kept(np.arange(100_000.0), values, 100)
    assert len(chosen) <= 100
    assert {0, 777, 778, 99_999} <= set(chosen)
    assert np.isnan(values[chosen]).any()


def test_numbers():
    assert "10.0\N{NO-BREAK SPACE}mmol/L" in text.amount(180.0, "mg/dL")
    assert "3.9 to 10.0 mmol/L" in text.both_units("70 to 180 mg/dL")
    assert text.margin(-0.004, "") == "\N{MINUS SIGN}0.004"
    assert text.amount(0.01, "%") == "&lt;0.1%"
    assert [text.share(p) for p in (0, 0.01, 99.99, 100)] == ["0%", "<0.1%", ">99.9%", "100%"]


def test_users_text_stays_text_and_nothing_is_fetched():
    keys = {
        "name": MARKUP,
        "description": MARKUP,
        "faults": [BLOCKED | {"name": MARKUP}],
        "require": [{"name": MARKUP, "always": "glucose > 130 mg/dL"}],
    }
    for shown in (page(**keys), campaign({"description": [MARKUP, "x"]}, **keys)):
        assert MARKUP in shown.text
        assert not {"img", "b"} & {tag for tag, _ in shown.tags}
        links = [a[key] for _, a in shown.tags for key in ("src", "href") if key in a]
        assert links == ["data:,"]
        assert not re.search(r"<img|<b>|%\{y", json.dumps(list(shown.charts.values())))


def test_the_run_page_imports_neither_pandas_nor_plotly(python):
    code = f"import sys, cosim; cosim.run({day()}, 'out'); "
    assert python(code + "print({'pandas', 'plotly'} & set(sys.modules))") == "set()"


def test_a_campaign_shows_rates_worst_runs_and_invalid_runs():
    shown = campaign(
        {"faults": [[], [OVERDOSE]], "seed": [1, 2]}, require=[{"always": "glucose > 54 mg/dL"}]
    )
    assert shown.status == "failed"
    assert "set 30 U/h on pump.delivery 100% 15.8 to 100% 100% 0% 100%" in shown.text
    assert "In 2 of 4 runs, the body left its model's range" in shown.text
    drawn = [title.split(":")[0] for title in shown.charts]
    assert drawn == ["Run 2", "Run 0", "Run 3", "Run 1", "True glucose"]
    assert min(shown.traces("Run 2: set 30 U/h on pump.delivery")["True"]["y"]) < 10


def test_a_campaign_of_one_run():
    shown = campaign({"seed": [1]})
    assert (shown.status, list(shown.charts)) == ("unjudged", ["Run 0: no fault"])


def test_a_campaign_in_which_no_run_finished(breaks_at):
    breaks_at(0)
    shown = campaign({"seed": [1, 2, 3]})
    assert (shown.status, shown.charts) == ("unfinished", {})
    assert "broken on purpose 3 0" in shown.text
    assert "Hazard rate" not in shown.text


def test_a_campaign_lists_hundreds_of_faults():
    names = [f"fault-{n}-" for n in range(200)]
    shown = campaign({"faults": [[BLOCKED | {"name": name}] for name in names]}, duration="2h")
    assert all(name in shown.text for name in names)
