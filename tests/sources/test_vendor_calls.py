"""Each name that we take from a vendor's library exists there, and takes our arguments."""

import ast
import importlib
import inspect
import pkgutil

import pytest

PYLINK = {
    "pylink": "pylink",
    "pylink.eyelink": "pylink.eyelink",
    "link": "pylink:EyeLink",
    "sample": "pylink:Sample",
    "data": "pylink.tracker:SampleData",
    "event": "pylink:EndFixationEvent",
}
GRAPHICS = "EyeLinkCoreGraphicsPsychoPy:EyeLinkCoreGraphicsPsychoPy"
TOBII = {
    "library": "tobii_research",
    "tracker": "tobii_research:EyeTracker",
    "calibration": "tobii_research:ScreenBasedCalibration",
}
IOHUB = {
    "hub": "psychopy.iohub.client:ioHubConnection",
    "ioHubConnection": "psychopy.iohub.client:ioHubConnection",
    "tracker": "psychopy.iohub.devices.eyetracker:EyeTrackerDevice",
}
# Our module, what its variables hold, and the least number of uses that must be found.
USES = [
    ("sources.eyelink.source", PYLINK, 5),
    ("sources.eyelink.stream", PYLINK, 17),
    ("sources.eyelink.link", PYLINK, 20),
    ("sources.eyelink.screens", {**PYLINK, "display": GRAPHICS}, 14),
    ("sources.tobii.research", TOBII, 18),
    ("sources.iohub.device", IOHUB, 10),
]
# Methods of the client's proxy, not of the device behind it.
ELSEWHERE = {"getIOHubDeviceClass": "psychopy.iohub.client:ioHubDeviceView"}
ON_WINDOWS = ("enableUTF8EyeLinkMessages",)


def signature_of(function):
    """pylink's native methods state theirs on the first line of their docstring."""
    try:
        return inspect.signature(function)
    except ValueError:
        listed = function.__doc__.split("(", 1)[1].split(")", 1)[0]
        return inspect.signature(eval(f"lambda self, {listed}: None"))


def variable_of(node):
    name = ast.unparse(node)
    return name.removeprefix("self.").lstrip("_").removeprefix("host.")


@pytest.mark.parametrize(("module", "owners", "least"), USES, ids=[each[0] for each in USES])
def test_names_and_signatures(request, module, owners, least):
    if owners is TOBII:
        request.getfixturevalue("tobii_research")
    tree = ast.parse(inspect.getsource(importlib.import_module(f"psychopy_confla.{module}")))
    calls = {node.func: node for node in ast.walk(tree) if isinstance(node, ast.Call)}
    attributes = (node for node in ast.walk(tree) if isinstance(node, ast.Attribute))
    used = [node for node in attributes if variable_of(node.value) in owners]
    assert len(used) >= least
    for node in used:
        if node.attr in ON_WINDOWS:
            continue
        owner = pkgutil.resolve_name(ELSEWHERE.get(node.attr, owners[variable_of(node.value)]))
        member = getattr(owner, node.attr)
        if call := calls.get(node):
            kind = type(inspect.getattr_static(owner, node.attr))
            this = [owner] * (inspect.isclass(owner) and kind not in (staticmethod, classmethod))
            signature_of(member).bind(*this, *call.args, **{k.arg: k for k in call.keywords})
