"""Describes what the package offers. Run it to print a release's interface.json."""

import argparse
import contextlib
import inspect
import io
import json
import pkgutil
from unittest import mock

from psychopy import experiment, plugins

import psychopy_confla
from psychopy_confla.cli.main import main
from psychopy_confla.runtime import components
from psychopy_confla.sources.opening import _CLASSES


def parameters(function):
    """Each one's name, kind and default."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def names():
    """The parameters of all that can be called, and None for the rest."""
    found = {"shared_source": parameters(components.shared_source)}
    for name in psychopy_confla.__all__:
        value = getattr(psychopy_confla, name)
        plain = not callable(value) or (inspect.isclass(value) and issubclass(value, Exception))
        found[name] = None if plain else parameters(value)
        for member, each in inspect.getmembers(value) if not plain else ():
            if not member.startswith("_"):
                found[f"{name}.{member}"] = parameters(each) if inspect.isroutine(each) else None
    return found


def source_options():
    return {
        kind: parameters(pkgutil.resolve_name(f"psychopy_confla.sources.{path}"))
        for kind, path in _CLASSES.items()
    }


def commands():
    """For each command, its flags and their choices."""

    def parsers(*words):
        with (
            mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as shown,
            contextlib.redirect_stdout(io.StringIO()),
            contextlib.suppress(SystemExit),
        ):
            main([*words, "--help"])
        return {
            flag: sorted(action.choices or ())
            for action in shown.call_args.args[0]._actions
            for flag in action.option_strings or [action.dest]
        }

    return {name: parsers(name) for name in parsers()["command"]} | {"": parsers()}


def builder_parameters():
    """For each of our elements, its parameters and their choices."""
    plugins.activatePlugins()
    found, exp = {}, experiment.Experiment()
    for name, element in experiment.getAllElements(fetchIcons=False).items():
        if getattr(element, "plugin", None) == "psychopy-confla":
            made = element(exp, "trial")
            found[name] = {key: list(each.allowedVals) for key, each in made.params.items()}
    return found


def interface():
    return {
        "calls": names() | {f"open_source({k!r})": v for k, v in source_options().items()},
        "choices": {f"confla {k}".strip(): v for k, v in commands().items()} | builder_parameters(),
    }


if __name__ == "__main__":
    parts = [
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in rows.items())
        + "\n}"
        for part, rows in interface().items()
    ]
    print("{" + ",\n".join(parts) + "}")
