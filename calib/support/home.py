"""Where windrate keeps its own files. This imports no library, since Prefect's server starts before they load."""

import os
from pathlib import Path


def own_folder() -> Path:
    """Return WINDRATE_HOME, or else a folder in the user's cache. Raise RuntimeError if the user has no home."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache")
    return Path(os.environ.get("WINDRATE_HOME") or cache / "windrate").expanduser().absolute()
