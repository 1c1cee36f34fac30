"""The order of revisions."""

import pytest

from calib.directory.revisions import are_unordered, is_later, revision_of
from calib.records.findings import InputError


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        (None, "A"), ("A", "b"), ("Z", "AA"), ("Rev A", "Rev. B"), ("1.9", "1.10"), ("1", "Rev 2"), ("v2", "V10"),
        ("2", "2a"), ("1.2", "1.2.1"), ("2026-12-19", "20.12.2026"), ("12/19/2026", "20/12/2026"),
        ("19 Dec 2026", "December 20, 2026"), ("Nov 2026", "2026-12"), ("01/02/2026", "03/04/2026"),
        ("19-Dec-26", "2026-12-20"),
    ],
)  # fmt: skip
def test_one_revision_comes_after_another(earlier, later):
    assert is_later(later, earlier)
    assert not is_later(earlier, later)


@pytest.mark.parametrize("spelling", ["Rev 2", "rev.2", "v2", "R2", "Version 2", "2.0", "02"])
def test_spellings_of_one_revision_are_equal(spelling):
    assert revision_of(spelling) == revision_of("2")


@pytest.mark.parametrize(("one", "other"), [("2", "B"), ("2", "2026-12-20"), ("03/04/2026", "04/02/2026")])
def test_revisions_of_different_kinds_and_ambiguous_dates_have_no_order(one, other):
    assert are_unordered(one, other)


@pytest.mark.parametrize("text", ["final", "2026-13-45", "31.02.2026", "draft 2"])
def test_other_text_is_no_revision(text):
    with pytest.raises(InputError, match="is not a revision"):
        revision_of(text)
