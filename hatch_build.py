"""Builds the manual into each wheel, so that every install has it and works without internet."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ManualHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = Path(tempfile.mkdtemp())
        # An editable install looks beside the package. Any other leaves the folder as it is.
        site = (Path(self.root) if version == "editable" else self._scratch) / "manual"
        folders = ["-d", self._scratch / "doctrees", Path(self.root) / "docs", site]
        subprocess.run([sys.executable, "-B", "-m", "sphinx", "-q", *folders], check=True)
        if version != "editable":
            build_data["force_include"][str(site)] = "psychopy_confla/manual"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self._scratch)
