"""For each reader: a row with insulin is counted, or its time is unknown and a warning says so."""

import random

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cosim
from cosim.records.windows import long_acting_as_basal
from cosim.spec import registry

LIBRE = "Urz,Nr,Czas,Typ,Hist mg/dL,Skan mg/dL,a,Szybka (j),b,c (g),d (p),e,Wolna (j)"
NAMES = ["Fiasp", "Tresiba", "Long-Acting", "Fast-Acting", "NovoMix 30", "Zzz", ""]


def table(header, *shapes):
    return lambda rows, pick: [header, *(pick(shapes).format(**row) for row in rows)]


def objects(*shapes):
    return lambda rows, pick: [pick(shapes)(**row) for row in rows]


FILES = {
    "azt1d": table("EventDateTime,Basal,TotalBolusInsulinDelivered", "{t},1,{u}"),
    "babelbetes": table("datetime,patient_id,bolus", "{t},1,{u}"),
    "carelink": table(
        "Index,Date,Time,Bolus Type,Bolus Volume Delivered (U),Bolus Source,Event Marker",
        "1,2024/03/15,{clock},Normal,{u},BOLUS_WIZARD,",
        "1,2024/03/15,{clock},Normal,{u},CLOSED_LOOP_NEW,",
        "1,2024/03/15,{clock},,,,Insulin: {u} {name}",
    ),
    "dexcom-clarity": table(
        "Timestamp,Event Type,Event Subtype,Glucose Value (mg/dL),Insulin Value (u)",
        "{t},Insulin,{name},,{u}",
    ),
    "glooko": table("Timestamp,Name,Value,Insulin Type", "{t},,{u},{name}"),
    "hupa-ucm": table(
        "time,glucose,basal_rate,bolus_volume_delivered,carb_input", "{t},99,1,{u},0"
    ),
    "libreview": table(LIBRE, "L,1,{t},4,,,,{u},,,,,", "L,1,{t},4,,,,,,,,,{u}"),
    "nightscout": objects(
        lambda t, u, **_: {"created_at": t, "eventType": "SMB", "insulin": u},
        lambda t, u, **_: {"created_at": t, "eventType": "Bolus", "amount": u},
        lambda t, u, **_: {"created_at": t, "eventType": "Bolus", "bolus": {"amount": u}},
        lambda t, u, name, **_: {
            "created_at": t,
            "eventType": "<none>",
            "insulinInjections": [{"insulin": name, "units": u}],
        },
    ),
    "replaybg": table("t,glucose,cho,bolus,basal", "{t},99,0,{u},0.02"),
    "t1d-uom": table("bolus_ts,bolus_dose", "{t},{u}"),
    "table": table("time,bolus,insulin type", "{t},{u},{name}"),
    "tandem": table(
        "CompletionDateTime,InsulinDelivered,BolexInsulinDelivered", "{t},{u},", "{t},0,{u}"
    ),
    "tidepool": objects(
        lambda t, u, **_: {"time": t, "type": "bolus", "normal": u},
        lambda t, u, **_: {"time": t, "type": "bolus", "normal": 0, "extended": u},
        lambda t, u, **_: {"time": t, "type": "new", "dose": {"total": u}},
        lambda t, u, name, **_: {
            "time": t,
            "type": "insulin",
            "dose": {"total": u},
            "formulation": {"name": name},
        },
    ),
}


def test_every_reader_is_tried():
    assert set(FILES) == set(registry.names("reader"))


@pytest.mark.parametrize("reader", FILES)
def test_insulin_is_counted_or_reported(convert, reader):
    for seed in range(5):
        pick, rows = random.Random(seed).choice, []
        for n in range(24):
            clock = f"{8 + n // 12:02}:{n % 12 * 5:02}:00"
            units = pick([1 + n / 8] * 4 + ["lots", -2]) if 0 < n < 23 else 1
            rows.append(
                {"t": f"2024-03-15 {clock}", "clock": clock, "u": units, "name": pick(NAMES)}
            )
        glucose = ["time,glucose", *(f"{row['t']},99" for row in rows)]
        found = convert(FILES[reader](rows, pick), glucose, timezone="UTC", bolus_unit="U")
        assert found.formats[0] == reader
        record = found.record
        slow = np.zeros(24) if record.long_acting_u is None else record.long_acting_u
        for n, row in enumerate(rows):
            doses = [record.bolus_u[n], slow[n]]
            if np.nansum(doses) != row["u"]:
                reported = any("that time is unknown" in warning for warning in found.warnings)
                assert reported, (seed, row)
                assert np.isnan(doses).any(), (seed, row)
                assert np.nansum(doses) == 0, (seed, row)


def test_insulin_in_an_unrecognised_file_is_unknown(write):
    write("in/a.csv", ["time,bolus", "2024-03-15 08:00,1", "2024-03-15 08:10,2"])
    write("in/b.csv", ["Tijd,Insuline (E)", "2024-03-15 08:05,6"])
    found = cosim.convert_records("in")
    assert_allclose(found.record.bolus_u, [1, np.nan, 2])
    assert any("(1, such as 2024-03-15 08:05, line 2)" in warning for warning in found.warnings)


def test_insulin_in_an_unread_column_is_unknown(convert):
    rows = ["08:00,1,", "08:05,,3", "08:10,2,2"]
    found = convert(["time,bolus,extra insulin", *(f"2024-03-15 {row}" for row in rows)])
    assert_allclose(found.record.bolus_u, [1, np.nan, 2])


def test_libreview_with_shifted_columns_is_refused(convert):
    with pytest.raises(cosim.InputError, match="order"):
        convert([LIBRE.replace(",a,", ",a,x,"), "L,1,2024-03-15 08:00,4,,,,,4,,,,,"])


def test_a_long_acting_dose_of_unknown_size_leaves_its_day_unknown(convert):
    rows = ["15 08:00,12", "15 20:00,?", "16 08:00,12", "16 20:00,12", "17 07:00,0"]
    record = convert(["time,Levemir", *(f"2024-03-{row}" for row in rows)]).record
    assert_allclose(
        long_acting_as_basal(record).basal_u_h[[0, 150, 430, 440]], [0.5, np.nan, np.nan, 1]
    )
