"""The tests that decide `compare`. This plugin comes with the core, and is always loaded.

Release 0.1.1 ran them under any allow-list, and with no other package installed.
"""

import tailcheck as tc
from tailcheck_comparison._long_run import LongRun, Textbook
from tailcheck_comparison._period import Period

__all__ = ["LongRun", "Period", "Textbook"]

TAILCHECK_API = 1


@tc.hookimpl
def tailcheck_components() -> list[type[tc.Component]]:
    return [Period, LongRun, Textbook]
