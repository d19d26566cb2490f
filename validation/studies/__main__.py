"""Print the manual's tables: `make studies`, or give some studies' names."""

import sys

from validation.studies.compare import comparisons, confidence_sets
from validation.studies.default_verdict import (
    auto,
    candidates,
    findings,
    gates,
    lone_desk,
    seeds,
    sound,
    verdict,
)
from validation.studies.inputs import horizons, records, vectors
from validation.studies.single_tests import (
    calendars,
    density,
    panels,
    regression,
    shortfall,
    sizes,
    timing,
)

STUDIES = {
    module.__name__.rpartition(".")[2]: module.run
    for module in (
        sizes,
        sound,
        findings,
        verdict,
        candidates,
        shortfall,
        panels,
        calendars,
        gates,
        auto,
        seeds,
        lone_desk,
        horizons,
        vectors,
        records,
        density,
        timing,
        regression,
        comparisons,
        confidence_sets,
    )
}

if __name__ == "__main__":
    if unknown := [name for name in sys.argv[1:] if name not in STUDIES]:
        sys.exit(f"There is no study {unknown[0]}. Choose from {', '.join(STUDIES)}.")
    for name in sys.argv[1:] or STUDIES:
        STUDIES[name]()
