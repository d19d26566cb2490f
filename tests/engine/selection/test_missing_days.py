"""What gaps in the data may and may not change."""

import numpy as np
import pandas as pd
import pytest

import tailcheck as tc
from tests.support import normal_model, one, run


class Spread(tc.Statistic):
    name = "spread"

    def facts(self):
        return tc.Facts(
            inputs=[tc.Input.hits(0.99)],
            null_hypothesis="Any order.",
            null_model=tc.Rearranged(),
            gaps="keep",
        )

    def compute(self, sample):
        return (sample.hits(0.99) * np.arange(sample.days)).sum(axis=1).astype(float)


def hit_column(days, violations, missing=()):
    column = np.zeros(days)
    column[violations] = 1
    column[list(missing)] = np.nan
    return column


@pytest.mark.parametrize("rule", ["traffic-light", "ucits"])
def test_a_rule_is_not_passed_on_days_from_before_its_window(rule):
    data = {"hit_99": hit_column(500, [9], range(250, 500)), "hit_95": hit_column(500, [9, 400])}
    assert one(data, rule).status == "undefined"


def test_a_rule_that_reaches_back_past_gaps_names_its_days():
    result = one({"hit_99": hit_column(500, [247, 248, 400], [300, 301])}, "traffic-light")
    assert (result.n, result.details["exceptions"]) == (250, 2)
    assert "249" in result.notes[0]
    assert "500" in result.notes[0]


@pytest.mark.parametrize("column", ["pit", "var_99"])
def test_a_slice_in_which_a_column_is_empty_equals_the_cut_file(column):
    frame = normal_model(500)
    frame.loc[250:, column] = np.nan
    sliced, cut = run(frame, last=250), run(frame[250:].drop(columns=column))
    assert [r.p_value for r in sliced.results] == [r.p_value for r in cut.results]
    assert sliced.verdicts[0].p_value == cut.verdicts[0].p_value


def test_a_gap_in_one_series_leaves_the_null_of_another_alone():
    whole = pd.DataFrame({"portfolio": "a", "hit_99": hit_column(250, [100, 200, 240])})
    gappy = pd.DataFrame({"portfolio": "b", "hit_99": hit_column(250, [5, 50], [70])})
    alone, beside = run(whole, Spread()), run(pd.concat([whole, gappy]), Spread())
    assert alone.results[0].p_value == beside.results[0].p_value
