"""Finds the folders that ship with the package."""

from pathlib import Path


def shipped_folder(name: str) -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name


def manual_url(page: str = "index") -> str:
    """The manual is installed with the plugin, since a lab's computer is often offline."""
    return (shipped_folder("manual") / f"{page}.html").resolve().as_uri()
