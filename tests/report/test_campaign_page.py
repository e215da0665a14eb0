import json
import re
from html import unescape
from itertools import product

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import cosim
from cosim.campaign.levels import levels_of, names_of
from cosim.campaign.report import distributions
from cosim.campaign.report.heat_maps import MAX_COLUMNS, MAX_ROWS, heat_maps
from cosim.campaign.report.page import campaign_page
from cosim.campaign.report.unsafe import always_unsafe, often_unsafe
from cosim.report.plotly_js import plotly_js
from support import run_all

MARKUP = '"><img src=x><b>{{7*7}}'
OVERDOSE = {"kind": "set", "channel": "pump.delivery", "value": "30 U/h", "at": "1h", "for": "1h"}
SAFE = [{"always": "glucose > 54 mg/dL"}]


def words(html):
    visible = r'(?s)<(script|style).*?</\1>|<span class="mmol-l">.*?</span>|<[^>]*>'
    return " ".join(unescape(re.sub(visible, " ", html.replace(plotly_js(), ""))).split())


def headings(html):
    return re.findall("<h2>(.*?)</h2>", html)


@pytest.fixture(scope="module")
def doses(tmp_path_factory):
    """Of four faults, 30 U/h for either time is an overdose, and the patient's own rate is none."""
    vary = {
        "patient.initial_glucose": ["110 mg/dL", "120 mg/dL"],
        "faults.0.value": ["30 U/h", "1.32 U/h"],
        "faults.0.for": ["1h", "30 min"],
    }
    folder = tmp_path_factory.mktemp("doses")
    return run_all(vary, folder, faults=[OVERDOSE], require=SAFE, monitors=["low-suspend"])


def test_harm_is_told_with_its_interval(doses):
    text = words(campaign_page(doses))
    # One patient's exact limits for 4 of 8, and for 4 of 4: the fourth root of 2.5%.
    assert "Worsened by their faults 50% 15.7 to 84.3%" in text
    assert "They say nothing about other people" in text
    harm = text.split("Harm caused by the fault")[1]
    assert "set 30 U/h on pump.delivery 100% 39.8 to 100% 100% 0% 100%" in harm
    assert "set 1.32 U/h on pump.delivery 0% 0 to 60.2% 0% 0% 0% \N{EN DASH} 0.0" in harm
    assert "Time in range faults.0.value 100% " in text
    assert "low-suspend 8 50% 100%" in text
    assert "From all 8 runs" in text


def test_the_command_of_the_worst_run_shows_it(doses, cli, monkeypatch):
    command = re.search(r"cosim (show \S+ \d+)", words(campaign_page(doses)))[1]
    monkeypatch.chdir(doses.folder)
    shown = json.loads(cli(*command.split(), "--json").out)
    assert shown["outcomes"]["min_mg_dl"] == pytest.approx(doses.runs["min_mg_dl"].min())


def test_heat_maps_count_runs(doses):
    size, duration = heat_maps(doses.finished, ["harm"])
    assert (size.columns, size.cells["harm"]) == (["1.32 U/h", "30 U/h"], [[[0, 4], [4, 4]]])
    assert duration.columns == ["30", "60"]
    assert duration.cells["harm"] == [[[2, 2], [2, 2]], [[0, 2], [0, 2]]]


def test_a_size_in_glucose_has_both_units():
    fault = {"kind": "add", "channel": "cgm.glucose", "value": "1 mg/dL"}
    result = run_all({"faults.0.value": ["90 mg/dL", "27 mg/dL"]}, faults=[fault])
    (size,) = heat_maps(result.finished, ["harm"])
    assert re.findall(r"[\d.]+", "".join(size.columns)) == ["27.0", "1.5", "90.0", "5.0"]


def test_sections_need_something_to_show():
    assert headings(campaign_page(run_all({"seed": [1]}))) == [
        "Worst runs",
        "Glucose in the worst runs",
        "Zhou's hazard labels",
    ]


def test_a_misplaced_decimal_point_is_named():
    vary = {"patient.basal": ["1.3 U/h", "13 U/h"], "cgm.period": ["5 min", "10 min"]}
    text = words(campaign_page(run_all(vary, require=SAFE)))
    named = text.split("Unsafe configurations")[1].split("Worst runs")[0]
    assert "patient.basal: 13 U/h" in named
    assert "They cover 2 of 2" in named
    assert "cgm.period" not in named


def test_unsafe_values_come_before_pairs_and_bystanders_are_left_out():
    table = pd.DataFrame(product("xyz", "pq", "uv", range(20)), columns=[*"abc", "seed"])
    violated = ((table.a == "x") | (table.b == "p") & (table.c == "u")).to_numpy().copy()
    violated[-1] = True
    keys, order = {key: names_of(table[key]) for key in "abc"}, np.arange(len(table))
    named, left = always_unsafe(keys, {}, violated, order)
    assert [(u.settings, u.violations, u.runs) for u in named] == [
        ([("a", "x")], 80, 80),
        ([("b", "p"), ("c", "u")], 60, 60),
    ]
    assert left == 1
    often = often_unsafe(keys, names_of(table.seed * 0), violated, order)
    assert [(*u.settings, u.violations) for u in often] == [(("b", "p"), 80), (("c", "u"), 80)]


