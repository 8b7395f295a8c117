"""Chooses the library through which a Tobii is reached, and finds the tracker."""

import importlib
import sys
from collections.abc import Callable, Iterator
from typing import Any

from psychopy_confla.errors import InputError, TrackerError
from psychopy_confla.sources.tobii.adapter import Adapter, refusal_means
from psychopy_confla.sources.tobii.research import ResearchAdapter
from psychopy_confla.sources.tobii.titta import TittaAdapter

OLD_MODELS = "TX300, X3-120, X2 or T60"
NETWORK_RUNTIME = "A Spectrum needs Tobii's Network Runtime on this computer."
# TittaPy has a module for each version of Tobii's SDK. Only the older one knows the old models,
# and it searches the network from its import on, so it comes last.
_ADAPTERS: dict[str, Callable[..., Adapter]] = {
    "tobii_research": ResearchAdapter,
    "TittaPy_v2": TittaAdapter,
    "TittaPy_v1": TittaAdapter,
}


def usual_package() -> str:
    """Tobii's own library exists for Python 3.10 only."""
    return "tobii-research" if sys.version_info[:2] == (3, 10) else "TittaPy"


def _installed_adapters() -> Iterator[Adapter]:
    """One for tobii-research, or else one for each of TittaPy's modules, loaded when it is due."""
    failures = []
    for name, adapter in _ADAPTERS.items():
        try:
            library = importlib.import_module(name)
        except ImportError as error:
            failures.append(str(error))
            continue
        yield adapter(library)
        if adapter is ResearchAdapter:
            return
    if len(failures) == len(_ADAPTERS):
        raise TrackerError(
            f"No library for Tobii can be loaded ({'; '.join(failures)}): "
            f"pip install {usual_package()}"
        )


def adapter_for(connection: Any) -> Adapter:
    """For an EyeTracker that the experiment holds."""
    for name, adapter in _ADAPTERS.items():
        if isinstance(connection, getattr(sys.modules.get(name), "EyeTracker", ())):
            return adapter(sys.modules[name], connection)
    if hasattr(connection, "subscribe_to") and "tobii_research" in sys.modules:  # A lab's wrapper.
        return ResearchAdapter(sys.modules["tobii_research"], connection)
    raise InputError(
        f"The connection must be an EyeTracker of tobii-research or TittaPy, not {connection!r}."
    )


def open_tracker(serial: str | None, address: str | None) -> Adapter:
    """With the first library that finds the tracker."""
    problems, present = [], set[str]()
    for adapter in _installed_adapters():
        try:
            with refusal_means("{}"):
                found = {"": address} if address else adapter.find()
                present.update(found)
                wanted = [at for each, at in found.items() if address or serial in (None, each)]
                if len(wanted) > 1:
                    break
                if wanted:
                    adapter.connect(wanted[0])
                    return adapter
        except TrackerError as error:
            problems.append(str(error))
    if present and not problems:
        serials = ", ".join(sorted(present))
        raise TrackerError(f"Choose a Tobii by giving one of these serial numbers: {serials}.")
    what = f"No Tobii answers at {address}" if address else "No Tobii was found"
    why = f" ({problems[0]})" if problems else ""
    older = f" A {OLD_MODELS} needs: pip install tobii-research==1.11.0"
    raise TrackerError(
        f"{what}{why}. Check that Eye Tracker Manager lists it, and give the address that it "
        f"shows. {NETWORK_RUNTIME}" + older * adapter.describe().startswith("tobii-research 2")
    )
