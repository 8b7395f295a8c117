"""``confla check``: lays out a Builder study's items at the desk, and saves their pictures."""

import argparse
import ast
import contextlib
import functools
import os
import re
from pathlib import Path
from typing import Any

import psychopy_confla
from psychopy_confla.cli.window import open_window
from psychopy_confla.core.layout import Layout
from psychopy_confla.displays.boundary import BoundaryChange
from psychopy_confla.errors import InputError, some, warn
from psychopy_confla.files.recordings import read_trials
from psychopy_confla.runtime.items import ItemCheck, Plan
from psychopy_confla.runtime.page import draw_unseen, textboxes_of
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.runtime.trial import Trial

_WORDS, _BOUNDARIES, _AREAS = "#1e90ff", "#ff0000", "#008000"
_UNKNOWN_NAME = (
    "Check its spelling, and that its field is set every repeat. If a Code component sets it, "
    "only the running study can check it."
)


class _Dialog(dict[str, Any]):
    """A study's ``expInfo``, which notes the fields that have been read."""

    def __init__(self, fields: dict[str, Any]) -> None:
        super().__init__(fields)
        self.used: set[str] = set()

    def __getitem__(self, name: str) -> Any:
        self.used.add(name)
        return super().__getitem__(name)

    def get(self, name: str, default: Any = None) -> Any:
        self.used.add(name)
        return super().get(name, default)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", type=Path, help="a .psyexp file")
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", help="default: STUDY_pages")
    hint = "of the lab's screen in pixels; default: the window size in Experiment Settings"
    parser.add_argument("--size", type=int, nargs=2, metavar=("WIDTH", "HEIGHT"), help=hint)
    hint = "a field of the study's opening dialog, such as list=2; may be repeated"
    parser.add_argument("--info", action="append", default=[], metavar="NAME=VALUE", help=hint)


def run(arguments: argparse.Namespace) -> None:
    study = arguments.study.resolve()
    folder = (arguments.output or study.with_name(f"{study.stem}_pages")).resolve()
    if not all("=" in each for each in arguments.info):
        raise InputError("Give --info as NAME=VALUE, such as list=2.")
    saved: list[Path] = []
    check = ItemCheck(functools.partial(_save, folder, saved))
    with contextlib.ExitStack() as undo:
        undo.callback(os.chdir, Path.cwd())
        exp, plans = _load(study, check)
        win = undo.enter_context(contextlib.closing(_window(exp, arguments.size)))
        given = dict(each.split("=", 1) for each in arguments.info)
        scope = _scope(win, info := _Dialog(_defaults(exp) | given))
        for plan in plans:
            try:
                check.check_plan(plan, scope)
            except NameError as error:
                check.leave_out(plan.reader, f"{error}. {_UNKNOWN_NAME}")
            except Exception as error:  # The fields of a study can hold any code.
                check.leave_out(plan.reader, f"It could not be set up: {error!r}.")
    for name in sorted(info.used - given.keys()):
        tried = f"only {info[name]!r} was tried" if name in info else "it has no value"
        remedy = f"Give each value in turn, as in --info {name}=2."
        check.leave_out(f"the dialog's {name}", f"The items depend on it, but {tried}. {remedy}")
    print(f"Pictures of {len(saved)} pages" + (f" are in {folder}" if saved else "."))
    check.report()
    if not saved:
        raise InputError("No page could be laid out without running the study.")
    if check.unchecked:
        raise InputError(f"Not all could be checked: see above, on {some(list(check.unchecked))}.")
    print("No item would fail.")


def _load(study: Path, check: ItemCheck) -> tuple[Any, list[Plan]]:
    """Goes into the study's folder, and compiles the study, as some mistakes show only then."""
    if study.suffix != ".psyexp" or not study.is_file():
        raise InputError(f"{study} is no Builder study. Give a .psyexp file.")
    try:
        from psychopy import experiment, plugins
    except ImportError as error:
        raise InputError(f"This needs PsychoPy ({error}).") from None
    from psychopy_confla.builder.element import CompileError
    from psychopy_confla.builder.plans import line_trackers, plans_for

    os.chdir(study.parent)
    plugins.activatePlugins()
    exp = experiment.Experiment()
    try:
        exp.loadFromXML(str(study))
        exp.writeScript(expPath=str(study.with_suffix(".py")))
    except CompileError as error:
        raise InputError(str(error)) from None
    except SyntaxError as error:  # XML's errors are of this kind.
        raise InputError(f"{study} is damaged ({error}). Save it again in Builder.") from None
    if not (readers := line_trackers(exp)):
        raise InputError(f"{study.name} has no Line Tracker in its flow.")
    for reader in readers:
        for doubt in reader.doubts():
            check.add(reader.name, doubt)
        if reader.params["source"].val == "replay":
            _check_recording(reader, check)
    return exp, [plan for reader in readers for plan in plans_for(reader, with_areas=True)]


