"""Derive the PIT, VaR and ES from the parameters of each day's law."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tailcheck._base.errors import TailcheckError, listing, quoted
from tailcheck._base.fixes import Fix, Unclear, setting
from tailcheck._data.inputs import LOSS, PIT, PIT_TAIL, Array, Column, Input
from tailcheck._laws.of_scipy import ScipyLaw, family_named, moments_of, parameters_of_family
from tailcheck._laws.parametric import COMPUTED, OWN_DF, ParametricLaw, SkewedT
from tailcheck._reading.cells.table import Table
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.derived import forecasts
from tailcheck._reading.headers.matching import Role, ignoring
from tailcheck._records.run import Assumption
from tailcheck._registry.sections import InputOptions

VOLATILITY, VARIANCE, SCALE = Input("volatility"), Input("variance"), Input("scale")
MEAN, DF = Input("mean"), Input("df")
LAWS = {name: setting(f"the law is {name}", distribution=name) for name in ("normal", "t")}
_SKEW, _SECOND_SHAPE = Input("skew"), Input("second_shape")
PARAMETER_COLUMNS = (
    Column(VOLATILITY.name, "", ("vol", "sigma", "sd", "stdev", "standard deviation"), "forecast"),
    Column(VARIANCE.name, "", ("sigma2", "sigma sq", "sigma squared", "cond variance"), "forecast"),
    Column(SCALE.name, "", (), "forecast"),
    Column(MEAN.name, "", ("mu", "location", "mean forecast"), "forecast"),
    Column(DF.name, "", ("dof", "nu", "shape", "degrees of freedom")),
    # rugarch exports these two for every law. Unless the law is skewt, they must be neutral.
    Column(_SKEW.name, ""),
    Column(_SECOND_SHAPE.name, "", ("shape gig",)),
)
# A normal law's volatility is sqrt(pi / 2) = 1.25 mean absolute P&Ls, and these bounds are six
# times off. A figure for a year is sqrt(250) = 16 times off.
_PLAUSIBLE_RATIO = (0.2, 8)
# A judgement, for a warning only. Fitted to returns, Hansen's skew is near 0 and rugarch's near 1.
_LARGEST_USUAL_SKEW = 0.5
_NAMES_IN_ARCH = {DF.name: ("eta",), _SKEW.name: ("lambda",)}
# Four decimals of a number near 1, or of a mean in units of the scale.
_ROUNDING = 1e-4
_OF_THE_LAW = "law_"
_NO_ES = "df is 1 or less on <days>. The law then has no ES."


def parameter_columns(options: InputOptions) -> Sequence[Column]:
    """A column called Mean or Shape is one of these only if a distribution is named."""
    if isinstance(law := options.distribution, dict):
        listed = [Column(_OF_THE_LAW + name, "", (), "forecast") for name in _by_row(law)]
        return [*listed, *(each for each in PARAMETER_COLUMNS if each.like == "forecast")]
    if law == "skewt":
        return [
            replace(each, aliases=(*each.aliases, *_NAMES_IN_ARCH.get(each.name, ())))
            for each in PARAMETER_COLUMNS
        ]
    return PARAMETER_COLUMNS if law else ()


def _by_row(law: Mapping[str, Any]) -> dict[str, list[float | None]]:
    return {name: each for name, each in law.items() if isinstance(each, list)}


def add_parameters_by_row(tables: Sequence[Table], options: InputOptions) -> None:
    """Those of a law of SciPy become columns, so that they stay with their rows from here on."""
    law = options.distribution
    for name, values in _by_row(law if isinstance(law, dict) else {}).items():
        if (rows := [len(each.rows) for each in tables]) != [len(values)]:
            raise TailcheckError(
                f"the law's {name} has {len(values):,} values, and the data have {listing(rows)} "
                "rows. Give one table, and one value for each of its rows."
            )
        tables[0].append(_OF_THE_LAW + name, np.array(values, dtype=float))


def derive_from_law(
    data: Dataset, wanted: Collection[Input], kind: type[ParametricLaw] = ParametricLaw
) -> None:
    """The loss is m + s Z, where Z has a standard law with the distribution function F.

    Then PIT = F((loss - m) / s), VaR = m + s F^-1(level) and ES = m + s E[Z | Z > F^-1(level)]:
    `cdf`, `ppf` and `expect` in `scipy.stats`. The classes of the laws have the formulas.
    """
    given = data.options.distribution
    source = f"the {given.get('scipy') if isinstance(given, dict) else given} law"
    forecasts.require_pnl(data, source)
    law = _law_of_scipy(data, given) if isinstance(given, dict) else _named_law(data, kind)
    derived = {
        each: (law.var if each.kind == "var" else law.es)(each.level or 0)
        for each in forecasts.levels_to_derive(data, wanted)
    }
    tail = law.tail_probability(data.columns[LOSS])
    forecasts.add_derived(data, {**derived, PIT: 1 - tail, PIT_TAIL: tail}, source)
    data.put({COMPUTED: np.ones(len(tail))})
    if not isinstance(law, ScipyLaw):
        df = np.full(len(tail), np.inf if law.df is None else law.df)
        forecasts.mark_own_tails(data, ~np.isnan(law.var(0.5)), {OWN_DF: df})


def _named_law(data: Dataset, kind: type[ParametricLaw]) -> ParametricLaw | SkewedT:
    skew = _skew(data) if data.options.distribution == "skewt" else None
    _refuse_other_laws(data)
    _take_root_of_variance(data)
    df = None if data.options.distribution == "normal" else _degrees_of_freedom(data)
    location = _loss_sign(data) * _mean(data)
    if skew is not None and df is not None:
        data.refuse(df <= 2, "df is 2 or less on <days>. The skewed t then has no variance.")
        _say_whose_law_it_is(data)
        return SkewedT(location, _scale(data, None), df, _loss_sign(data) * skew)
    law = kind(location, _scale(data, df), df)
    _refuse_the_other_reading(data, law)
    return law


def _law_of_scipy(data: Dataset, given: Mapping[str, Any]) -> ParametricLaw | ScipyLaw:
    """It is the law of the P&L, or of the losses if the data are those."""
    family = family_named(str(given.get("scipy")))
    names, given = parameters_of_family(family), {"loc": 0.0, "scale": 1.0, **given}
    if given.keys() != {"scipy", *names} or any(isinstance(given[e], str) for e in names):
        raise TailcheckError(f"the {family.name} law takes numbers for {listing(names)}")
    *shapes, location, scale = (
        data.columns[Input(_OF_THE_LAW + name)]
        if name in _by_row(given)
        else np.full(len(data.dates), given[name])
        for name in names
    )
    is_known = ~np.isnan(sum(shapes, location + scale))
    is_invalid = is_known & (np.isnan(family.support(*shapes)[0]) | (scale <= 0))
    data.refuse(is_invalid, f"the parameters of the {family.name} law are not valid on <days>.")
    _take_root_of_variance(data)
    if data.of_kind(VOLATILITY.kind, SCALE.kind, MEAN.kind):
        location, scale = _joined_with_columns(data, family, shapes, location, scale)
    else:
        _warn_of_other_units(data, "the law's scale", scale)
    sign = _loss_sign(data)
    if family.name in ("norm", "t"):
        df = shapes[0] if shapes else None
        data.refuse(is_known & (df is not None and df <= 1), _NO_ES)
        return ParametricLaw(sign * location, scale, df)
    _say_whose_law_it_is(data)
    return ScipyLaw(family, shapes, sign * location, scale, sign)


def _joined_with_columns(
    data: Dataset, family: Any, shapes: Sequence[Array], location: Array, scale: Array
) -> tuple[Array, Array]:
    """The location and the scale. Columns give those that the law leaves at 0 and at 1.

    A law with mean 0 and variance 1 is that of the shocks, whatever its own `loc` and `scale`.
    """
    mean, deviation = moments_of(family, shapes)
    width = _width(data) if data.of_kind(VOLATILITY.kind, SCALE.kind) else None
    is_centred = _agree(location + scale * mean, 0)
    if width is not None and is_centred and _agree(scale * deviation, 1):
        return _mean(data) + width * location, width * scale
    has_location = not _agree(location / scale, 0)
    if width is not None and _agree(scale, 1) and SCALE in data.columns:
        scale = width
    elif width is not None and _agree(scale, 1):
        problem = f"the {family.name} law has no variance on <days>."
        is_known = ~np.isnan(sum(shapes, width))
        data.refuse(is_known & ~np.isfinite(deviation), problem, width_as(data, SCALE.kind))
        data.remarks.append("The law is scaled to the data's standard deviation.")
        scale = width / deviation
        location = location if has_location else -scale * mean
    elif width is not None and not (_agree(width / scale, 1) or _agree(width / scale, deviation)):
        _warn_that_the_law_wins(data, "scale", VOLATILITY.kind, SCALE.kind)
    if not has_location:
        return location + _mean(data), scale
    if MEAN in data.columns and not _agree((location - data.columns[MEAN]) / scale, 0):
        _warn_that_the_law_wins(data, "loc", MEAN.kind)
    return location, scale


def _agree(values: Array, wanted: Array | float) -> bool:
    """On every day that has them. A user may have rounded a constant such as sqrt(3 / 5)."""
    apart = np.abs(values - wanted)
    return bool((apart < _ROUNDING).any() and not (apart >= _ROUNDING).any())


def _warn_that_the_law_wins(data: Dataset, own: str, *kinds: str) -> None:
    data.warnings.append(
        f"Not used: {quoted(data.addresses_of(*kinds))}, since the law has another {own} of its "
        f"own. To use the data's, leave {own} out of the law."
    )


def _say_whose_law_it_is(data: Dataset) -> None:
    """A skewed law that was fitted to returns is the wrong way round for losses."""
    if _is_about_losses(data):
        sentence = (
            "The data are losses, so the law is taken as that of the losses. If it was fitted to "
            "returns, its skew is the wrong way round: give the returns as the P&L."
        )
        data.remarks.append(Assumption(sentence))


def _is_about_losses(data: Dataset) -> bool:
    """Beside a loss column, the mean and the law are those of the loss."""
    return data.is_given_as_losses or data.options.pnl_sign == "loss"


def _loss_sign(data: Dataset) -> int:
    return forecasts.loss_sign(data.options, _is_about_losses(data))


def _mean(data: Dataset) -> Array:
    mean = f"A positive mean is an expected {'loss' if _is_about_losses(data) else 'profit'}."
    data.remarks.append(mean if MEAN in data.columns else "There is no mean, so it is taken as 0.")
    return data.columns.get(MEAN, np.zeros(len(data.dates)))


def _skew(data: Dataset) -> Array:
    skew = _column_or_option(data, _SKEW, "skew")
    data.columns.pop(_SKEW, None)
    other = "That of rugarch is another law, whose neutral skew is 1. For it, export the PITs."
    data.refuse(np.abs(skew) >= 1, f"skew is not between -1 and 1 on <days>. {other}")
    problem = f"skew is above {_LARGEST_USUAL_SKEW} on <days>, which is extreme for Hansen's law."
    data.warn("other-skew", skew > _LARGEST_USUAL_SKEW, f"{problem} {other}")
    return skew


def _refuse_other_laws(data: Dataset) -> None:
    fix = (
        "For the skewed t that arch fits, give --distribution skewt. For another, export its PITs."
    )
    for wanted, neutral in ((_SKEW, (0, 1)), (_SECOND_SHAPE, (0,))):
        if (values := data.columns.pop(wanted, None)) is not None:
            is_used = ~np.isin(values, neutral) & ~np.isnan(values)
            data.refuse(is_used, f"the law has a {wanted.name.replace('_', ' ')} on <days>. {fix}")
    if data.options.distribution == "normal" and DF in data.columns:
        problem = "the law is said to be normal, but has degrees of freedom on <days>."
        fixes = [LAWS["t"], *map(ignoring, data.addresses_of(DF.kind)[:1])]
        data.refuse(data.columns.pop(DF) > 0, problem, *fixes)


def _take_root_of_variance(data: Dataset) -> None:
    """Beside another width, a variance is used only if it is the one that was mapped."""
    if (variance := data.columns.get(VARIANCE)) is None:
        return
    others = data.of_kind(VOLATILITY.kind, SCALE.kind)
    if others and not any(name.endswith(VARIANCE.name) for name in data.options.columns):
        data.remarks.append(f"The variance is not used, since there is a {others[0].name}.")
        return
    for each in others:
        del data.columns[each]
    fix = "Correct it, or leave the cell empty."
    data.refuse(variance <= 0, f"the variance is not positive on <days>. {fix}")
    data.put({VOLATILITY: np.sqrt(variance)})
    data.remarks.append("The volatility is the square root of the variance.")


def _column_or_option(data: Dataset, wanted: Input, meaning: str) -> Array:
    value = getattr(data.options, wanted.name)
    if (wanted in data.columns) == (value is not None):
        raise TailcheckError(
            f"{data.name}: --distribution {data.options.distribution} takes its {meaning} from a "
            f"{wanted.name} column or from --{wanted.name}, and "
            f"{'neither was' if value is None else 'both were'} given. Give one."
        )
    return data.columns[wanted] if value is None else np.full(len(data.dates), value)


def _degrees_of_freedom(data: Dataset) -> Array:
    df = _column_or_option(data, DF, "degrees of freedom")
    data.refuse(df <= 1, _NO_ES, LAWS["normal"])
    return df


def _width(data: Dataset) -> Array:
    if len(given := data.of_kind(VOLATILITY.kind, SCALE.kind)) != 1:
        raise Unclear(
            f"{data.name}: a distribution needs one column for its width (a volatility, a variance "
            f"or a scale), and there are {len(given)}.",
            *map(ignoring, data.addresses_of(VOLATILITY.kind, SCALE.kind)),
            is_about_columns=True,
        )
    name, values = given[0].name, data.columns[given[0]]
    fix = "Correct it, or leave the cell empty."
    data.refuse(values <= 0, f"{name} is not positive on <days>. {fix}")
    _warn_of_other_units(data, name, values)
    return values


def _warn_of_other_units(data: Dataset, name: str, width: Array) -> None:
    ratio = data.size_beside_pnl(width)
    if (odd := (ratio < _PLAUSIBLE_RATIO[0]) | (ratio > _PLAUSIBLE_RATIO[1])).any():
        problem = f"{name} is {ratio[odd][0]:.3g} times the typical P&L<where>"
        fix = "Is it a variance, a figure for a year, or in other units?"
        data.warn("other-units", odd, f"{problem}, where about 1.3 is usual. {fix}")


def _scale(data: Dataset, df: Array | None) -> Array:
    """A standard t law has the variance df / (df - 2), so s = volatility * sqrt(1 - 2 / df)."""
    values, name = _width(data), SCALE.name if SCALE in data.columns else VOLATILITY.name
    if df is None or name == SCALE.name:
        meaning = "standard deviation" if df is None else "scale of the t law"
        data.remarks.append(f"{name.capitalize()} is taken as the {meaning}.")
        return values
    problem = "df is 2 or less on <days>. Such a law has a scale, but no standard deviation."
    data.refuse(df <= 2, problem, width_as(data, SCALE.kind))
    data.remarks.append(
        "Volatility is taken as the standard deviation. If it is the scale of the t law, as in "
        "MATLAB, give --column scale=HEADER."
    )
    return np.asarray(values * np.sqrt(1 - 2 / df))


def width_as(data: Dataset, kind: str) -> Fix:
    """The columns that give the width, as a volatility, a variance or a scale."""
    widths = [each for each in data.given if each.wanted in (VOLATILITY, VARIANCE, SCALE)]
    columns = tuple((Role(kind, name=each.name).column_name, each.address) for each in widths)
    return Fix(f"{quoted(dict.fromkeys(each.address for each in widths))} is the {kind}", columns)


def _refuse_the_other_reading(data: Dataset, law: ParametricLaw) -> None:
    """The file's own VaR can show that a standard deviation and a scale were confused."""
    if law.df is None:
        return
    is_scale = SCALE in data.columns
    meaning, name = ("standard deviation", "volatility") if is_scale else ("scale", "scale")
    with np.errstate(all="ignore"):
        factor = np.sqrt(1 - 2 / law.df) ** (1 if is_scale else -1)
    other = ParametricLaw(law.location, law.scale * factor, law.df)
    for wanted in data.of_kind("var"):
        given, level = data.columns[wanted], wanted.level or 0
        ours, theirs = law.var(level), other.var(level)
        speaks_for_other = forecasts.differs(given, ours) & ~forecasts.differs(given, theirs)
        days = data.total(~np.isnan(given + ours))
        # Nearly all days must agree, since the two readings meet where df is large.
        data.refuse(
            data.total(speaks_for_other & ~np.isnan(theirs)) > 0.9 * days,
            f"{wanted.name} fits the t law<where> only if the width that is given is its "
            f"{meaning}.",
            width_as(data, name),
        )
