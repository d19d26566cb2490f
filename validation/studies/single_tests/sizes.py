"""Every test on 10,000 correct models, with finite-sample and with asymptotic p-values."""

import pandas as pd

from validation.studies.rates import rates, show


def run(samples: int = 10_000) -> None:
    batteries = ("default", "classic", "spectral", "multinomial", "independence", "shortfall")
    others = [
        *("tuff", "haas", {"id": "binomial, Wald", "test": "binomial", "method": "wald"}),
        *(
            {"id": f"{name}, cc", "test": name, "hypothesis": "cc"}
            for name in ("weibull", "gmm", "mcs", "geometric", "haas")
        ),
    ]
    designs = {name: {"battery": name} for name in batteries} | {"others": {"tests": others}}
    tables = []
    for name, design in designs.items():
        finite, asymptotic = (
            rates({kind: "normal"}, [250, 1000], samples, p_value=kind, **design)
            for kind in ("finite-sample", "asymptotic")
        )
        tables.append(finite.join(asymptotic).rename({"verdict": f"**verdict of {name}**"}))
    table = pd.concat(tables).drop("**verdict of others**")
    show("Size", table[~table.index.duplicated()])
