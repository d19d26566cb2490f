"""An institution can replace the test that decides a comparison."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import tailcheck as tc
from tailcheck._authoring.conformance import checks_of
from tailcheck_comparison import LongRun, Period, Textbook
from tests.comparison_peers import MODELS, sample_of
from tests.support import ROOT, compare, in_full


class PairedT(tc.ComparisonTest):
    """Student's test, which takes the days for independent."""

    name = "paired-t"

    def pairs(self, score, level, first, second):
        differences = score.compute(first, level) - score.compute(second, level)
        error = stats.sem(differences, axis=1)
        p_value = 2 * stats.t.sf(np.abs(differences.mean(axis=1) / error), first.days - 1)
        return tc.PairTests(standard_error=error, p_value=p_value, notes=["It is naive."])

    def confidence_set(self, scores, p_values, seed):
        return np.nan_to_num(p_values[scores.mean(axis=1).argmin()], nan=1)


def test_it_decides_and_is_recorded_shown_and_verified(tmp_path):
    registry = tc.Registry(ROOT / "registry.yaml")
    registry.register(PairedT)
    found = compare(MODELS, decided_by="paired-t", registry=registry, battery="basel")
    best, *others = found.models

    def pinball(model):
        excess = sample_of(model).loss[0] - sample_of(model).var(0.99)[0]
        return np.maximum(0.99 * excess, -0.01 * excess)

    for other in others:
        expected = stats.ttest_rel(pinball(other.model), pinball(best.model))
        (pair,) = [p for p in found.pairs if (p.model, p.against) == (other.model, best.model)]
        assert (pair.statistic, pair.p_value) == pytest.approx(tuple(expected))
        assert other.confidence_p_value == pytest.approx(expected.pvalue)
        assert other.in_confidence_set == (expected.pvalue > 0.05)
    assert not all(each.in_confidence_set for each in others)
    assert "For the long run, the test that decides is paired-t." in in_full(found)
    assert in_full(found).count("It is naive.") == 1
    assert "ranking" in found.plots()
    found.save(tmp_path / "saved.json")
    assert tc.verify(tmp_path / "saved.json", MODELS, registry=registry).agrees


def test_a_test_of_the_period_replaces_only_that_test():
    class OfThePeriod(PairedT):
        about = "period"

    usual, naive, found = (
        compare(MODELS, decided_by=test, battery="basel", last=250).pairs
        for test in (None, PairedT(), OfThePeriod())
    )
    assert [each.p_value for each in found] == [each.p_value for each in usual]
    assert [each.p_value_period for each in found] == [each.p_value for each in naive]


def test_a_p_value_that_is_no_probability_is_the_plugins_fault():
    class Broken(PairedT):
        def confidence_set(self, scores, p_values, seed):
            return np.full(len(scores), np.nan)

    with pytest.raises(tc.TailcheckError, match="the test 'paired-t' raised .* a probability"):
        compare(MODELS, decided_by=Broken(), battery="basel")


def test_check_plugin_finds_a_test_that_is_too_eager():
    class Eager(PairedT):
        def pairs(self, *arguments):
            found = super().pairs(*arguments)
            return replace(found, p_value=found.p_value / 5)

    assert not any(check.problem for check in checks_of([PairedT]))
    (failed,) = [c for c in checks_of([Eager]) if c.problem and "equal models" in c.name]
    assert "tells them apart in" in failed.problem


def test_the_textbook_is_not_said_to_decide_nothing_when_it_decides():
    usual, chosen = (compare(MODELS, decided_by=t, battery="basel") for t in (None, "textbook"))
    assert [each.p_value for each in chosen.pairs] == [e.p_value_textbook for e in usual.pairs]
    assert "models apart, and decides nothing" in in_full(usual)
    assert "Textbook" not in in_full(chosen)
    assert "models apart, and decides nothing" not in in_full(chosen)
    assert "often tells equally good models apart" in in_full(chosen)


def test_an_own_score_decides_under_an_allow_list_without_the_scores_plugin(tmp_path):
    """As it did in release 0.1.1."""

    class Own(tc.Score):
        consistent = True

        def compute(self, sample, level):
            excess = sample.loss - sample.var(level)
            return np.maximum(level * excess, (level - 1) * excess)

    (tmp_path / "own.yaml").write_text("allow_plugins: [regulatory]")
    options = {"score": Own(), "registry": tmp_path / "own.yaml", "battery": ["traffic-light"]}
    own, usual = compare(MODELS, **options), compare(MODELS, battery="basel")
    assert list(own.provenance["versions"]["plugins"]) == ["regulatory"]
    assert [e.p_value for e in own.pairs] == pytest.approx([e.p_value for e in usual.pairs])


def test_the_cores_own_tests_conform():
    assert not any(check.problem for check in checks_of([Period, LongRun, Textbook]))
