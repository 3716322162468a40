"""Compile the checkout's kernels on every core, so that the tests need not. It needs no QGIS."""

from __future__ import annotations

import os
import sys

from lib.checkout import import_plugin


def main() -> None:
    import_plugin()
    from facility_networks.processing_provider.host import warm_up

    warm_up.MOST_PROCESSES = int(os.environ.get("WARM_UP_PROCESSES", warm_up.MOST_PROCESSES))
    if failures := warm_up.warm_up(sys.path):
        sys.exit("\n".join(failure.details or failure.message for failure in failures))


if __name__ == "__main__":
    main()
