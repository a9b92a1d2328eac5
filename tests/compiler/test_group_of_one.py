"""A `standby` or `sharing` group of one member, whose settings do nothing."""

import pytest

import reldsl

PARTS = "component A, B ~ exponential(1)\ncomponent P[1] ~ exponential(1)\n"


@pytest.mark.parametrize(
    ("group", "mttf", "warns"),
    [
        ("sharing(1 of (A, B), exponent = 2)", 1.5, True),
        ("standby(A | B)", 1.5, True),
        ("standby(A, switch = 0.5)", 1, True),
        ("sharing(A, B, exponent = 2)", 1 / 2 + 1 / 4, False),
        ("standby(P)", 1, False),
        ("standby(copies(A, 1))", 1, False),
    ],
)
def test_one_member_warns_unless_it_is_a_list_and_still_runs(group, mttf, warns):
    report = reldsl.run(f"{PARTS}exact for {group}")
    assert report[0].get("mttf").value == pytest.approx(mttf)
    assert ("group-of-one" in [one.code for one in report.diagnostics]) == warns
