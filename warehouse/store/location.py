"""The folder that a warehouse's name means."""

import os
from pathlib import Path

from warehouse.readers.sources.urls import refuse_url


def warehouse_folder(name: str | Path) -> Path:
    """Return the folder. A leading `~` is the home folder, since no shell expands it in Python or in quotes.

    A warehouse that already lies in a folder really named `~` stays in use, or its history would seem lost.
    """
    if (Path(name) / "journal").is_dir() or (Path(name) / "manifest.json").exists():
        return Path(name)
    refuse_url(name, "Keep the warehouse in a local folder, and copy that folder there after each run")
    return Path(os.path.expanduser(name))  # noqa: PTH111 (pathlib raises for `~old`, which is a good name)
