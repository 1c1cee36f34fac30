"""Where windrate keeps its own files. This imports no library, since Prefect's server starts before they load."""

import os
from pathlib import Path


def own_folder() -> Path:
    """WINDRATE_HOME, or one in the user's cache. Raises RuntimeError if that needs a home and the user has none."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache")
    return Path(os.environ.get("WINDRATE_HOME") or cache / "windrate").expanduser().absolute()
