"""Finding a recall by its numbers."""

import json
from collections import Counter

import pytest

import cosim
from cosim.recalls import catalog
from support import day

SECTION = {"device": "A pump", "mechanism": "It errs.", "harm": "hypo"}


# From the FDA's records.
@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("Z-1772-2021", "bolus-fault"),
        ("z17712021", "bolus-fault"),
        ("Z-1376-2012", "leap-day"),
        ("Z-1022-2026", "sensor-reads-low"),
        ("Z-1023-2026", "sensor-reads-low"),
        ("Z-1020-2026 to Z-1023-2026", "sensor-reads-low"),
        ("event 93511", "decimal-point"),
        ("93511", "decimal-point"),
        ("Z-0956-2020", "retainer-ring"),
    ],
)
def test_any_number_finds_it(written, name):
    assert catalog.find_recall(written, False).name == name


def test_a_number_past_a_range_finds_nothing():
    with pytest.raises(cosim.InputError, match="no such recall"):
        catalog.find_recall("Z-1024-2026", False)


def test_no_number_is_shared_and_none_at_second_hand_is_an_id():
    sections = [each.recall for each in catalog.every_recall()]
    assert max(Counter(n for each in sections for n in each.numbers()).values()) == 1
    assert [each.number for each in sections if each.number in each.second_hand_numbers] == []


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"other_numbers": "Z-1023-2026 to Z-1020-2026"}, "a range in one year"),
        ({"second_hand_numbers": "Z-1020-2025 to Z-1023-2026"}, "a range in one year"),
        ({"began": "2023-02-29"}, "expected a date"),
        ({"size": "faults.value"}, "faults.0.value"),
        ({"size": "pump.max_bolus"}, "must begin with"),
    ],
)
def test_bad_keys(keys, words):
    with pytest.raises(cosim.InputError, match=words):
        cosim.load(day(recall=SECTION | keys))


def test_an_undescribed_recall_is_listed_and_not_invented(cli, folder, monkeypatch):
    (folder / "known.yaml").write_text(json.dumps(day(recall=SECTION)))
    (folder / catalog.UNDESCRIBED).write_text(
        "number,device,mechanism\nZ-0000-2000,Unknown,Unknown"
    )
    monkeypatch.setattr(catalog, "_files", lambda: {"known": folder / "known.yaml"})
    done = cli("recall", "z-0000-2000", "--json")
    (item,) = json.loads(done.out)
    assert (done.status, item["status"], item["arms"]) == (0, "undescribed", {})