def _check_recording(reader: Any, check: ItemCheck) -> None:
    try:
        next(read_trials(ast.literal_eval(str(reader.params["recording"]))))
    except InputError as error:
        check.add(reader.name, str(error), stops=True)
    except (SyntaxError, ValueError):
        check.leave_out(reader.name, "Its recording is not checked, since code chooses it.")


def _window(exp: Any, size: list[int] | None) -> Any:
    settings = exp.settings.params
    code = {"monitor": "Monitor", "color": "color", "colorSpace": "colorSpace", "units": "Units"}
    try:
        options = {name: eval(str(settings[param]), {}) for name, param in code.items()}
        size = size or eval(str(settings["Window size (pixels)"]), {})
    except NameError as error:
        raise InputError(f"The study's window depends on a variable: {error}.") from None
    if options["units"] == "use prefs":
        options["units"] = None
    win = open_window(size=size, allowGUI=False, allowStencil=True, useFBO=True, **options)
    width, height = win.clientSize
    print(f"The window is {width} x {height} pixels. If the lab's screen is not, give --size.")
    return win


def _defaults(exp: Any) -> dict[str, Any]:
    """What the opening dialog offers first. A field that code fills in has no default."""
    fields = {}
    for name, param in exp.settings.getInfo().items():
        with contextlib.suppress(SyntaxError, ValueError, IndexError):
            value = ast.literal_eval(str(param))
            fields[name.split("|")[0]] = value[0] if isinstance(value, list | tuple) else value
    return fields


def _scope(win: Any, info: _Dialog) -> dict[str, Any]:
    """What a compiled script has before any Code component has run."""
    import numpy as np
    from psychopy import core, visual

    modules = {
        "np": np,
        "core": core,
        "os": os,
        "visual": visual,
        "psychopy_confla": psychopy_confla,
    }
    return {**modules, "win": win, "expInfo": info, "try_area": _try_area}


def _try_area(name: str, code: str, scope: dict[str, Any]) -> None:
    try:
        exec(code, scope)
    except Exception as error:  # The fields of a study can hold any code.
        warn(f"{name} is left out of the picture, since it could not be made: {error!r}.")


def _save(
    folder: Path, saved: list[Path], item: str, page: int, reader: LineTracker, trial: Trial | None
) -> None:
    from PIL import ImageDraw

    picture = draw_unseen(reader.win, (e.draw for e in (*reader.areas, *textboxes_of(reader))))
    pen = ImageDraw.Draw(picture)
    for part in trial.layout.parts if trial else ():
        pen.rectangle(
            (part.left - 3, part.top - 3, part.right + 3, part.bottom + 3), outline=_AREAS
        )
        pen.text((part.left, part.top - 16), part.name, fill=_AREAS)
    for line in trial.layout.lines if trial else ():
        for span in line.words or (line,):
            pen.rectangle((span.left, line.top, span.right, line.bottom), outline=_WORDS)
    for display in reader.displays:
        if trial and isinstance(display, BoundaryChange):
            _draw_boundaries(pen, trial.layout, display)
    name = re.sub(r"\W+", "_", f"{reader.name} {item} page {page + 1}")
    folder.mkdir(parents=True, exist_ok=True)
    saved.append(folder / f"{name}.png")
    picture.save(saved[-1])


def _draw_boundaries(pen: Any, layout: Layout, display: BoundaryChange) -> None:
    """A boundary in a return sweep is drawn before the start of the line that it leads to."""
    for each in display.places:
        line, target_line = layout.lines[each.line], layout.lines[each.target_line]
        x = each.x or (line.right + 8 if layout.rtl else line.left - 8)
        pen.line((x, line.top - 6, x, line.bottom + 6), fill=_BOUNDARIES, width=2)
        under = target_line.bottom + 3
        pen.line((each.target_left, under, each.target_right, under), fill=_BOUNDARIES, width=2)
