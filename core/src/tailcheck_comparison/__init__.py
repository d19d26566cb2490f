"""The tests that decide `compare`. This plugin comes with the core, and is always loaded.

Release 0.1.1 ran them under any allow-list, and with no other package installed.
"""

import tailcheck as tc
from tailcheck_comparison._differences import LongRun, Textbook

__all__ = ["LongRun", "Textbook"]

TAILCHECK_API = 1


@tc.hookimpl
def tailcheck_components() -> list[type[tc.Component]]:
    return [LongRun, Textbook]
