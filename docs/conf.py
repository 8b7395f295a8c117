"""Sphinx's settings, and the directives that make the reference from the package itself."""

import csv
import inspect
import itertools
import pkgutil
import sys
from pathlib import Path
from typing import Any

from docutils import nodes
from docutils.parsers.rst import Parser
from sphinx.application import Sphinx
from sphinx.ext.napoleon.docstring import GoogleDocstring
from sphinx.util.docutils import SphinxDirective, new_document

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT))

project = html_title = "psychopy-confla"
release = pkgutil.resolve_name("psychopy_confla:__version__")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxarg.ext"]
myst_heading_anchors = 3
# Typographic quotation marks and dashes would spoil what readers copy.
smartquotes = False
add_module_names = False
autodoc_typehints, autodoc_member_order = "none", "bysource"
napoleon_custom_sections = [("Args", "params_style")]
html_theme = "furo"
html_copy_source = html_show_copyright = html_use_index = False
html_domain_indices = False

# Members that only the package itself uses, and those that are only kept for older scripts.
_NOT_OFFERED = {
    *("rehearse", "block_of", "blanks", "word_cells", "lone", "forward", "level", "parts"),
    *("with_areas", "showing", "seconds_on", "timeless", "given", "join_session", "trial_marks"),
    *("observers", "state", "calibration_doubt", "drift_prior", "edf_trials", "next_trial"),
    *("records_for_trial", "setup_options"),
}


class Fields(SphinxDirective):
    """A table for each tab of a Builder dialog."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        table = (ROOT / "psychopy_confla/builder/fields.csv").read_text("utf-8").splitlines()
        fields = [each for each in csv.DictReader(table) if each["element"] == self.arguments[0]]
        by_name, lines = {each["name"]: each for each in fields}, []
        for tab, own in itertools.groupby(fields, lambda each: each["tab"]):
            lines += ["", f"## {tab}", "", "| Field | For | Meaning |", "|---|---|---|"]
            lines += [_field_row(each, by_name) for each in own]
        return self.parse_text_to_nodes("\n".join(lines), allow_section_headings=True)


def _field_row(field: dict[str, str], by_name: dict[str, dict[str, str]]) -> str:
    other, _, values = field["shown_for"].partition(":")
    shown_for = "; ".join(_choices(by_name[other])[each] for each in values.split())
    offered = "; ".join(f"*{label}*" for label in _choices(field).values())
    meaning = field["hint"] + f" The choices are: {offered}." * bool(offered)
    return "| " + " | ".join(e.replace("|", "\\|") for e in (field["label"], shown_for, meaning))


def _choices(field: dict[str, str]) -> dict[str, str]:
    return dict(each.split("=") for each in field["choices"].split("|") if each)


class Docstring(SphinxDirective):
    """That of a class, or that of a module less its first line, which is for its programmers."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        described = pkgutil.resolve_name(f"psychopy_confla.{self.arguments[0]}")
        text = inspect.getdoc(described) or ""
        text = text.partition("\n\n")[2] if inspect.ismodule(described) else text
        return _parsed(self, str(GoogleDocstring(text, self.config)))


class Public(SphinxDirective):
    """Classes and functions, with their signatures and members."""

    required_arguments, final_argument_whitespace = 1, True

    def run(self) -> list[nodes.Node]:
        return _parsed(self, "\n".join(map(_autodoc, self.arguments[0].split())))


def _autodoc(name: str) -> str:
    path = f"psychopy_confla.{name}"
    if not inspect.isclass(kind := pkgutil.resolve_name(path)):
        return f".. autofunction:: {path}\n"
    # The LineTracker's values are those of its base class.
    inherited = "   :inherited-members:\n" * (kind.__name__ == "LineTracker")
    return f".. autoclass:: {path}\n   :members:\n{inherited}"


def _parsed(directive: SphinxDirective, rst: str) -> list[nodes.Node]:
    document = new_document(directive.arguments[0], directive.state.document.settings)
    Parser().parse(rst, document)
    return document.children


def _skips(app: Sphinx, what: str, name: str, member: Any, skip: bool, options: Any) -> bool:
    """A method that merely overrides its base's has nothing to add."""
    return skip or name in _NOT_OFFERED or (inspect.isfunction(member) and not member.__doc__)


def setup(app: Sphinx) -> None:
    for directive in (Fields, Docstring, Public):
        app.add_directive(directive.__name__.lower(), directive)
    app.connect("autodoc-skip-member", _skips)
