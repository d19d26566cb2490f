"""What the core knows of tailcheck's other packages: their names, and the standard files."""

from importlib.util import find_spec
from pathlib import Path

# For the message when a plugin is not installed.
_NAMES = {
    "spectral": {
        "test": "spectral-z spectral-lr berkowitz BIN ZU3 ZU ZA ZE ZL+ ZL- PE2 PE3 ZLL ZPP ZPUP DQ",
        "kernel": "discrete beta tlsf",
        "preprocessor": "v-transform reflect",
        "conditioning": "exceedance v-exceedance v-power DQ V.BIN V.4 V.1/2",
    },
    "multinomial": {"test": "kupiec binomial pearson nass multinomial-lr"},
    "duration": {
        "test": "markov weibull gmm mcs geometric eacd tuff haas rank rank-local rank-hit"
    },
    "extremal-index": {"test": "extremal-gaps extremal-blocks"},
    "multivariate": {"test": "cusum dependence portmanteau"},
    "regulatory": {"test": "traffic-light frtb-desk pla ucits"},
    "shortfall": {
        "test": "du-escanciano es-traffic-light acerbi-szekely mcneil-frey nolde-ziegel e-backtest"
    },
    "density": {
        "test": "kolmogorov-smirnov kuiper cramer-von-mises anderson-darling knueppel hong-li"
    },
    "regression": {"test": "dq-regression logit esr"},
    "scores": {"score": "pinball log-var fz0 sqrt-es lopez sarma-regulatory sarma-firm"},
    "scenarios": {
        "scenario": "normal t t3 t5 t10 skewed-normal skewed-t vt-arma ewma ngarch garch gjr panel",
        "forecaster": "historical ewma normal t arch garch gjr",
    },
    "sql": {"reader": "sql"},
}

PLUGIN_OF = {
    (kind, name): plugin
    for plugin, kinds in _NAMES.items()
    for kind, names in kinds.items()
    for name in names.split()
}

STANDARD_BATTERIES = (
    *("default", "classic", "spectral", "multinomial", "independence", "multivariate"),
    *("basel", "crr", "frtb", "frtb-eu", "shortfall", "density", "regression"),
)


def standard_file(name: str) -> Path | None:
    """Its registry.yaml, or its folder of examples; None if that package is not installed."""
    spec = find_spec("tailcheck_standard")
    folders = spec.submodule_search_locations or [] if spec else []
    return next((path for folder in folders if (path := Path(folder, name)).exists()), None)
