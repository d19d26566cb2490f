"""Faults of older dependencies, which the lower bounds rule out. `make lowest` runs these too."""

import json
import re

import numpy as np
import pytest

from tailcheck._data.inputs import LOSS
from tailcheck._registry.sections import InputOptions
from tests.support import cli, read


def test_numbers_are_read_as_python_reads_them(tmp_path):
    texts = ["0.00000000000000000012345", "0.000000000012345678901", "000000000000000000001.5"]
    texts += map(repr, np.random.default_rng(0).random(500).tolist())
    file = tmp_path / "digits.csv"
    file.write_text("loss,var_99\n" + "".join(f"{text},1\n" for text in texts))
    assert read(file, InputOptions()).columns[LOSS].tolist() == [float(text) for text in texts]


def test_a_damaged_workbook_is_refused_and_does_not_abort_the_process(tmp_path):
    header = bytes.fromhex("d0cf11e0a1b11ae1" + "00" * 16 + "3e000300feff09000600")
    file = tmp_path / "damaged.xls"
    file.write_bytes(header + np.random.default_rng(0).bytes(4000))
    done = cli("run", file)
    assert done.returncode == 2
    assert "damaged.xls" in done.stderr


def test_every_reference_in_the_schema_leads_somewhere(command):
    text = command("schema").out
    wanted = set(re.findall(r'"\$ref": "#/\$defs/([^"]+)"', text))
    assert wanted
    assert wanted <= set(json.loads(text)["$defs"])


@pytest.mark.parametrize("words", ["describe", "forecast prices.csv", "new-plugin"])
def test_a_missing_argument_is_named(words, command):
    done = command(*words.split())
    assert done.status == 2
    assert "Missing" in done.err
