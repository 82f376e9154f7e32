"""The ``pivotlpcc`` command, and ``python -m pivotlpcc``."""

import os
import sys

from ._version import BANNER


def run() -> None:
    if sys.argv[1:] in (["-v"], ["--version"]):  # answered before the slow imports
        print(BANNER)
        sys.exit(0)
    from ._cli import main
    from ._core.interrupt import calls_running

    code = main()
    if calls_running():  # all output is flushed, so do not wait for an abandoned factorisation
        os._exit(code)
    sys.exit(code)


if __name__ == "__main__":
    run()
