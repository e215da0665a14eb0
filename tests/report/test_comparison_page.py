import json
import re
from html import unescape

import pytest

import cosim
from cosim.campaign.report.comparison import comparison_page
from cosim.report.plotly_js import plotly_js
from support import day

MARKUP = '"><img src=x>{{7*7}}'


def campaign(factor, out=None):
    """A fault multiplies the insulin, from the start or too late to matter."""
    fault = {"name": MARKUP, "kind": "scale", "channel": "pump.delivery", "value": factor}
    base = day(faults=[fault], require=[{"name": MARKUP, "always": "glucose > 54 mg/dL"}])
    vary = {MARKUP: {"cases": {MARKUP: {}, "late": {"faults.0.at": "355 min"}}}}
    return cosim.run_campaign({"name": MARKUP, "base": base, "vary": vary}, out, jobs=1)


def page(old, new):
    html = comparison_page(cosim.compare(old, new)).replace(plotly_js(), "")
    hidden = r'(?s)<(script|style).*?</\1>|<span class="mmol-l">.*?</span>|<[^>]*>'
    return html, " ".join(unescape(re.sub(hidden, " ", html)).split())


def test_a_regression_is_shown_with_both_traces(tmp_path):
    old, new = campaign(1, tmp_path / "old one"), campaign(10)
    html, text = page(old, new)
    assert "Got worse 1 50% of the pairs" in text
    assert "Runs that violated a requirement 0.0% 50.0% +50.0 points, worse" in text
    assert f"violates {MARKUP} 1 new H1 hazard 1 less time in range 1" in text
    assert f"{MARKUP} 1 of 1 No run got worse with 1 other value" in text
    assert f"cosim show '{old.folder}' 0" in text
    (figure,) = re.findall(r'application/json">(.*?)</script>', html)
    lowest = {trace["name"]: min(trace["y"]) for trace in json.loads(figure)["data"]}
    assert lowest == pytest.approx({"Old": 120, "New": new.runs["min_mg_dl"][0]}, abs=1e-3)
    assert "<img" not in html


def test_an_improvement_lists_no_runs():
    html, text = page(campaign(10), campaign(1))
    assert re.findall("<h2>(.*?)</h2>", html) == ["Old against new"]
    assert "\N{MINUS SIGN}50.0 points, better" in text


def test_a_run_that_no_longer_gives_its_row_is_not_drawn():
    old, new = campaign(1), campaign(10)
    old.campaign = campaign(2).campaign
    html, text = page(old, new)
    assert "1 run could not be repeated" in text
    assert "<figure" not in html


def test_runs_that_no_longer_finish(monkeypatch):
    old = campaign(1)
    monkeypatch.setattr("cosim.patients.person.Person.setup", lambda self: 1 / 0)
    _, text = page(old, campaign(1))
    assert "2 runs of the new campaign could not finish" in text
    assert "was 120.0 mg/dL" in text
    assert "Old against new" not in text
