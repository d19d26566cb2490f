"""Put forecasts that were derived from vectors or a law beside those that the file has."""

from collections.abc import Collection, Mapping
from itertools import compress

import numpy as np

from tailcheck._base.errors import TailcheckError, listing
from tailcheck._base.fixes import Unclear
from tailcheck._data.inputs import LOSS, PIT, PIT_TAIL, Array, Input
from tailcheck._laws.scenario_vectors import OWN_TAIL
from tailcheck._reading.dataset import Dataset
from tailcheck._registry.sections import InputOptions

_USUAL = (Input.var(0.975), Input.var(0.99), Input.es(0.975))
# Judgements, for a warning only. 1% is more than a VaR loses when rounded to three digits.
# Estimators of ES differ by more than that, in how they count the scenario at the edge.
_TOLERANCES = {"var": 0.01, "es": 0.03}
# A PIT with two decimals is still the same.
_PIT_TOLERANCE = 0.01


def check_one_form_of_forecast(options: InputOptions) -> None:
    if options.vectors and options.distribution:
        raise TailcheckError("--vectors and --distribution each give the whole forecast. Give one.")
    if options.df is not None and isinstance(options.distribution, dict):
        raise TailcheckError("a law of SciPy has its own parameters. Leave out --df.")
    if options.df is not None and options.distribution not in ("t", "skewt"):
        raise TailcheckError("--df belongs to the t law. Add --distribution t.")
    if options.skew is not None and options.distribution != "skewt":
        raise TailcheckError("--skew belongs to the skewed t law. Give --distribution skewt.")
    for name in ("vector_scale", "scenario_weights", "quantile_rule"):
        is_given = getattr(options, name) != InputOptions.model_fields[name].default
        if is_given and not options.vectors:
            raise TailcheckError(f"--{name.replace('_', '-')} needs vectors. Add --vectors FILE.")


def levels_to_derive(data: Dataset, wanted: Collection[Input]) -> list[Input]:
    """The usual levels, the file's own, and those that a test or an option names."""
    named = [Input("var", data.options.var_level), Input("es", data.options.es_level)]
    found = {*_USUAL, *data.columns, *wanted, *named}
    found = {each for each in found if each.kind in ("var", "es") and each.level}
    found |= {Input("var", each.level) for each in found}
    return sorted(found, key=lambda each: (each.kind == "es", each.level or 0))


def require_pnl(data: Dataset, source: str) -> None:
    if LOSS not in data.columns:
        raise Unclear(f"{data.name} has no P&L to hold against {source}.", is_about_columns=True)


def loss_sign(options: InputOptions, is_loss: bool) -> int:
    """What turns an amount into the loss under test. Unless it `is_loss`, it is signed as P&L."""
    return 1 if (is_loss or options.pnl_sign == "loss") == (options.side == "losses") else -1


def differs(given: Array, derived: Array, kind: str = "var") -> Array:
    return np.asarray(np.abs(given - derived) > _TOLERANCES[kind] * np.abs(derived))


def add_derived(
    data: Dataset, derived: Mapping[Input, Array], source: str, pit_doubt: Array | float = 0.0
) -> None:
    """A portfolio's own column is the one that is tested."""
    added, columns = [], {}
    for wanted, values in derived.items():
        absent = np.full(len(values), np.nan)
        given = data.columns.get(PIT if wanted == PIT_TAIL else wanted, absent)
        has_own = data.total(~np.isnan(given)) > 0
        data.derived[wanted.name] = set(compress(data.portfolios, ~has_own))
        is_own = data.spread(has_own)
        if wanted == PIT_TAIL:
            given = data.columns.get(PIT_TAIL, 1 - given)
        elif wanted == PIT:
            apart = np.abs(given - values) > _PIT_TOLERANCE + pit_doubt
            problem = f"The file's PIT differs from that of {source} on <days>."
            data.warn("derived-differs", apart, f"{problem} The file's is tested.")
        else:
            _compare_amounts(data, wanted, given, values, source)
        if not np.isnan(values[~is_own]).all():
            columns[wanted] = np.where(is_own, given, values)
            added += [wanted.name] * (wanted != PIT_TAIL)
    data.put(columns)
    if added:
        data.remarks.append(f"Derived from {source}: {listing(added, 12)}.")


def _compare_amounts(data: Dataset, wanted: Input, given: Array, own: Array, source: str) -> None:
    if not (both := ~np.isnan(given + own)).any():
        return
    margin = f"{_TOLERANCES[wanted.kind]:.0%}"
    if not (apart := differs(given, own, wanted.kind)).any():
        data.remarks.append(
            f"The file's {wanted.name} is tested. It is within {margin} of that of {source} on all "
            f"{np.count_nonzero(both):,} days."
        )
        return
    with np.errstate(all="ignore"):
        ratio = np.median(given[apart] / own[apart])
    loss = data.columns[LOSS]
    disputed = both & ((loss > given) != (loss > own)) & (wanted.kind == "var")
    more = f" They disagree about a violation on {data.days_text(disputed)}." * bool(disputed.any())
    data.warnings.append(
        f"The file's {wanted.name} is tested. It differs by over {margin} from that of {source} on "
        f"{data.days_text(apart)}, where it is typically {ratio:.3g} times as large.{more}"
    )


def mark_own_tails(data: Dataset, is_known: Array, tails: Mapping[Input, Array]) -> None:
    data.own_tails = dict(tails)
    data.put({OWN_TAIL: np.where(is_known, 1.0, np.nan)})
