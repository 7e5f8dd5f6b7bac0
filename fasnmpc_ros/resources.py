"""Finds the files that lie outside the Python package: messages, launch and parameter files."""

import functools
from pathlib import Path
from xml.etree import ElementTree

PACKAGE_DIR = Path(__file__).resolve().parent


def share_dir() -> Path:
    """The folder with package.xml: in a wheel, a checkout, or a workspace's install prefix."""
    workspace = (parent / "share" / "fasnmpc_ros" for parent in PACKAGE_DIR.parents)
    candidates = PACKAGE_DIR / "share", PACKAGE_DIR.parent, *workspace
    return next(folder for folder in candidates if (folder / "package.xml").is_file())


@functools.cache
def version() -> str:
    return ElementTree.parse(share_dir() / "package.xml").findtext("version", "").strip()
