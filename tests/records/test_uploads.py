"""The traps of Nightscout and Tidepool. Every file here is made up."""

from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl
import pytest
from numpy import nan
from numpy.testing import assert_allclose

import cosim

START = datetime(2024, 3, 15, 5, tzinfo=UTC)


def at(minutes):
    return (START + timedelta(minutes=minutes)).isoformat().replace("+00:00", "Z")


def entries(values, first_min=0):
    times_ms = (1000 * START.timestamp() + 60_000 * (first_min + 5 * n) for n in range(len(values)))
    pairs = zip(values, times_ms, strict=True)
    return [{"type": "sgv", "sgv": v, "date": int(ms), "utcOffset": 0} for v, ms in pairs][::-1]


def profile(rate=1.0, since="2020-01-01T00:00:00Z"):
    """At UTC+3, where the rate doubles 30 minutes after the start."""
    basal = [{"time": "00:00", "value": str(rate)}, {"time": "08:30", "value": 2 * rate}]
    store = {"a": {"timezone": "ETC/GMT-3", "basal": basal}}
    store["sick"] = {"timezone": "Etc/GMT-3", "basal": [{"timeAsSeconds": 0, "value": 3}]}
    return {"startDate": since, "defaultProfile": "a", "units": "mmol", "store": store}


def event(minutes, name="Temp Basal", **fields):
    return {"created_at": at(minutes), "eventType": name, "insulin": None, "carbs": None, **fields}


@pytest.fixture
def nightscout(convert):
    def invoke(*events, profiles=None):
        events = [event(0, "Bolus", insulin=1), *events][::-1]
        return convert(entries([100] * 9), events, profiles or [profile()]).record[:8]

    return invoke


def test_entries(convert):
    meter = {"type": "mbg", "mbg": 300, "date": 1000 * START.timestamp()}
    readings = [*entries([100, 10, 39, 120]), *entries([100], 0.1), meter]
    record = convert(readings, [profile()]).record
    assert record.start == datetime(2024, 3, 15, 8)
    assert_allclose(record.glucose_mg_dl, [100, nan, 40, 120])
    assert np.isnan([record.basal_u_h, record.bolus_u]).all()
    with pytest.raises(cosim.InputError, match="--timezone"):
        convert(readings)


@pytest.mark.parametrize(
    ("events", "rates"),
    [
        ([], [1, 1, 1, 1, 1, 1, 2, 2]),
        (
            [event(0, absolute=3, duration=30), event(10, rate=0.5, duration=5)],
            [3, 3, 0.5, 1, 1, 1, 2, 2],
        ),
        ([event(5, absolute=0, percent=50, duration=10)], [1, 0, 0, 1, 1, 1, 2, 2]),
        (
            [event(25, percent=-50, duration=10), event(0, percent=0, duration=5)],
            [1, 1, 1, 1, 1, 0.5, 1, 2],
        ),
        ([event(0, absolute=3, duration=30), event(10, duration=0)], [3, 3, 1, 1, 1, 1, 2, 2]),
        ([event(0, absolute=3, duration=10, amount=0.4)], [2.4, 2.4, 1, 1, 1, 1, 2, 2]),
        (
            [event(10, "Profile Switch", profile="sick", percentage=50, duration=10)],
            [1, 1, 1.5, 1.5, 1, 1, 2, 2],
        ),
        ([event(30, "Profile Switch", profile="a", timeshift=2)], [1, 1, 1, 1, 1, 1, nan, nan]),
        ([event(5, "Suspend Pump"), event(15, "Resume Pump")], [1, 0, 0, 1, 1, 1, 2, 2]),
        ([event(5, "Temporary Target", duration=30, targetTop=160)], [1, 1, 1, 1, 1, 1, 2, 2]),
    ],
)
def test_basal(nightscout, events, rates):
    assert_allclose(nightscout(*events).basal_u_h, rates)


def test_each_profile_holds_from_its_date(nightscout):
    assert_allclose(
        nightscout(profiles=[profile(2, at(10)), profile()]).basal_u_h[:4], [1, 1, 2, 2]
    )


def test_doses(nightscout):
    record = nightscout(
        *[event(5, "Anything", insulin="0.3", bolus={"amount": 0.3})] * 2,
        event(10, "Bolus", insulin=9, isValid=False),
        event(15, "Carb Correction", carbs=25, creation_date=at(35)),
        event(20, "Combo Bolus", insulin=2, relative=6, duration=10),
    )
    assert_allclose(record.bolus_u, [1, 0.3, 0, 0, 2.5, 0.5, 0, 0])
    assert_allclose(record.carbs_g, [0, 0, 0, 25, 0, 0, 0, 0])


def test_insulin_is_unknown_before_the_treatments_begin(convert):
    temps = [event(5 * n, absolute=1, duration=30) for n in range(60)]
    record = convert(entries([100] * 120, -300), temps, [profile()]).record
    assert np.isnan([record.basal_u_h[:60], record.bolus_u[:60]]).all()
    assert_allclose(record.bolus_u[60:120], 0)


def datum(minutes, kind, **fields):
    return {"time": at(minutes), "timezoneOffset": -240, "type": kind, **fields}


