"""Every check catches the fault that it is for, and every first-party plugin passes."""

import re

import numpy as np
import pytest
from scipy import stats

import tailcheck as tc
from tailcheck._authoring import (
    conformance,
    output_checks,
    run_checks,
    size_checks,
    statistic_checks,
)
from tailcheck._authoring.conformance import checks_of
from tailcheck._registry.first_party import PLUGIN_OF
from tailcheck.testing import check_plugin
from tailcheck_scenarios._forecasters import EWMA
from tests.support import install_plugin, plugin_source


class Sound(tc.Statistic):
    name = "sound"

    def facts(self):
        return tc.Facts(inputs=[tc.Input.pit()], null_hypothesis="Uniform.")

    def compute(self, sample):
        return 12 * sample.days * (sample.pit.mean(axis=1) - 0.5) ** 2

    def asymptotic_p_value(self, values, sample):
        return stats.chi2.sf(values, 1)


class Lawless(Sound):
    def asymptotic_p_value(self, values, sample):
        return None


class SumsAmounts(Lawless):
    def facts(self):
        inputs = [tc.Input.loss(), tc.Input.hits(0.99)]
        return tc.Facts(inputs=inputs, null_hypothesis="Small.")

    def compute(self, sample):
        return (sample.loss * sample.hits(0.99)).sum(axis=1)


class WrongExactLaw(Lawless):
    def exact_p_value(self, values, sample):
        return stats.chi2.sf(2 * values, 1)


class AssumesNormalTails(Lawless):
    def facts(self):
        return tc.Facts(inputs=[tc.Input.loss(), tc.Input.var(0.99)], null_hypothesis="Small.")

    def compute(self, sample):
        return (sample.loss / sample.var(0.99)).max(axis=1)


class MixesSamples(Lawless):
    def compute(self, sample):
        return sample.pit.mean(axis=1) - sample.pit.mean()


class SortsInPlace(Lawless):
    def compute(self, sample):
        sample.pit.sort(axis=1)
        return sample.pit[:, -1]


class ForcesAWrite(Lawless):
    def compute(self, sample):
        sample.pit.flags.writeable = True
        return SortsInPlace.compute(self, sample)


class Unseeded(Lawless):
    def compute(self, sample):
        return np.random.default_rng().random(sample.size)


class HoldsALambda(Lawless):
    function: object = lambda x: x


class CrashesWithNoViolations(Lawless):
    def compute(self, sample):
        return np.array([row[row > 0.99].max() for row in sample.pit])


class InfiniteWithOnlyViolations(Lawless):
    def compute(self, sample):
        return 1 / (sample.pit < 0.99).sum(axis=1)


class ReadsMore(Lawless):
    def details(self, sample):
        return {"worst": sample.loss.max(axis=1)}


class TooManyDegrees(Sound):
    def asymptotic_p_value(self, values, sample):
        return stats.chi2.sf(values, 2)


class TooFewDegrees(Sound):
    def compute(self, sample):
        return 2 * super().compute(sample)


class NeedsAParameter(Lawless):
    weight: float


class Ramp(tc.Kernel):
    name = "ramp"

    def support(self):
        return 0.9, 1.0

    def evaluate(self, pit, tail):
        return pit - 0.9


class Hump(Ramp):
    def evaluate(self, pit, tail):
        return (pit - 0.9) * tail


class WrongVariance(Ramp):
    def moments(self):
        return 0.005, 0.001 / 3


class WrongSupport(Ramp):
    def support(self):
        return 0.9, 0.95


class Square(tc.Preprocessor):
    def apply(self, pit, tail):
        return pit**2, 1 - pit**2


class Logarithm(tc.ConditioningTransform):
    def apply(self, pit):
        return np.log(pit)


class OwnSeed(tc.Scenario):
    def simulate(self, *, size, days, rng):
        return tc.Sample.ideal(size=size, days=days, rng=np.random.default_rng())


class Peeks(EWMA):
    def forecast(self, loss):
        return super().forecast(np.roll(loss, -1, axis=1))


