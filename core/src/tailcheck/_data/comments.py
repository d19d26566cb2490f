"""What users say about single days: the cause of an exception, and whether it is excluded."""

from tailcheck._data.inputs import Input

ACTUAL = "actual"
ANY_KIND = ""


def exclusion_input(level: float | None, pnl_kind: str) -> Input:
    """Under this name a sample holds the exclusions for a level, or for all if it is None."""
    return Input(f"_excluded_{pnl_kind}", level)
