"""Result folders that are never half written, and never overwritten unasked."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from fasnmpc_ros.errors import InputError


@contextlib.contextmanager
def staged(folder: Path, names: Sequence[str], overwrite: bool) -> Iterator[Path]:
    """A scratch folder whose content moves into `folder` if the block succeeds."""

    def check() -> None:
        taken = [name for name in names if (folder / name).exists()]
        if taken and not overwrite:
            raise InputError(f"{folder / taken[0]} exists. Use another --out, or --overwrite.")

    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out {folder} is a file, not a folder")
    check()
    created = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as scratch:
            yield Path(scratch)
            check()
            for item in Path(scratch).iterdir():
                if item.is_dir():
                    shutil.rmtree(folder / item.name, ignore_errors=True)
                item.replace(folder / item.name)
    finally:
        if created and not any(folder.iterdir()):
            folder.rmdir()
