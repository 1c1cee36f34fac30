"""Whether the user has a Prefect server.

Prefect has the last word, but takes seconds to import. A forecast from the same files lets windrate's own server start
meanwhile; a wrong one costs only time.
"""

import os
import re
import sys
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any


def prefects_home() -> Path:
    return Path(os.environ.get("PREFECT_HOME") or os.path.expanduser("~/.prefect"))  # noqa: PTH111 - it never raises


def _from_toml(path: Path, *keys: str) -> Any:
    with suppress(OSError, ValueError, LookupError, TypeError):
        value = tomllib.loads(path.read_text(encoding="utf-8"))
        for key in keys:
            value = value[key]
        return value
    return None


def _from_dotenv(name: str) -> str | None:
    with suppress(OSError, ValueError):
        if (path := Path(".env")).is_file():  # a secret store may put a pipe there, which can be read only once
            values = re.findall(rf"^\s*(?:export\s+)?{name}\s*=[ \t]*['\"]?([^\s'\"#]*)", path.read_text("utf-8"), re.M)
            return str(values[-1]) if values else None
    return None


def _setting(*keys: str) -> str | None:
    """Return a setting from the first of Prefect's sources that has it, leaving out the profile."""
    name = "_".join(("prefect", *keys)).upper()
    values = (
        os.environ.get(name),
        _from_dotenv(name),
        _from_toml(Path("prefect.toml"), *keys),
        _from_toml(Path("pyproject.toml"), "tool", "prefect", *keys),
    )
    return next((str(value) for value in values if value is not None), None)


def forecast_url() -> str | None:
    """Return the API's URL that Prefect will find when it is imported."""
    if (url := _setting("api", "url")) is None:
        profiles = Path(_setting("profiles_path") or prefects_home() / "profiles.toml")
        active = os.environ.get("PREFECT_PROFILE") or _from_toml(profiles, "active")
        url = _from_toml(profiles, "profiles", active, "PREFECT_API_URL")
    return url or None


def users_url() -> str | None:
    """Return the API's URL in Prefect's settings. Unlike Prefect, this sees a variable set after the import."""
    from prefect import context

    current = context.get_settings_context()
    is_as_imported = current is getattr(context, "GLOBAL_SETTINGS_CONTEXT", None)  # which is not a public name
    late = os.environ.get("PREFECT_API_URL") if is_as_imported else None
    return late or current.settings.api.url or None


def inside_a_run() -> bool:
    """Return whether the caller is a flow or a task, and so has a server already, if only Prefect's temporary one."""
    if "prefect" not in sys.modules:
        return False
    from prefect.context import FlowRunContext, TaskRunContext

    return bool(FlowRunContext.get() or TaskRunContext.get())


def expects_a_server() -> bool:
    return inside_a_run() or bool(users_url() if "prefect" in sys.modules else forecast_url())
