"""The manual says what the code does."""

import re
import runpy
from pathlib import Path

import pytest

import cosim

ROOT = Path(__file__).parent.parent
PAGES = {path.name: path.read_text() for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))}
GENERATOR = runpy.run_path(ROOT / "docs/generate.py")


def quoted(text):
    return re.findall(r"`([^`\n]+)`", text)


def words_of(text):
    words = set(re.findall(r"[\w.-]+", " ".join(quoted(text))))
    return words | {part for word in words for part in word.split(".")}


@pytest.mark.parametrize("page", [page for page in PAGES if "<!-- generated" in PAGES[page]])
def test_the_generated_tables_are_current(page):
    advice = "the code has changed: run `python docs/generate.py`, and commit the pages"
    assert GENERATOR["regenerated"](PAGES[page]) == PAGES[page], advice


def test_each_generated_table_has_one_place():
    places = [found[2] for text in PAGES.values() for found in GENERATOR["PLACE"].finditer(text)]
    assert sorted(places) == sorted(GENERATOR["TABLES"])


def test_the_trace_and_its_descriptions_must_match(monkeypatch):
    monkeypatch.delitem(GENERATOR["TRACE"], "carbs_g")
    monkeypatch.setitem(GENERATOR["TRACE"], "gone", "A column that is no longer written")
    with pytest.raises(ValueError, match=r"\['carbs_g', 'gone'\]"):
        GENERATOR["trace"]()


def keys_of(schema):
    if isinstance(schema, dict):
        yield from schema.get("properties", ())
    for child in schema.values() if isinstance(schema, dict) else schema:
        if isinstance(child, dict | list):
            yield from keys_of(child)


def test_every_key_of_the_schema_is_on_the_page_of_keys():
    assert {*keys_of(cosim.schema())} - words_of(PAGES["keys.md"]) == set()


def test_every_name_is_in_the_manual():
    topics = cosim.available()
    names = {name for topic in topics if topic != "scenarios" for name in topics[topic]}
    assert names - words_of("\n".join(PAGES.values())) == set()


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    folder = ROOT if page == "README.md" else ROOT / "docs"
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        assert (folder / (file or page)).exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", PAGES[Path(file or page).name])
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_public_name_is_in_its_reference():
    assert set(cosim.__all__) - set(quoted(PAGES["python.md"])) == {"__version__"}


def test_the_contents_list_every_page():
    unlisted = {page for page in PAGES if f"]({page})" not in PAGES["index.md"]}
    assert unlisted == {"README.md", "index.md"}
