"""How windrate's flows differ from Prefect's plain ones."""

from contextlib import suppress
from typing import Any, TypeVar

from prefect import Flow
from prefect.context import FlowRunContext

from calib.records.findings import InputError
from flows.results import RunResult
from flows.server.runtime import watched

F = TypeVar("F", bound=Flow)

MOST_LISTED = 100


class NothingRated(InputError):
    """Fails the flow run, and carries the result out to the flow's caller."""

    result: RunResult


def _abridged(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _abridged(each) for name, each in value.items()}
    if isinstance(value, list) and len(value) > MOST_LISTED:
        return [*value[:MOST_LISTED], f"and {len(value) - MOST_LISTED} more"]
    return value


class RatingFlow(Flow):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """Run the flow. A run that rates nothing is Failed for Prefect, but its caller still gets the result."""
        try:
            return super().__call__(*args, **kwargs)
        except NothingRated as failure:
            return failure.result

    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """Return the parameters for the server to show, cut to fit its 512 kB. The run itself gets them whole."""
        return dict(_abridged(super().serialize_parameters(parameters))) if watched.get() else {}

    def with_options(self, **options: Any) -> Any:
        return rating_flow(super().with_options(**options))


def rating_flow(plain: F) -> F:
    """Make a flow a RatingFlow. This goes above `@flow`, which has no way to choose the class.

    Should Prefect forbid that, the flow stays plain and still rates. docs/architecture.md says what is lost.
    """
    with suppress(TypeError, AttributeError):
        plain.__class__ = RatingFlow  # type: ignore[assignment]
    return plain


def own_run() -> FlowRunContext | None:
    """Return the flow run in progress, unless it is a user's own flow that has called one of our functions."""
    context = FlowRunContext.get()
    return context if context and isinstance(context.flow, RatingFlow) else None


def name_the_run(run_id: str) -> None:
    if (context := own_run()) and context.flow_run:
        context.client.set_flow_run_name(context.flow_run.id, run_id)
        context.flow_run.name = run_id


def concluded(result: RunResult) -> RunResult:
    if result.status != "completed" and own_run():
        failure = NothingRated("nothing could be rated; the last results still stand")
        failure.result = result
        raise failure
    return result
