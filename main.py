"""The entry point: the window, or a command."""

import gc
import os
import sys


def main() -> int:
    # The engine has its own threads, and those of numpy's BLAS would spin against them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.setswitchinterval(0.0005)  # a thread that returns from the compiler or a kernel would wait 5 ms for its turn
    for stream in ("stdout", "stderr"):
        if getattr(sys, stream) is None:  # a window on Windows has no console
            setattr(sys, stream, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115
    arguments = sys.argv[1:]
    if arguments[:1] == ["--read-labelled"]:  # a frozen program has no Python to start but itself
        from worthwhile.engine.data.read import labelled_child

        return labelled_child.main(arguments[1])
    if arguments[:1] == ["selftest"]:
        from worthwhile.gui.selftest import run as selftest

        return selftest.run(arguments[1:])
    gc.disable()  # importing makes no garbage, and looking for it takes a tenth of the time
    if len(arguments) > 1:  # a command with work to do: another core compiles while the rest is imported
        from worthwhile.engine.formula.kernel import jit

        jit.prepare()
    from worthwhile.engine import cli

    gc.freeze()
    gc.enable()

    if not cli.wants_window(arguments):
        status = cli.run(arguments)
        gc.freeze()  # or Python looks through it all once more on leaving
        return status
    from worthwhile.gui.launch import launch

    return launch(arguments[0] if arguments else None)


if __name__ == "__main__":
    sys.exit(main())
