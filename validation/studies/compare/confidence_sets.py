"""Five models that are equally good. The textbook's set is tried on an eighth as many."""

from validation.comparisons import FIVE_EQUAL, any_dropped
from validation.studies.compare.markets import markets, show_beside_textbook


def run(samples: int = 4000) -> None:
    rates = {
        label: {name: any_dropped(market, models(market)) for name, models in FIVE_EQUAL.items()}
        for label, market in markets(samples, "pinball 0.99", "fz0 0.975")
    }
    show_beside_textbook("Sets that lose a model", rates)
