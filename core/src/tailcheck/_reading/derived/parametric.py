"""Derive the PIT, VaR and ES from the parameters of each day's normal or t law."""

from collections.abc import Collection, Sequence

import numpy as np

from tailcheck._base.errors import TailcheckError, quoted
from tailcheck._base.fixes import Fix, Unclear, setting
from tailcheck._data.inputs import LOSS, PIT, PIT_TAIL, Array, Column, Input
from tailcheck._laws.parametric import OWN_DF, ParametricLaw
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.derived import forecasts
from tailcheck._reading.headers.matching import Role, ignoring
from tailcheck._registry.sections import InputOptions

VOLATILITY, VARIANCE, SCALE = Input("volatility"), Input("variance"), Input("scale")
MEAN, DF = Input("mean"), Input("df")
LAWS = {name: setting(f"the law is {name}", distribution=name) for name in ("normal", "t")}
_SKEW, _SECOND_SHAPE = Input("skew"), Input("second_shape")
_COLUMNS = (
    Column(VOLATILITY.name, "", ("vol", "sigma", "sd", "stdev", "standard deviation"), "forecast"),
    Column(VARIANCE.name, "", ("sigma2", "sigma sq", "sigma squared", "cond variance"), "forecast"),
    Column(SCALE.name, "", (), "forecast"),
    Column(MEAN.name, "", ("mu", "location", "mean forecast"), "forecast"),
    Column(DF.name, "", ("dof", "nu", "shape", "degrees of freedom")),
    # rugarch exports these two for every law. They are read so that a skewed one is refused.
    Column(_SKEW.name, ""),
    Column(_SECOND_SHAPE.name, "", ("shape gig",)),
)
# A normal law's volatility is sqrt(pi / 2) = 1.25 mean absolute P&Ls, and these bounds are six
# times off. A figure for a year is sqrt(250) = 16 times off.
_PLAUSIBLE_RATIO = (0.2, 8)


def parameter_columns(options: InputOptions) -> Sequence[Column]:
    """A column called Mean or Shape is one of these only if a distribution is named."""
    return _COLUMNS if options.distribution else ()


def derive_from_law(data: Dataset, wanted: Collection[Input]) -> None:
    """The loss is m + s Z, where Z is standard normal or t, with distribution function F.

    Then PIT = F((loss - m) / s), VaR = m + s F^-1(level) and ES = m + s E[Z | Z > F^-1(level)]:
    `cdf`, `ppf` and `expect` of `scipy.stats.norm` or `t`. `ParametricLaw` has the closed forms.
    """
    source = f"the {data.options.distribution} law"
    forecasts.require_pnl(data, source)
    law = _law_of(data)
    derived = {
        each: (law.var if each.kind == "var" else law.es)(each.level or 0)
        for each in forecasts.levels_to_derive(data, wanted)
    }
    _refuse_the_other_reading(data, law)
    tail = law.tail_probability(data.columns[LOSS])
    forecasts.add_derived(data, {**derived, PIT: 1 - tail, PIT_TAIL: tail}, source)
    df = np.full(len(tail), np.inf if law.df is None else law.df)
    forecasts.mark_own_tails(data, ~np.isnan(law.var(0.5)), {OWN_DF: df})


def _law_of(data: Dataset) -> ParametricLaw:
    _refuse_other_laws(data)
    _take_root_of_variance(data)
    df = _degrees_of_freedom(data)
    # Beside a loss column, a mean is that of the loss.
    is_loss = data.is_given_as_losses or data.options.pnl_sign == "loss"
    mean = f"A positive mean is an expected {'loss' if is_loss else 'profit'}."
    data.remarks.append(mean if MEAN in data.columns else "There is no mean, so it is taken as 0.")
    sign = forecasts.loss_sign(data.options, is_loss)
    location = sign * data.columns.get(MEAN, np.zeros(len(data.dates)))
    return ParametricLaw(location, _scale(data, df), df)


def _refuse_other_laws(data: Dataset) -> None:
    fix = "Only the normal and the symmetric t law are known. For another, export its PITs."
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


def _degrees_of_freedom(data: Dataset) -> Array | None:
    if data.options.distribution == "normal":
        return None
    if (DF in data.columns) == (data.options.df is not None):
        raise TailcheckError(
            f"{data.name}: the t law takes its degrees of freedom from a df column or from --df, "
            f"and {'both were' if data.options.df else 'neither was'} given. Give one."
        )
    df = data.columns[DF] if data.options.df is None else np.full(len(data.dates), data.options.df)
    data.refuse(df <= 1, "df is 1 or less on <days>. The law then has no ES.", LAWS["normal"])
    return df


def _scale(data: Dataset, df: Array | None) -> Array:
    """A standard t law has the variance df / (df - 2), so s = volatility * sqrt(1 - 2 / df)."""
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
    ratio = data.size_beside_pnl(values)
    if (odd := (ratio < _PLAUSIBLE_RATIO[0]) | (ratio > _PLAUSIBLE_RATIO[1])).any():
        problem = f"{name} is {ratio[odd][0]:.3g} times the typical P&L<where>"
        fix = "Is it a variance, a figure for a year, or in other units?"
        data.warn("other-units", odd, f"{problem}, where about 1.3 is usual. {fix}")
    if df is None or given[0] == SCALE:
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
