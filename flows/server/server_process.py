"""The script of `own_server.OwnServer`: Prefect's server, until standard input closes."""

import gc
import os
import shutil
import sys
import threading


def _end_with_parent(scratch: str) -> None:
    os.read(sys.stdin.fileno(), 1)  # returns when the parent closes the pipe, or dies
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


def main(port: int, kind: str, scratch: str) -> None:
    threading.Thread(target=_end_with_parent, args=(scratch,), daemon=True).start()
    gc.disable()  # the imports make many objects and little garbage
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=kind != "full")
    gc.freeze()
    gc.enable()
    # The lifespan migrates the database and starts the services, which takes a quarter of the start.
    needed = kind != "bare" or os.environ["PREFECT_SERVER_DATABASE_MIGRATE_ON_START"] == "True"
    uvicorn.run(app, host="127.0.0.1", port=port, log_level="error", lifespan="auto" if needed else "off")


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2], sys.argv[3])
