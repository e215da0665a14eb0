"""Each row of the manual's page of incidents runs, and makes a difference."""

import re
from pathlib import Path

import pytest

import cosim
from cosim.spec import document
from cosim.spec.tree import to_python

PAGE = (Path(__file__).parents[2] / "docs" / "incidents.md").read_text()
ROWS = re.findall(r"(?m)^\| ([^|]+) \| (`\w+: .*`) \|$", PAGE)


def keys_of(text):
    return to_python(document.parse(text, "row")[0])


DAY = keys_of(re.search(r"(?s)```yaml\n(.*?)```", PAGE)[1]) | {"faults": []}


def doses(scenario):
    result = cosim.run(scenario)
    assert result.error is None
    assert {caveat.code for caveat in result.caveats} <= {"ended_early", "patient_insensitive"}
    inert = [text for text in result.warnings if "no effect" in text]
    # The page's own controller keeps no entries, and says so.
    assert all("keeps no entries" in text and scenario["controller"] != "mpc" for text in inert)
    return result.trace.insulin_delivered_u.tolist()


def test_the_page_has_its_rows():
    assert len(ROWS) == PAGE.count("` |\n") - 1 > 30


@pytest.mark.parametrize(("words", "written"), ROWS, ids=[words for words, _ in ROWS])
def test_a_row(words, written):
    keys = keys_of("\n".join(re.findall(r"`([^`]+)`", written)))
    # It keeps entries and insulin on board, so that every row has something to change.
    day = DAY | {"controller": "mpc"}
    incident = keys | {"events": DAY["events"] + keys.get("events", [])}
    if "faults" in keys:
        assert doses(day | incident) != doses(day | incident | {"faults": []})
    else:
        assert doses(day | incident) != doses(day)
    doses(DAY | incident)
