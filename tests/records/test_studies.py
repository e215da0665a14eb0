"""The traps of the research formats. Every file here is made up."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose

import cosim


def rows(*cells, separator=","):
    start = datetime(2024, 3, 15, 8)
    return [f"{start + timedelta(minutes=5 * n)}{separator}{row}" for n, row in enumerate(cells)]


def test_azt1d(convert):
    header = (
        "EventDateTime,Readings (CGM / BGM),BolusType,Basal,TotalBolusInsulinDelivered,CarbSize"
    )
    lines = rows("100,0,,,", "110,Standard,1335,2,20", "400,Extended 50.00%/3.00,0.6,1.5,0")
    repeats = [lines[1], lines[2].replace("0.6,1.5,0", "0.8,,"), "2024-03-15 10:00:07,90,,1,,"]
    found = convert([header, *lines, *repeats])
    assert_allclose(found.record.basal_u_h[:4], [nan, 1.335, 0.7, nan])
    assert_allclose(found.record.bolus_u[:4], [0, 2, 1.5, nan])
    assert_allclose(found.record.measured_mg_dl[:3], [100, 110, nan])
    assert any("immediate share" in warning for warning in found.warnings)


def hupa(glucose, basal, meal):
    cells = [
        f"{g};{70 + n % 2};{b};{-1 if n == 1 else 2 * (n == 0)};{meal * (n == 0)}"
        for n, (g, b) in enumerate(zip(glucose, basal, strict=True))
    ]
    header = "time;glucose;heart_rate;basal_rate;bolus_volume_delivered;carb_input"
    return [header, *rows(*cells, separator=";")]


@pytest.mark.parametrize("meal", [4.5, 45])
def test_hupa_ucm(convert, meal):
    glucose = np.interp(range(7), [0, 3, 6], [100, 130, 110])
    record = convert(hupa(glucose, [0.1] * 7, meal)).record
    assert_allclose(record.measured_mg_dl, [100, nan, nan, 130, nan, nan, 110])
    assert_allclose(record.basal_u_h, 1.2)
    assert_allclose(record.bolus_u[:3], [2, nan, 0])
    assert (record.carbs_g[0], record.heart_rate_bpm[1]) == (45, 71)


def test_hupa_ucm_where_it_cannot_be_sure(convert):
    basal = [0.1, 0, 0.1, *[0] * 25, 0.1]
    assert_allclose(convert(hupa([100] * 29, basal, 3)).record.basal_u_h[:4], [1.2, 0, 1.2, nan])
    with pytest.raises(cosim.InputError, match="--serving"):
        convert(hupa([100], [0.1], 15))


def test_t1d_uom(write):
    files = {
        "Glucose/UoMGlucose1": ["bg_ts,value", "08:00,5", "08:00,5", "08:05,0.1", "08:15,6"],
        "Basal/UoMBasal1": [
            "basal_ts,basal_dose,insulin_kind,,",
            "08:00,2,R,,",
            "08:00,1,R,,",
            "08:10,0,R,,",
            "08:15,9,L,,",
        ],
        "Bolus/UoMBolus1": ["bolus_ts,bolus_dose", "08:00,3", "08:00,0", "08:10,", "08:15,"],
        "Food/UoMNutrition1": ["meal_ts,meal_tag,carbs_g", "08:10,,", "08:00,a,20", "08:00,b,20"],
        "Sleep/UoM1sleeptime": ["start_date_ts,duration_in_sec", "07:00,3900"],
        "Sleep/UoMsleep1": ["sleep_ts,heart_rate,sleep_level", "08:10,80,1"],
        "Glucose/UoMGlucose2": ["bg_ts,value", "08:10,20"],
    }
    for name, (header, *cells) in files.items():
        write(f"uom/{name}.csv", [header, *(f"02/03/2024 {row}" for row in cells)], "utf-8-sig")
    with pytest.raises(cosim.InputError, match="--person with one of 1, 2"):
        cosim.convert_records("uom")
    record = cosim.convert_records("uom", person="1").record
    assert record.start == datetime(2024, 3, 2, 8)
    assert_allclose(record.glucose_mg_dl, [90, 40, nan, 108])
    assert_allclose(record.basal_u_h, [1, 1, nan, nan])
    assert_allclose(record.bolus_u, [3, 0, nan, 0])
    assert_allclose(record.carbs_g, [40, 0, nan, nan])
    assert_allclose(record.asleep, [1, 0, 0, 0])
    assert (record.long_acting_u[3], record.heart_rate_bpm) == (9, None)


def test_replaybg_holds_rates_over_each_row(convert):
    header = "t,glucose,cho,bolus,basal,bolus_label,cho_label"
    lines = ["15-Mar-2024 08:00:00,100,10,0.8,0.02,B,B", "15-Mar-2024 08:05:00,,0,0,0.01,,"]
    frame = convert([header, *lines]).record.to_frame()
    assert_allclose(frame.iloc[:, 1:], [[100, 1.2, 4, 50], [nan, 0.6, 0, 0]])


def test_babelbetes(folder):
    def save(table, study, minutes, part=0, **columns):
        path = folder / "out" / table / f"study_name={study}" / "patient_id=007"
        path.mkdir(parents=True, exist_ok=True)
        times = pd.Timestamp("2024-03-15 08:00") + pd.to_timedelta(minutes, "min")
        pd.DataFrame({"datetime": times, **columns}).to_parquet(path / f"{part}.parquet")

    save("cgm", "A", [0, 5], cgm=[100, 110])
    save("cgm", "B", [0], cgm=[300])
    save("basal", "A", [0], basal_rate=[1.0])
    save("basal", "A", [10, 15, 3000], 1, basal_rate=[0.0, 2.0, 1.0])
    save("bolus", "A", [0, 5], bolus=[1.0, 3.0], delivery_duration=pd.to_timedelta([0, 15], "min"))
    with pytest.raises(cosim.InputError, match="A/007, B/007"):
        cosim.convert_records("out", person="7")
    record = cosim.convert_records("out", person="A/007").record
    assert_allclose(record.glucose_mg_dl[:2], [100, 110])
    assert_allclose(record.basal_u_h[:4], [1, 1, 0, nan])
    assert_allclose(record.bolus_u, [1, 1, 1, 1])
    assert np.isnan(record.carbs_g).all()


def test_raw_dclp3_is_sent_to_babelbetes(convert):
    with pytest.raises(cosim.InputError, match="babelbetes"):
        convert(["RecID|PtID|DataDtTm|CGMValue", "1|2|2018-01-01 00:00:00|0"])


def test_replaybg_with_amounts(convert):
    lines = [
        "t,glucose,cho,bolus,basal",
        "2024-03-15 08:00,99,60,6,0.02",
        "2024-03-15 08:05,99,0,0,0.02",
    ]
    found = convert(lines)
    assert (found.record.bolus_u[0], found.record.carbs_g[0]) == (6, 60)
    assert any("boluses were assumed to be amounts" in warning for warning in found.warnings)
    assert convert(lines, bolus_unit="U/min").record.bolus_u[0] == 30
