import pytest
from hypothesis import given
from hypothesis import strategies as st

import reldsl
from reldsl.notebook.completion import completions

EARLIER = reldsl.parse("component gearbox ~ exponential(1)").statements


def offered(text):
    """The words at the cursor, which is the `@` or else the end."""
    before, _, after = text.partition("@")
    offer = completions(before, after, EARLIER, ["rates", "_rates"])
    return offer and list(offer[1])


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("co", ["component"]),
        ("let x = 1; SIM", ["simulate"]),
        ("let x = (1 +\nsimulate 1e5 anti", ["antithetic"]),
        ("unit h", ["hours"]),
        ("let ga", []),
        ("component A ~ wei", ["weibull"]),
        ("component A ~ weibull(\n  sc", ["scale="]),
        ("component A ~ weibull(max(1, 2), sh", ["shape=", "sharing"]),
        ("component A ~ weibull(scale = 2 ye", ["years"]),
        ("component A ~ weibull(1, 2) wi", ["with"]),
        ("component A ~ weibull(1, 2)\n  with age = 1, rep@", ["repair=", "replace_at_age=",
                                                               "replace_every=", "replace_offset=",
                                                               "repair_cost="]),
        ("system = gearbox with p", ["pause="]),
        ("system = 2 of gea", ["gearbox"]),
        ("system = gearbox & val@\ncomponent valve ~ exponential(1)", ["valve"]),
        ("component valve ~ exponential(\nsystem = val", ["valve"]),
        ("exact cu", ["cuts"]),
        ("exact for gea", ["gearbox"]),
        ("plot ca", ["causes"]),
        ("plot causes fo", ["for"]),
        ("let x = $", ["rates"]),
        ("# sim", []),
        ('let d = read("wei', []),
        ("let x = d.wei", []),
    ],
)  # fmt: skip
def test_what_may_come_next(script, words):
    assert offered(f"%%reldsl -o report\n{script}") == words


@pytest.mark.parametrize("text", ["sim", "%%time\nsim", "%reldsl exact\nsim", "%reldsl pla"])
def test_python_and_paths_are_left_to_ipython(text):
    assert offered(text) is None


@given(st.lists(st.sampled_from([*'()[],;=~\n#"$.-& 1é', "with", "exact", "block", "weibull"])))
def test_any_half_written_cell_gets_an_answer(pieces):
    assert isinstance(offered("%%reldsl\n" + "".join(pieces)), list)
