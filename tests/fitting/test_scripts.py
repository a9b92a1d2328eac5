"""From a file or a data frame to a system's figures, through whole scripts."""

import math
import unicodedata

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import integrate, stats

import reldsl
from tests.data.files import workbook

ROWS = [
    ["Site", "Hours run", "Status"],
    ["Malmö", 1250.5, "failed"],
    ["Umeå", 400, "failed"],
    ["Malmö", 3000, "suspended"],
    ["Malmö", 749.5, "failed"],
]
TEXT = "".join(",".join(map(str, row)) + "\n" for row in ROWS)
COLUMNS = {name: list(cells) for name, *cells in zip(*ROWS, strict=True)}
FIT = """
    let here = d.site == "Malmö"
    explain fit(exponential, d["Hours run"][here], failed = d.status[here])
"""
RATE = 2 / 5000


def rate(script, **keywords):
    return reldsl.run(script, **keywords)[0].get("parameter", of="rate").value


SAVED = {
    "plain": TEXT.encode(),
    "accents apart from their letters": unicodedata.normalize("NFD", TEXT).encode(),
    "a Western byte in UTF-8": TEXT.encode().replace("å".encode(), "å".encode("cp1252")),
    "Western": TEXT.encode("cp1252"),
    "notes before the data": workbook(Notes=[["Read me"], ["Exported by the plant"]], Data=ROWS),
    "notes after the data": workbook(Data=ROWS, Notes=[["Read me"]]),
}


@pytest.mark.parametrize("form", SAVED)
def test_rows_are_selected_alike_however_the_file_was_saved(form, tmp_path):
    (tmp_path / "pumps").write_bytes(SAVED[form])
    assert rate(f'let d = read("pumps")\n{FIT}', data_dir=tmp_path) == pytest.approx(RATE)


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(COLUMNS, index=[7, 5, 3, 1]),
        pd.DataFrame(COLUMNS).convert_dtypes().astype({"Status": "category"}),
        pl.DataFrame(COLUMNS, strict=False),
    ],
)
def test_data_frames(frame):
    assert rate(f"let d = $frame\n{FIT}", params={"frame": frame}) == pytest.approx(RATE)


@pytest.mark.parametrize("kind", [list, np.array, pd.Series, pl.Series])
@pytest.mark.parametrize("flags", [[1, 0, 1], [True, False, True], ["F", "S", "F"]])
def test_series_and_arrays(kind, flags):
    params = {"hours": kind([1250.5, 3000.0, 749.5]), "flags": kind(flags)}
    script = "explain fit(exponential, $hours, failed = $flags)"
    assert rate(script, params=params) == pytest.approx(RATE)


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame])
def test_a_missing_value_in_a_frame_is_named(kind):
    with pytest.raises(reldsl.ReldslError, match=r"row 2 of `\$d`, column `hours` is empty"):
        rate("explain fit(exponential, $d.hours)", params={"d": kind({"hours": [1.0, None, 2.0]})})


def test_a_column_takes_a_unit():
    script = "unit hours\nexplain fit(exponential, $d.age * 1 day)"
    assert rate(script, params={"d": pd.DataFrame({"age": [1, 3]})}) == pytest.approx(1 / 48)


@pytest.mark.parametrize(("option", "time"), [("", 3), ("rare", 1e-6)])
def test_uncertainty_is_drawn_once_for_all_components_of_a_fit(option, time):
    """With 4 failures, the log of an exponential rate has the standard error 1/2."""
    script = f"""
        let life = fit(exponential, [1, 2, 3, 4], uncertainty = true)
        component A, B ~ life
        simulate 4e4 for A | B at {time} {option}
    """
    row = reldsl.run(script, seed=1)[0].get("unreliability", at=time)

    def both_failed(z):
        return stats.norm.pdf(z) * math.expm1(-0.4 * math.exp(z / 2) * time) ** 2

    truth = integrate.quad(both_failed, -9, 9, epsabs=0)[0]
    assert abs(row.value - truth) <= 4 * row.stderr <= 0.04 * truth
