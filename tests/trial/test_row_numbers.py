"""A trial without ids takes its outcomes only by its own row numbers."""

import pandas as pd
import pytest

import hybrid_design as hd

pytestmark = [
    pytest.mark.usefixtures("in_a_folder"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]


@pytest.mark.parametrize(("column", "asked"), [("schid", "schid"), ("schid", None), ("id", None)])
def test_row_numbers_are_never_joined_to_the_users_ids(schools, column, asked):
    trial = hd.assign("schools.csv", covariates="score", draws=100)
    outcomes = pd.DataFrame({column: schools.schid, "y": schools.score + 10 * trial.allocation})
    outcomes.to_csv("outcomes.csv", index=False)
    for given in ["outcomes.csv", *([outcomes] if asked or column == "id" else [])]:
        with pytest.raises(ValueError, match=r"only the row numbers.*column 'subject'"):
            trial.analyze(given, outcome="y", id=asked)
    outcomes.assign(subject=range(1, 41))[::-1].to_csv("outcomes.csv", index=False)
    assert trial.analyze("outcomes.csv", outcome="y").estimate == pytest.approx(10)
    by_text = outcomes.y.set_axis(schools.schid.astype(str).to_numpy(object))
    assert trial.analyze(by_text).estimate == pytest.approx(10)
