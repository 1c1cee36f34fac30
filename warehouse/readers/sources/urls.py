"""Tells a URL from a path. windrate reads and writes only the files of its own machine."""

import os
import re
from pathlib import Path

from calib.records.findings import InputError

# A path keeps only one of a URL's two slashes. A single letter is a drive of Windows.
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:[/\\]")


def refuse_url(path: str | Path, cure: str) -> None:
    """Raise InputError if the path is a URL, and so would be taken for a folder with a name such as `s3:`."""
    if (scheme := _SCHEME.match(str(path))) and not os.path.lexists(path):
        raise InputError(f"a URL such as {scheme[0]}/… cannot be used, since windrate uses only local files. {cure}")