@pytest.mark.parametrize(
    ("component", "check"),
    [
        (MixesSamples, "batch equals one by one"),
        (SortsInPlace, "inputs untouched"),
        (ForcesAWrite, "inputs untouched"),
        (Unseeded, "repeatable"),
        (HoldsALambda, "picklable"),
        (HoldsALambda, "rebuilds from its parameters"),
        (CrashesWithNoViolations, "sound with no or only violations"),
        (InfiniteWithOnlyViolations, "sound with no or only violations"),
        (SumsAmounts, "units do not matter"),
        (WrongExactLaw, "size under its own null model"),
        (AssumesNormalTails, "size on sound models"),
        (ReadsMore, "declared inputs suffice"),
        (TooManyDegrees, "asymptotic law fits"),
        (TooFewDegrees, "asymptotic law fits"),
        (NeedsAParameter, "can be built"),
        (Hump, "monotone"),
        (WrongVariance, "stated moments match quadrature"),
        (WrongSupport, "constant above its window"),
        (Square, "uniform in uniform out"),
        (Logarithm, "bounded"),
        (OwnSeed, "draws only from its generator"),
        (Peeks, "does not look ahead"),
    ],
)
def test_a_check_catches_its_fault(component, check):
    assert check in (each.name for each in checks_of([component]) if each.problem)


def test_the_bound_on_size_is_as_derived():
    most = round(size_checks.HIGHEST_SIZE * size_checks.SAMPLES)
    failing = stats.binom(size_checks.SAMPLES, [0.05, 0.14]).sf(most)
    assert (round(failing[0], 5), round(failing[1], 2)) == (0.00001, 0.99)
    draws = size_checks._DRAWS[0] + 1
    shared = stats.betabinom(size_checks.SAMPLES, 0.05 * draws, 0.95 * draws)
    assert round(shared.sf(most), 4) == 0.0001


def test_the_bounds_on_an_asymptotic_law_are_as_derived():
    low, high = statistic_checks._LAW_BOUNDS
    samples = statistic_checks._LAW_BLOCKS * statistic_checks._LAW_BLOCK_SIZE
    too_many, too_few = stats.chi2.sf(stats.chi2.isf(0.1, [1, 2]), [2, 1])
    assert high == round((0.1 + too_many) / 2, 2)
    assert round(low * samples) - 1 == stats.binom(samples, too_few).ppf(0.98)


def test_the_same_components_pass_without_their_faults():
    assert [str(each) for each in checks_of([Sound, Lawless, Ramp, EWMA]) if each.problem] == []
    with pytest.raises(AssertionError, match="FAIL  kernel ramp: monotone"):
        check_plugin(Hump)


FIRST_PARTY = sorted(set(PLUGIN_OF.values()))
SLOW = ("regression", "shortfall", "spectral", "multivariate", "density")


@pytest.mark.parametrize(
    ("plugin", "in_full"),
    [
        *((each, each in ("sql", "regulatory")) for each in FIRST_PARTY if each not in SLOW),
        *(pytest.param(each, True, marks=pytest.mark.long) for each in FIRST_PARTY),
    ],
)
def test_first_party_plugins_conform(plugin, in_full, command, monkeypatch):
    if not in_full:
        # Their own tests put them through the commands too, so the quick suite need not.
        quick = [each for each in conformance._MODULES if each not in (run_checks, output_checks)]
        monkeypatch.setattr(conformance, "_MODULES", quick)
    done = command("check-plugin", plugin, "--verbose")
    assert [line for line in done.out.splitlines() if line.startswith("FAIL")] == []
    assert done.status == 0
    assert done.out.startswith("ok")
    for line in done.out.splitlines() if in_full else ():
        if line.startswith("skip"):
            assert re.search("size on sound models|asymptotic law fits", line)


def test_the_command_fails_for_a_broken_plugin(plugin_folder, command):
    install_plugin(
        plugin_folder, "sloppy", plugin_source("sloppy", "return sample.pit.mean(axis=0)")
    )
    assert command("check-plugin", "sloppy").status == 1


def test_a_bad_preprocessor_is_refused_in_a_run_too():
    from tailcheck_spectral import SpectralZ

    with pytest.raises(tc.TailcheckError, match="does not keep the uniform law"):
        SpectralZ(preprocessor=Square()).run(pit=[0.1, 0.7])


def test_new_plugin_never_overwrites_or_takes_a_name_in_use(command, tmp_path):
    assert command("new-plugin", tmp_path / "own").status == 0
    for name, cause in (
        ("own", "already exists"),
        ("kupiec", "already uses"),
        ("my plugin", "cannot name"),
    ):
        assert cause in command("new-plugin", tmp_path / name).err
    assert [path.name for path in tmp_path.iterdir()] == ["own"]
