"""The entry point: the window, or a command."""

import os
import sys


def main() -> int:
    # The engine has its own threads, and those of numpy's BLAS would spin against them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from worthwhile.engine import cli

    arguments = sys.argv[1:]
    if not cli.wants_window(arguments):
        return cli.run(arguments)
    from worthwhile.gui.launch import launch

    return launch(arguments[0] if arguments else None)


if __name__ == "__main__":
    sys.exit(main())
