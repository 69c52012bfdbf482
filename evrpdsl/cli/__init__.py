"""The `evrpc` command. Each command imports what it needs only when it runs."""

import atexit
import gc
import os
import sys

_BLAS_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def main() -> None:
    # No matrix product here is large, and a pool of idle threads slows numpy's import.
    for name in _BLAS_THREADS:
        os.environ.setdefault(name, "1")
    gc.set_threshold(1_000_000)  # imports make very many objects and no garbage
    try:
        from evrpdsl.cli import app, streams

        streams.claim()
        code = app.run(sys.argv[1:])
    except KeyboardInterrupt:
        code = 130
    _leave(code)


def _leave(code: int) -> None:
    supervision = sys.modules.get("evrpdsl.run.supervision")
    if supervision is not None and supervision.running_steps():
        # A command need not wait for them, as it can end without shutting the interpreter down.
        atexit.unregister(supervision.wait_for_steps)
        atexit._run_exitfuncs()
        os._exit(code)
    gc.freeze()  # or the interpreter looks through them all once more on its way out
    sys.exit(code)
