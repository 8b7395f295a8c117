"""HTML in which text stays text: whatever is not ``Markup`` is escaped."""

import base64
import hashlib
from collections.abc import Iterable
from html import escape
from importlib import resources
from typing import Any


class Markup(str):
    """HTML that was made here."""


def tag(name: str, *children: Any, **attributes: Any) -> Markup:
    """None is left out. In an attribute's name, ``class_`` is class and ``data_x`` is data-x."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(_text(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    inner = (e if isinstance(e, Markup) else escape(str(e)) for e in children if e is not None)
    return Markup(f"<{name}{written}>{''.join(inner)}</{name}>")


def table(headings: Iterable[str], rows: Iterable[Iterable[Any]]) -> Markup | None:
    """None without rows."""
    body = [tag("tr", *(tag("td", each) for each in row)) for row in rows]
    head = tag("tr", *(tag("th", each) for each in headings))
    return tag("table", tag("thead", head), tag("tbody", *body)) if body else None


def document(title: str, *body: Any, script: str = "") -> str:
    """A page that needs no other file, loads nothing, and runs no script but this one."""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    head = Markup(
        f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width">'
    )
    return "<!doctype html>" + tag(
        "html",
        tag("head", head, tag("title", title), tag("style", shipped("report.css"))),
        tag("body", tag("h1", title), *body, tag("script", Markup(script)) if script else None),
        lang="en",
    )


def shipped(name: str) -> Markup:
    """One of the files beside this one."""
    return Markup(resources.files(__package__).joinpath(name).read_text("utf-8"))


def _text(value: Any) -> str:
    return f"{value:.1f}" if isinstance(value, float) else str(value)
