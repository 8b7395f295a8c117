"""The manual's pages, as written and as built."""

import html
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def code_in(name):
    return re.findall(r"```python\n(.*?)```", page(name), re.DOTALL)


def names_in(site, name):
    """All that a built page sets as code."""
    spans = re.findall(r"<code.*?</code>", (site / f"{name}.html").read_text("utf-8"), re.DOTALL)
    return {html.unescape(re.sub(r"<[^>]+>", "", each)) for each in spans}
