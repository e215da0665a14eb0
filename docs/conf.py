"""Sphinx's settings for the manual. `make docs` builds it."""

import re
from typing import Any

project = "cosim"
html_title = "cosim"
html_theme = "furo"
html_show_copyright = False
html_copy_source = False
extensions = ["myst_parser"]
highlight_language = "text"
myst_heading_anchors = 4  # the anchors that a code host gives the same headings
smartquotes = False  # it would turn `--flag` into a dash


def add_navigation(app: Any, name: str, source: list[str]) -> None:
    """Make the sidebar from the sections of index.md, which can then stay plain Markdown."""
    if name == "index":
        for section in source[0].split("\n## ")[1:]:
            caption = section.partition("\n")[0]
            pages = "\n".join(re.findall(r"\]\(([\w-]+)\.md\)", section))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"


def setup(app: Any) -> None:
    """Sphinx calls this."""
    app.connect("source-read", add_navigation)
