"""How --help shows a command."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


def _with_plain_flags(parameters: list[Any]) -> list[Any]:
    """Return the parameters with no metavar on flags, which typer would otherwise show as `<bool>`."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_plain_flags(super().get_params(ctx))


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_plain_flags(super().get_params(ctx))
