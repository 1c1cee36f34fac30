"""A script: run the command line as if other libraries had dropped the private names that windrate uses.

Each library still needs its own names, so they vanish only for callers in windrate. At exit, the script prints the
names that windrate asked for, so that a test can tell that each was really missed.
"""

import atexit
import sys
from types import ModuleType

from flows.server import runtime

missed = set()


def refuse_windrate(name):
    package = sys._getframe(2).f_globals["__name__"].partition(".")[0]
    if package in ("calib", "warehouse", "tasks", "flows"):
        missed.add(name)
        raise AttributeError(name)


def hide_in_module(module, hidden):
    class Without(ModuleType):
        def __getattribute__(self, name):
            if name == hidden:
                refuse_windrate(name)
            return super().__getattribute__(name)

    module.__class__ = Without


def hide_in_class(owner, hidden):
    def get(self):
        refuse_windrate(hidden)
        return vars(self)[hidden]

    setattr(owner, hidden, property(get, lambda self, value: vars(self).update({hidden: value})))


def set_any_but_the_class(self, name, value):
    if name == "__class__":
        refuse_windrate(name)
    object.__setattr__(self, name, value)


def main():
    runtime.configure()
    import numba.core.dispatcher
    import prefect.context
    import prefect.events.worker
    import prefect.logging.handlers

    hide_in_class(numba.core.dispatcher.Dispatcher, "_cache")
    hide_in_module(prefect.context, "GLOBAL_SETTINGS_CONTEXT")
    hide_in_module(prefect.events.worker, "EventsWorker")
    hide_in_module(prefect.logging.handlers, "APILogWorker")
    prefect.Flow.__setattr__ = set_any_but_the_class
    atexit.register(lambda: print("Missed:", *sorted(missed)))

    from flows import cli

    cli.main()


if __name__ == "__main__":
    main()
