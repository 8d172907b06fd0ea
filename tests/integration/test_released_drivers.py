"""Driver files that a release loaded must go on loading."""

import tomllib
from pathlib import Path

RELEASED_WORDS = Path(__file__).parent / "released_state" / "vocabulary.txt"
VOCABULARY = Path(__file__).parents[2] / "drivers" / "vocabulary.toml"


def test_the_shared_vocabulary_has_the_released_words_and_no_other():
    """A driver may use each released word, and may define any other word for itself."""
    vocabulary = tomllib.loads(VOCABULARY.read_text())
    words = [word for table in [vocabulary["qualifiers"], *vocabulary["quantities"].values()] for word in table]
    assert sorted(words) == RELEASED_WORDS.read_text().split()


def test_a_driver_may_define_a_word_that_a_built_in_driver_defines_too(cli, tmp_path):
    (tmp_path / "mine.toml").write_text("""
        model = [{ name = "mine" }]
        quantities.gauge.manufacturer = "Code of the maker"
        block = [{ group = "live", points = [{ at = 0, type = "u16", key = "manufacturer" }] }]
    """)
    result = cli("models", "--driver-dir", tmp_path, "mine")
    assert result.returncode == 0 and "Code of the maker" in result.stdout
