"""The record of what a result was computed from."""

import platform
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd
import scipy

from tailcheck._interfaces.component import parameters_of, plain_form
from tailcheck._registry.batteries import Battery
from tailcheck._registry.configuration import Configuration
from tailcheck._registry.policies import Policy

_STEP_KEYS = ("follow", "optional", "unless", "vote")


def battery_record(battery: Battery) -> dict[str, Any]:
    """Its tests with every parameter, in the form that registry.yaml takes."""
    tests = [
        {"id": step.id, "test": step.name, **(parameters_of(step.test) if step.test else {})}
        | {key: value for key in _STEP_KEYS if (value := getattr(step, key))}
        for step in battery.steps
    ]
    return {"name": battery.name, "description": battery.description, "tests": tests}


def policy_record(policy: Policy) -> dict[str, Any]:
    own = {key: plain_form(value) for key, value in vars(policy).items() if key != "battery"}
    battery = policy.battery
    return own | {"battery": battery_record(battery), "settings": parameters_of(battery.settings)}


def provenance_of(battery: Battery, configuration: Configuration) -> dict[str, Any]:
    return {
        "registry": configuration.record(),
        "battery": battery_record(battery),
        "settings": parameters_of(battery.settings),
        "versions": {
            "tailcheck-core": metadata.version("tailcheck-core"),
            "numpy": np.__version__,
            "scipy": scipy.__version__,
            "pandas": pd.__version__,
            "python": platform.python_version(),
            "plugins": dict(configuration.plugins.versions),
        },
    }