@pytest.mark.parametrize(("minute", "more"), [(60_000, {}), (1, {"localTime": "x"})])
def test_tidepool_in_both_shapes(convert, minute, more):
    made_up = [{"code": "final-basal/fabricated-from-schedule"}]
    nutrition = {"carbohydrate": {"net": 12}}
    data = [
        *[datum(0, "cbg", value=100 / 18.01559, units="mmol/L")] * 2,
        datum(5, "smbg", value=15, units="mmol/L"),
        datum(15, "cbg", value=140, units="mg/dL"),
        datum(0, "basal", deliveryType="temp", percent=1.75, rate=1.4, duration=5 * minute),
        datum(5, "basal", deliveryType="suspend", suppressed={"rate": 1}, duration=10 * minute),
        datum(15, "basal", rate=1, duration=600 * minute, annotations=made_up),
        datum(0, "bolus", normal=2, expectedNormal=5, extended=1, duration=10 * minute),
        datum(0, "wizard", carbInput=30, recommended={"net": 7}, bolus="id"),
        datum(5, "food", nutrition='{"carbohydrate": {"net": 12}}' if more else nutrition),
        datum(10, "wizard", carbInput=2, carbUnits="exchanges"),
    ]
    record = convert([{"type": "upload"}, *(item | more for item in data)]).record
    assert record.start == datetime(2024, 3, 15, 1)
    assert_allclose(record.glucose_mg_dl, [100, nan, nan, 140])
    assert_allclose(record.basal_u_h, [1.4, 0, 0, nan])
    assert_allclose(record.bolus_u[:3], [2.5, 0.5, 0])
    assert_allclose(record.carbs_g[:3], [30, 12, nan])


def test_tidepool_in_excel(folder):
    book, time = openpyxl.Workbook(), START.replace(tzinfo=None)
    for name, cells in {
        "CGM": {"Value": 120, "Units": "mg/dL"},
        "Basal": {"Rate": 0.8, "Duration (mins)": 10},
        "Bolus Calculator": {"Carb Input": 40},
    }.items():
        sheet = book.create_sheet(name)
        sheet.append(["Zulu Time", "Timezone Offset", *cells])
        sheet.append([time, 60, *cells.values()])
    book.save("t.xlsx")
    record = cosim.convert_records("t.xlsx").record
    assert record.start.hour == 6
    assert_allclose(record.to_frame().iloc[:, 1:5], [[120, 0.8, 0, 40], [nan, 0.8, 0, 0]])


def test_a_local_file_joins_one_in_utc(convert):
    local = ["time,glucose", "2024-03-15 08:05,111", "2024-03-15 08:10,120"]
    record = convert(entries([100, 110]), [profile()], local).record
    assert_allclose(record.glucose_mg_dl, [100, 110, 120])


@pytest.mark.parametrize(
    ("events", "rates"),
    [
        ([event(5, "Note", _type="PumpSuspend"), event(15, "Note", _type="PumpResume")], [0, 0, 1]),
        ([event(5, "Suspend Pump", duration=5)], [0, 1, 1]),
        ([event(5, "Suspend Pump"), event(15, "SMB", insulin=1)], [nan, nan, 1]),
        ([event(5, rate=0, duration=10, raw_rate={"temp": "percent"})], [0, 0, 1]),
        ([event(5, percent=-50, rate=0.5, duration=5, isValid=True)], [0.5, 1, 1]),
        ([event(5, absolute="x", duration=5)], [nan, 1, 1]),
        ([event(5, absolute=2), event(15, duration=0)], [nan, nan, 1]),
        ([event(5, absolute=2, duration=5, _id="a", isValid=v) for v in (True, False)], [1, 1, 1]),
    ],
)
def test_basal_in_each_dialect(nightscout, events, rates):
    assert_allclose(nightscout(*events).basal_u_h[1:4], rates)


@pytest.mark.parametrize(
    ("name", "fields", "units"),
    [
        ("Meal Bolus", {"insulin": "3", "square": {"amount": 2, "duration": 10}}, [2, 1, 0]),
        ("Combo Bolus", {"enteredinsulin": 4, "splitExt": 50, "duration": 10}, [3, 1, 0]),
        ("Correction Bolus", {"insulin": 3, "type": "square", "duration": 15}, [1, 1, 1]),
        ("Correction Bolus", {"insulin": 1, "programmed": 5, "duration": 0.5}, [1, 0, 0]),
        ("Correction Bolus", {"insulin": 9, "type": "PRIMING"}, [0, 0, 0]),
        ("Correction Bolus", {"insulin": 9, "isBasalInsulin": True}, [0, 0, 0]),
        ("Correction Bolus", {"programmed": 2}, [nan, 0, 0]),
        ("<none>", {"insulin": 9, "notes": "Levemir"}, [0, 0, 0]),
        ("<none>", {"insulin": 9, "notes": "forgot Lantus", "carbs": 70}, [nan, 0, 0]),
    ],
)
def test_boluses_in_each_dialect(nightscout, name, fields, units):
    assert_allclose(nightscout(event(5, name, **fields)).bolus_u[1:4], units)


def test_the_clock_follows_the_profile_in_force(nightscout):
    moved = profile(since=at(20))
    moved["store"]["a"]["timezone"] = "Etc/GMT-4"
    record = nightscout(profiles=[moved, profile()])
    assert record.start.hour == 8
    assert_allclose(record.clock_shift_min, [0] * 4 + [60] * 4)
