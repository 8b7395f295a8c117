"""The package's structure, as the manual's page on its architecture gives it."""

import ast
import collections
import importlib.util
import re
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "psychopy_confla"
# From the bottom up. Modules outside any folder lie below all of these.
FOLDERS = [
    *("core", "files", "text", "sources", "log", "runtime", "evaluation", "analysis"),
    *("watch", "calibration", "displays", "__init__", "builder", "cli", "__main__"),
]
MODULES = {path.relative_to(PACKAGE): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}


def level(name):
    if name in FOLDERS:
        return FOLDERS.index(name)
    assert not (PACKAGE / name).is_dir(), f"Give {name}/ its place in FOLDERS."
    return -1 if (PACKAGE / f"{name}.py").is_file() else FOLDERS.index("__init__")


def upward_imports(path, source):
    package, names = ".".join([PACKAGE.name, *path.parent.parts]), []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [f"{each.name}.*" for each in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{module}.{each.name}" for each in node.names]
    own = level(path.parts[0].removesuffix(".py"))
    ours = (name for name in names if name.startswith(f"{PACKAGE.name}."))
    return [name for name in ours if level(name.split(".")[1]) > own]


def private_attributes(source):
    """Those of any object but ``self``: which of them is a TextBox2 cannot be told from here."""
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute):
            found.append((node.value, node.attr))
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in BY_NAME:
            found.append((node.args[0], str(getattr(node.args[1], "value", ""))))
    return [
        name
        for owner, name in found
        if name.startswith("_")
        and not name.endswith("__")
        and name not in OF_NAMED_TUPLES
        and ast.unparse(owner) not in OWN
    ]


OF_NAMED_TUPLES = ("_fields", "_replace")
BY_NAME, OWN = ("getattr", "hasattr", "setattr", "delattr"), ("self", "cls", "super()")


def test_no_folder_imports_from_one_above_it():
    found = {path: upward_imports(path, source) for path, source in MODULES.items()}
    assert {path: names for path, names in found.items() if names} == {}


def test_private_attributes_are_touched_in_text_alone():
    assert {path.parts[0] for path, source in MODULES.items() if private_attributes(source)} == {
        "text"
    }


def test_no_two_classes_share_a_name():
    nodes = (node for source in MODULES.values() for node in ast.walk(ast.parse(source)))
    names = collections.Counter(n.name.lstrip("_") for n in nodes if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_base_of_sources_names_no_vendor():
    assert not re.search("(?i)eyelink|edf|pylink|tobii|iohub", MODULES[Path("sources/base.py")])


def test_patches_are_made_in_one_place_and_listed():
    makers = {str(path) for path, source in MODULES.items() if re.search(r"\bPatch\(", source)}
    page = ast.get_docstring(ast.parse(MODULES[Path("patches.py")]))
    replaced = set(re.findall(r'(?:Patch|_once)\([\w.]+, "(\w+)"', MODULES[Path("patches.py")]))
    assert makers == {"patches.py"}
    assert {name for name in replaced if f"{name}`" not in page} == set() != replaced


@pytest.mark.parametrize(
    "line",
    [
        "from psychopy_confla.runtime.tracker import LineTracker",
        "import psychopy_confla.files.asc",
        "from psychopy_confla import LineTracker",
        "def late():\n    from ..log import format",
    ],
)
def test_an_upward_import_is_found(line):
    assert upward_imports(Path("core/new.py"), line)


@pytest.mark.parametrize("line", ["reader.textbox._lineNs", "getattr(self.box, '_colors', None)"])
def test_a_private_attribute_is_found(line):
    assert private_attributes(line)