@pytest.mark.parametrize(
    ("values", "labels", "codes"),
    [
        (["2h", None, "30 min", "1h30m"], ["30 min", "1h30m", "2h"], [2, -1, 0, 1]),
        (["10 U/h", "9 mg/dL", "2 U/h"], ["2 U/h", "10 U/h", "9 mg/dL"], [1, 2, 0]),
        (["13:00", "9:30"], ["9:30", "13:00"], [1, 0]),
        (["z", "1 a", "b"], ["z", "1 a", "b"], [0, 1, 2]),
        (
            [8, 7, 6, 5, 4, 3, 2, 1],
            ["1 to 2", "3 to 4", "5 to 6", "7 to 8"],
            [3, 3, 2, 2, 1, 1, 0, 0],
        ),
        ([None], [], [-1]),
    ],
)
def test_values_are_put_in_order(values, labels, codes):
    levels = levels_of(pd.Series(values), 4)
    assert (levels.labels, levels.codes.tolist()) == (labels, codes)


@pytest.mark.parametrize(
    ("lowest", "highest", "zone", "place"),
    [
        (130, 100, "A", "0 100"),
        (90, 180, "A", "33.3 66.7"),
        (80, 145, "Lower B", "50 83.3"),
        (100, 240, "Upper B", "16.7 50"),
        (70, 300, "B", "66.7 33.3"),
        (60, 145, "Lower C", "83.3 83.3"),
        (100, 350, "Upper C", "16.7 16.7"),
        (60, 240, "Lower D", "83.3 50"),
        (80, 350, "Upper D", "50 16.7"),
        (5, 900, "E", "100 0"),
    ],
)
def test_the_zones_of_the_grid(lowest, highest, zone, place):
    grid = distributions.variability_grid(np.array([lowest], float), np.array([highest], float))
    assert (grid.runs[zone], sum(grid.runs.values())) == (1, 1)
    assert [dots.path for dots in grid.dots] == [f"M{place}h0"]


def test_bands_are_percentiles_of_the_runs_still_going():
    sketches = [{"step_min": 5, "glucose_mg_dl": [100 + n] * 2} for n in range(100)]
    sketches.append({"step_min": 10, "glucose_mg_dl": [200, 200]})
    lines = {trace["name"]: trace["y"] for trace in distributions.band_chart(sketches, 0).traces}
    assert lines["5th percentile"] == [105, 105, 200]
    assert [lines[f"{n}th percentile"][0] for n in (25, 75, 95)] == [125, 175, 195]
    assert lines["Median"][0] == 150


def test_runs_that_start_apart_share_no_clock():
    assert "Time since the start" in campaign_page(run_all({"start": ["06:00", "09:00"]}))


def test_times_to_harm_are_counted():
    assert distributions.delay_bars(np.array([0, 4.9, 10])) == [
        ("0 to 5 min", 2),
        ("5 to 10 min", 0),
        ("10 to 15 min", 1),
    ]


def test_users_text_stays_text():
    vary = {
        MARKUP: {"cases": {MARKUP: {"patient.basal": "13 U/h"}, "usual": {}}},
        "faults.0.for": ["1 min", "2 min"],
    }
    result = run_all(vary, faults=[OVERDOSE | {"name": MARKUP}], require=SAFE)
    table = result.finished
    table["subject"] = table["fault_size"] = result.settings[MARKUP]
    html = campaign_page(result).replace(plotly_js(), "")
    assert {"Unsafe configurations", "Where faults do harm"} <= set(headings(html))
    assert f"Patient {MARKUP} usual {MARKUP}" in words(html)
    assert "<img" not in html


def enlarged(result, folder, count):
    """Its rows over and over, each with a fault and a size of its own, on 1,000 patients."""
    table = pq.read_table(result.folder / "runs.parquet")
    ids = np.arange(count)
    table = table.take(ids % len(table))
    sizes = [f"{n} U/h" for n in ids]
    columns = {"run_id": ids, "fault": sizes, "fault_size": sizes, "faults.0.value": sizes}
    columns |= {"subject": (ids % 1000).astype(str), "fault_kind": (ids % 101).astype(str)}
    for name, values in columns.items():
        table = table.set_column(table.schema.get_field_index(name), name, pa.array(values))
    folder.mkdir()
    pq.write_table(table, folder / "runs.parquet")
    for name in ("campaign.json", "glucose_sample.json"):
        (folder / name).write_bytes((result.folder / name).read_bytes())
    return cosim.open_campaign(folder)


def test_the_page_does_not_grow_with_the_runs(doses, tmp_path):
    small, large = (enlarged(doses, tmp_path / str(count), count) for count in (2000, 20_000))
    small_size, large_size = (len(campaign_page(r)) - len(plotly_js()) for r in (small, large))
    assert large_size < min(1.1 * small_size, 1_000_000)
    assert "runs" not in vars(large)
    *_, patients = heat_maps(large.finished, ["harm"])
    assert (len(patients.rows), len(patients.columns)) == (MAX_ROWS, MAX_COLUMNS)
    assert patients.cut
