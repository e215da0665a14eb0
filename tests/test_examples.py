"""Every command and code block of the README and the manual is run, page by page."""

import json
import re
import shlex
import subprocess
import sys
import tomllib
from datetime import datetime
from pathlib import Path

import pandas as pd
import pytest

import cosim
from cosim.spec import document
from cosim.spec.tree import to_python

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXTRAS = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
BLOCK = re.compile(r"```(\w*)\n(.*?)```", re.DOTALL)

# Whole assessments are run by tests/risks, and would take minutes more here.
ONE_PATIENT = ["--patient", "child#004", "--jobs", "1"]
ONE_HAZARD = ["--only", "recalls/hydroxyurea"]  # whose worst run a guide opens


@pytest.fixture(scope="module")
def day():
    keys = {"duration": "30h", "controller": "basal-bolus", "start": "00:00"}
    trace = cosim.run(cosim.load("everyday/three-meals").replace(keys)).trace[:-1]
    bolus_u = (trace.insulin_delivered_u - trace.basal_delivered_u_h / 12).clip(0).round(2)
    columns = trace.cgm_sent_mg_dl, trace.basal_delivered_u_h, bolus_u, trace.carbs_g
    return cosim.Record(datetime(2024, 3, 1), *columns)


def lay_out(folder, page, day):
    """The files that a page takes its reader to have."""
    (folder / "examples").symlink_to(ROOT / "examples")
    if page.name != "records.md":
        day.save("record.csv")
        return
    table = day.to_frame()
    (folder / "exports").mkdir()
    for name in ("clarity.csv", "pump.csv"):
        day.save(name)
    pd.DataFrame({"When": table.time, "BG": table.glucose_mg_dl, "BR": 1.0}).to_excel(
        "diary.xlsx", index=False
    )
    stamps = [f"{time.isoformat()}Z" for time in table.time]
    entries = [
        {"type": "sgv", "dateString": t, "sgv": g}
        for t, g in zip(stamps, table.glucose_mg_dl, strict=True)
    ]
    treatments = [
        {"eventType": "Meal Bolus", "created_at": stamps[90], "carbs": 45, "insulin": 4.5}
    ]
    store = {"Default": {"timezone": "UTC", "basal": [{"time": "00:00", "value": 1}]}}
    profile = [{"defaultProfile": "Default", "startDate": stamps[0], "store": store}]
    for name, content in (("entries", entries), ("treatments", treatments), ("profile", profile)):
        (folder / f"{name}.json").write_text(json.dumps(content))
        (folder / "exports" / f"{name}.json").write_text(json.dumps(content))


def take_yaml(folder, text):
    if named := re.match(r"# ([\w-]+\.yaml)", text):
        (folder / named[1]).write_text(text)
    keys = to_python(document.parse(text, "block")[0])
    if "model" in keys:
        keys = {"patient": keys}
    whole = keys if "base" in keys else {"duration": "3 days", "patient": "mvp", **keys}
    return lambda: cosim.check(whole)


def run_command(cli, line, shown=""):
    """`shown` is the output that the page quotes, with '...' for what it leaves out."""
    words = shlex.split(re.sub(r"\s#.*", "", line))  # a shell starts no comment within a word
    if words[0] == "make":  # these tests run under it, so only its calls of cosim are repeated
        recipe = re.search(rf"\n{words[1]}:.*((\n\t.*)+)", (ROOT / "Makefile").read_text())[1]
        for call in re.findall(r"\$\(BIN\)/(cosim [^|\n]*)", recipe):
            run_command(cli, call)
    elif words[0] == "pip":
        assert set(re.findall(r"\[(\w+)\]", line)) <= set(EXTRAS)
    else:
        assert words[0] == "cosim"
        if words[1] == "assess" and not shown:
            words += ONE_PATIENT
        if words[1] == "assess" and "--only" not in words:
            words, shown = words + ONE_HAZARD, ""
        if words[1] == "twin":  # the last digits of a fit may depend on the processor
            shown = ""
        done = cli(*words[1:])
        assert done.status in (0, 1), f"{line}\n{done.err}"
        printed = " ".join(done.out.split())
        for part in re.split(r"\.\.\.|\n", shown):
            assert " ".join(part.split()) in printed, line
        if words[1] == "records":
            Path("record.csv").unlink()


def run_python(folder, text, names):
    if named := re.match(r"# (\w+\.py)\n", text):
        (folder / named[1]).write_text(text)  # for a command to load
    elif "def test_" in text or "TestCase" in text:
        (folder / "test_block.py").write_text(text)
        done = subprocess.run(
            [sys.executable, "-m", "pytest", "-q", "test_block.py"], capture_output=True, text=True
        )
        assert "1 passed" in done.stdout, done.stdout
    else:
        exec(text, names)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_page(page, cli, folder, day):
    cosim.setup("oref0")
    lay_out(folder, page, day)
    blocks = BLOCK.findall(page.read_text())
    checks = [(text, take_yaml(folder, text)) for language, text in blocks if language == "yaml"]
    names = {"cosim": cosim, "__name__": "example"}
    for language, text in blocks:
        lines = text.replace("\\\n", " ").splitlines()
        if language == "python":
            run_python(folder, text, names)
        elif language == "sh":
            for line in lines:
                run_command(cli, line)
        elif language == "console":
            for exchange in re.split(r"(?m)^\$ ", "\n".join(lines))[1:]:
                run_command(cli, *exchange.split("\n", 1))
        elif language == "toml":
            assert "cosim.plugins" in tomllib.loads(text)["project"]["entry-points"]
        elif text.startswith("category:"):  # a hazard's file
            (folder / "own.yaml").write_text(text)
            assert not cosim.assess(
                "pid", hazards="own.yaml", only="own", patients="adult#001"
            ).error
        elif language == "text":  # a dialogue of the controller protocol
            assert all(json.loads(line[2:].replace(", ...", "")) for line in lines)
        else:
            assert language == "yaml" or text.lstrip().startswith("+--")  # or a drawing
    for text, check in checks:
        assert check() == [], text


def test_the_demonstration_finds_harm():
    result = cosim.run_campaign("campaigns/reference", jobs=1)
    assert (len(result.runs), result.summary()["errors"]) == (360, 0)
    assert result.summary()["harmed"]


def test_the_starter_runs_and_its_advice_holds(cli, folder):
    assert cli("init").status == 0
    assert cli("init").status == 2
    assert cosim.run("scenario.yaml").passed
    text = (folder / "scenario.yaml").read_text()
    assert (
        json.loads((folder / text.splitlines()[0].partition("=")[2]).read_text()) == cosim.schema()
    )
    (folder / "all.yaml").write_text(text.replace("  # - ", "  - "))
    assert cosim.check("all.yaml") == []
    assert not cosim.run(
        cosim.load("scenario.yaml").replace({"faults.0.value": "120 mg/dL"})
    ).passed
