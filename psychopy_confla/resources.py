"""Finds the folders that ship with the package."""

from pathlib import Path


def shipped_folder(name: str) -> Path:
    """``demo_texts`` or ``experiments``: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name
