"""A page carries plotly.js packed, and gets the very same library out of it."""

import random
import subprocess
from importlib.resources import files

import pytest

import cosim
from cosim.devices.controllers.oref0.install import find_node
from cosim.report.plotly_js import packed, plotly_js
from cosim.store import cached

UNPACK = (files("cosim.report") / "templates/unpack.js").read_bytes()
PAGE = b"const document = {createElement: () => ({remove() {}}), head: {append: show}};"
SHOW = b"function show(script) { process.stdout.write(script.textContent); }"


def node(script):
    return subprocess.run([find_node()], input=script, capture_output=True, check=True).stdout


def test_the_library_comes_out_as_it_went_in():
    library = (files("plotly") / "package_data/plotly.min.js").read_bytes()
    assert node(PAGE + SHOW + plotly_js().encode()) == library
    assert "Plotly, Inc." in plotly_js()[:200]


@pytest.mark.parametrize(
    "text",
    ["", "a", "ab" * 9000, "".join(random.Random(1).choices("µé→a \n", k=20_000))],
    ids=["empty", "one", "repeats", "noise"],
)
def test_any_text_is_unpacked(text):
    script = UNPACK + b"process.stdout.write(unpack(%s))" % packed(text.encode())
    assert node(script).decode() == text


@pytest.mark.parametrize("controller", ["openaps", "loop"])
def test_the_report_of_a_day_is_under_2_mb(controller, tmp_path):
    day = cosim.load("everyday/occlusion").replace({"controller": controller})
    assert cosim.run(day).save(tmp_path / "out").stat().st_size < 2_000_000


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-1], lambda b: b"x" + b[1:]])
def test_a_damaged_cache_is_made_again(damage, tmp_path, monkeypatch):
    monkeypatch.setenv("COSIM_CACHE", str(tmp_path))
    assert cached("file", lambda: b"first") == cached("file", lambda: b"second") == b"first"
    (tmp_path / "file").write_bytes(damage((tmp_path / "file").read_bytes()))
    assert cached("file", lambda: b"third") == b"third"


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("COSIM_CACHE", str(tmp_path / "file"))
    assert cached("name", lambda: b"made") == b"made"
