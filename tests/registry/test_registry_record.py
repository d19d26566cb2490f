"""Which registry.yaml a run used, and what its allow-list did."""

import hashlib

import pytest

import tailcheck as tc
from tests.support import EXAMPLES, normal_model, run, strict_json

DATA = EXAMPLES / "sp500_filtered.csv"


def test_the_file_in_the_working_folder_is_printed_and_recorded(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert (
        "Configuration: the installed registry.yaml"
        in command("run", DATA, "--test", "BIN", "--verbose").out
    )
    content = b"\xef\xbb\xbfallow_plugins: [multinomial]\r\n"
    (tmp_path / "registry.yaml").write_bytes(content)
    digest = hashlib.sha256(content).hexdigest()
    assert (
        f"Configuration: {tmp_path / 'registry.yaml'} (SHA-256 {digest[:12]}); "
        "the allowed plugins are multinomial."
    ) in command("run", DATA, "--test", "kupiec", "--verbose").out
    stored = strict_json(command("run", DATA, "--test", "kupiec", "--format", "json").out)
    assert stored["provenance"]["registry"] == {
        "name": "registry.yaml",
        "path": str(tmp_path / "registry.yaml"),
        "sha256": digest,
        "allow_plugins": ["multinomial"],
    }


def test_an_entry_that_matches_nothing_is_named(tmp_path):
    path = tmp_path / "own.yaml"
    path.write_text("allow_plugins: [Tailcheck_Multinomial, spectrl, 'duration>=99']")
    (warning,) = run(normal_model(), "kupiec", registry=path).warnings
    assert "allows 'spectrl', but no such plugin is installed" in warning


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("spectral @ https://example.org/spectral.whl", "has a URL"),
        ("spectral>=0.1; python_version < '3'", "has a marker.*Write only 'spectral>=0.1'"),
    ],
)
def test_a_url_or_a_marker_is_refused(tmp_path, entry, words):
    (tmp_path / "own.yaml").write_text(f'allow_plugins:\n  - "{entry}"')
    with pytest.raises(tc.TailcheckError, match=f"line 2.*{words}"):
        tc.Registry(tmp_path / "own.yaml")
