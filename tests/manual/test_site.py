"""The built manual: whole, without the internet, and inside every kind of install."""

import dataclasses
import json
import os
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest
from selenium.webdriver.support.ui import WebDriverWait

import psychopy_confla
from psychopy_confla.analysis.measures import COLUMNS
from psychopy_confla.core.drift.settings import DriftSettings
from psychopy_confla.log.format import FIXATION_COLUMNS
from tests.support.browser import chromium  # noqa: F401
from tests.support.manual import ROOT, names_in

pytestmark = pytest.mark.xdist_group("site")  # So that it is built only once.
_URLS = """
import json, psychopy_confla
from psychopy.experiment import Experiment
from psychopy_confla.builder import gaze_calibration, gaze_display, line_tracker
exp = Experiment()
parts = line_tracker.LineTrackerComponent, gaze_display.GazeDisplayComponent
elements = *(each(exp, "trial") for each in parts), gaze_calibration.GazeCalibrationRoutine(exp)
print(json.dumps([each.url for each in elements]))
"""


def python(*words, **options):
    done = subprocess.run([sys.executable, *map(str, words)], capture_output=True, **options)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    python("-m", "sphinx", "-Wq", "-d", folder / "doctrees", ROOT / "docs", folder / "site")
    return folder / "site"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.ids, self.links, self.loads = set(), [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.ids.add(attrs.get("id"))
        (self.links if tag == "a" else self.loads).extend(
            attrs[name] for name in ("href", "src") if name in attrs
        )


def test_no_link_is_broken_and_nothing_is_loaded_from_the_internet(site):
    pages, broken = {path: Page(path) for path in site.rglob("*.html")}, []
    for path, page in pages.items():
        for link in page.loads + [each for each in page.links if not urlsplit(each).scheme]:
            parts = urlsplit(link)
            target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
            if not target.is_file() or (parts.fragment and parts.fragment not in pages[target].ids):
                broken.append((path.name, link))
    assert (broken, len(pages) > 30) == ([], True)


def test_no_markup_is_left_in_the_text(site):
    texts = {path.name: path.read_text("utf-8") for path in site.rglob("*.html")}
    assert [name for name, e in texts.items() if re.search(r'``|class="problematic', e)] == []


def test_the_readmes_links_lead_somewhere():
    links = re.findall(r"\]\((?!http)([^)#]+)", (ROOT / "README.md").read_text("utf-8"))
    assert [each for each in links if not (ROOT / each).exists()] == [] != links


def test_search_works_from_the_disk(site, chromium):  # noqa: F811
    chromium.get(f"{(site / 'search.html').as_uri()}?q=photodiode")
    found = WebDriverWait(chromium, 20).until(
        lambda e: e.find_elements("css selector", ".search a")
    )
    assert "Run a boundary study" in [each.text for each in found]


@pytest.mark.parametrize(
    ("name", "wanted"),
    [
        ("data", FIXATION_COLUMNS),
        ("measures", [column for each in COLUMNS.values() for column in each]),
        ("methods", [field.name for field in dataclasses.fields(DriftSettings)]),
    ],
    ids=["log", "measures", "settings"],
)
def test_every_column_and_setting_is_explained(site, name, wanted):
    assert set(wanted) - names_in(site, f"reference/{name}") == set()


def test_every_public_name_is_in_the_reference(site):
    ids = set().union(*(Page(path).ids for path in site.glob("reference/*.html")))
    names = [f"psychopy_confla.{e}" for e in psychopy_confla.__all__ if e != "__version__"]
    assert {*names, "psychopy_confla.LineTracker.finished"} - ids == set()


@pytest.mark.parametrize("way", ["wheel", "git URL"])
def test_help_opens_a_page_of_the_installed_manual(tmp_path, way):
    project, installed = tmp_path / "project", tmp_path / "installed"
    shutil.copytree(ROOT, project, ignore=shutil.ignore_patterns(".*", "manual", "build", "data"))
    if way == "wheel":
        python("-m", "build", "--no-isolation", "--outdir", tmp_path, project)
        (source,) = tmp_path.glob("*.whl")
    else:
        author = "-c", "user.name=test", "-c", "user.email=test@example.org"
        for command in (["init"], ["add", "."], [*author, "commit", "-m", "All"]):
            subprocess.run(["git", *command], cwd=project, check=True, capture_output=True)
        source = f"git+{project.as_uri()}"
    python("-m", "pip", "install", "--no-deps", "--target", installed, source)
    shutil.rmtree(project)
    printed = python("-c", _URLS, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(installed)})
    urls = json.loads(re.search(r'\["file.*\]', printed)[0])
    for url, title in zip(urls, ("Line Tracker", "Gaze Display", "Gaze Calibration"), strict=True):
        path = Path(url2pathname(urlsplit(url).path))
        assert path.is_relative_to(installed)
        assert f"<h1>The {title}" in path.read_text("utf-8")
