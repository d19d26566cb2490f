"""Ten portfolios at 99%, by their same-day correlation."""

from validation.studies.rates import rates, show


def run(samples: int = 4000) -> None:
    correlations = {f"{value}": f"panel:correlation={value}" for value in (0, 0.3, 0.6, 0.9)}
    fitted = [
        {"id": f"{name}, cc", "test": name, "hypothesis": "cc"}
        for name in ("cusum", "dependence", "portmanteau")
    ]
    for kind in ("finite-sample", "asymptotic"):
        table = rates(
            correlations,
            [250, 1000],
            samples,
            tests=fitted,
            simulations=1999,
            p_value=kind,
            verdict="holm",
        )
        show(f"Size of the cc tests, {kind}", table.drop("verdict"))
    resampled = [
        *({"id": name, "test": name} for name in ("cusum", "dependence", "portmanteau")),
        {"id": "dependence, cross", "test": "dependence", "pairs": "cross"},
        {"id": "cusum, Zhou", "test": "cusum", "bootstrap": True},
        {"id": "cusum, cc, Zhou", "test": "cusum", "bootstrap": True, "hypothesis": "cc"},
        *(
            {
                "id": f"dependence, {h}, bootstrap covariance",
                "test": "dependence",
                "hypothesis": h,
                "covariance": "bootstrap",
                "bootstrap_draws": 200,
            }
            for h in ("ind", "cc")
        ),
    ]
    two = {name: correlations[name] for name in ("0", "0.6")}
    show(
        "Size of the resampled tests",
        rates(two, [250], samples // 2, tests=resampled, simulations=99, verdict="holm").drop(
            "verdict"
        ),
    )
