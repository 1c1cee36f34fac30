"""The folder that a warehouse's name means."""

import os
from pathlib import Path


def warehouse_folder(name: str | Path) -> Path:
    """A leading `~` is the home folder: no shell expands it in Python, in quotes or after `--warehouse=`.

    A warehouse that already lies in a folder really named `~` stays in use, or its history would seem lost.
    """
    if (Path(name) / "journal").is_dir() or (Path(name) / "manifest.json").exists():
        return Path(name)
    return Path(os.path.expanduser(name))  # noqa: PTH111 (pathlib raises for `~old`, which is a good name)
