"""Defaults that could defeat a trial, data that could be misread, and what the write-up says."""

import html
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from commands import command
from hypothesis import given
from hypothesis import strategies as st

import hybrid_design as hd
from hybrid_design.subjects.answers import likely_codes
from hybrid_design.subjects.clusters import look_alikes
from hybrid_design.trial.report.methods import methods

pytestmark = [
    pytest.mark.filterwarnings("ignore::hybrid_design.common.messages.Remark"),
    pytest.mark.usefixtures("quick_figures", "in_a_folder"),
]


@pytest.fixture
def people(rng):
    columns = {"id": range(1, 61), "sbp": rng.normal(140, 12, 60).round(1)}
    return pd.DataFrame(columns | {"site": rng.choice(["Bern", "UCLA"], 60)})


def assign(capsys, frame, *options, out="trial", **how):
    frame.to_csv(f"{out}.csv", index=False)
    return command(capsys, "assign", f"{out}.csv", "--out", out, "--seed", 1, *options, **how)


def quick(X, design=None, **options):
    return hd.assign(X, design, **{"rng": 1, "draws": 200} | options)


def ols(y, w, *columns):
    return np.linalg.lstsq(np.column_stack([w, np.ones(len(w)), *columns]).astype(float), y)[0][0]


@pytest.mark.parametrize(
    ("n", "design"), [(6, "M"), (8, "BCRD"), (9, "BCRD"), (10, "BCRD"), (12, "M")]
)
def test_the_default_can_reject_wherever_any_design_can(rng, n, design):
    x = rng.normal(size=(n, 2))
    trial = hd.assign(x, rng=1)
    assert (trial.design, trial.pairs is None) == (design, design == "BCRD")
    assert (trial.analyze(100.0 * trial.allocation + x[:, 0]).p_value <= 0.05) == (n > 6)
    assert trial.verify(x).agrees


@pytest.mark.parametrize(("ratio", "size"), [("1:1", 1), ("1:1", 2), ("1:1", 3), ("2:1", 1)])
@pytest.mark.parametrize("before", [6, 7])
def test_no_earlier_arms_decide_a_new_subjects(rng, ratio, size, before):
    """A small set is repeated, so the copies of a row show the chances that follow it."""
    x = rng.lognormal(size=(before + size, 2))
    first = hd.assign(x[:before], draws=4, rng=1, ratio=ratio)
    later = hd.assign(x[before:], after=first, draws=8000, rng=1)
    rows = pd.DataFrame(later.reference)
    chances = rows.groupby(list(range(before))).mean().to_numpy()
    low, high = (0.25, 0.75) if ratio == "1:1" else (0.35, 0.85)
    assert low < chances.min() <= chances.max() < high


@given(st.integers(0, 10**6), st.sampled_from([(1, 1), (2, 1)]), st.integers(1, 30))
def test_sb_keeps_to_its_strata_in_every_batch(seed, ratio, later):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(30 + later, 3)), columns=list("abc"))
    frame["site"], trial = np.resize(list("xyzxy"), len(frame)), None
    for part in (frame[:30], frame[30:]):
        trial = quick(part, "SB", after=trial, strata="site", ratio=ratio, rng=seed, draws=20)
        sites = pd.DataFrame(trial.reference.T).groupby(frame.site)
        assert (abs(sites.sum() - sites.count() * ratio[0] / sum(ratio)) < 1).all(axis=None)


def test_sb_in_strata_gives_everyone_the_ratios_chance_and_splits_its_cells(people):
    drawn = hd.draw(people[["sbp", "site"]], "SB", strata="site", ratio="2:1", draws=4000, rng=1)
    assert abs(drawn.mean(axis=0) - 2 / 3).max() < 4 * (2 / 9 / 4000) ** 0.5
    cells = pd.DataFrame(drawn.T).groupby([people.site, people.sbp > people.sbp.median()])
    assert (abs(cells.sum() - cells.count() * 2 / 3) < 2).all(axis=None)


@pytest.fixture
def pupils(people):
    names = ["St Mary's", *(f"School {k}" for k in range(11))]
    return people[["id", "sbp"]].assign(school=np.repeat(names, 5))


@pytest.mark.parametrize("word", ["NA", "n/a", "unknown", "."])
def test_a_missing_cluster_is_no_cluster(pupils, capsys, word):
    spoilt = pupils.replace("School 0", word)
    assert "no cluster in row 7, 8" in assign(capsys, spoilt, "--cluster", "school", succeeds=False)


@pytest.mark.parametrize(("name", "is_shuffled"), [("district", True), ("wilaya", False)])
def test_numbers_that_start_again_are_told_and_can_be_crossed(people, capsys, name, is_shuffled):
    frame = people[["id", "sbp"]].assign(village=np.arange(60) % 30 // 3, sex=["f", "m"] * 30)
    frame[name] = np.repeat(["north", "south"], 30)
    frame = frame.sample(frac=1, random_state=0) if is_shuffled else frame
    said = assign(capsys, frame, "--cluster", "village", out="merged")
    assert re.findall(r"10 of the 10 clusters span more than one (\w+)", said) == [name]
    assert "in 20 clusters" in assign(
        capsys, frame, "--cluster", f"{name},village", "--strata", name
    )
    trial, y = hd.load_trial("trial"), frame.assign(y=frame.sbp**2)
    tables = (y, y.drop(columns="id"))
    by_id, by_cluster = (trial.analyze(each, outcome="y", adjusted=False) for each in tables)
    assert by_id.estimate == pytest.approx(by_cluster.estimate)
    assert trial.verify("trial.csv").agrees


@pytest.mark.parametrize(
    ("old", "new", "are_alike"),
    [
        ("St Mary's", "St. Marys", True),
        ("Zürich", "Zurich", True),
        ("Springfield High", "Springfeld High", True),
        ("Ward 7", "ward07", True),
        ("Ward 1", "Ward 11", False),
        ("1-12", "11-2", False),
        ("Northfield A", "Northfield B", False),
        ("Northfield", "Southfield", False),
        ("Lincoln East", "Lincoln West", False),
    ],
)
def test_which_names_look_misspelt(old, new, are_alike):
    assert bool(list(look_alikes([old], [new]))) == are_alike


def test_a_misspelt_cluster_is_refused_unless_one_insists(pupils, capsys):
    assign(capsys, pupils, "--cluster", "school")
    late = pd.DataFrame({"id": [61, 62], "sbp": 140, "school": ["St. Mary's", "Elm"]})
    assert "misspelt" in assign(capsys, late, "--after", "trial", out="late", succeeds=False)
    said = assign(capsys, late, "--after", "trial", "--new-clusters", "St. Mary's", out="late")
    assert "New clusters: St. Mary's, Elm." in said
    assert hd.load_trial("late").verify("late.csv").agrees
    assert "misspelt" in str(quick(pd.concat([pupils, late]), clusters="school"))


def test_slips_in_covariates_are_pointed_to(people, capsys):
    assert "schoolid is balanced as a number" in str(quick(people.assign(schoolid=people.id // 9)))
    assert "balanced as a number" not in str(quick(people.assign(lipid=people.id // 9)))
    people.loc[4, "sbp"] = 1490
    assert "sbp is 1490 in row 6 (id 5)" in assign(capsys, people)
    assert "sbp is -99 in row 4" in str(quick(people.replace(1490, -99)))


def test_qualtrics_columns_are_known_in_spss_too(people):
    export = people.rename(columns={"id": "ID"}).assign(ResponseId=people.id.map("R_{}".format))
    export = export.assign(Duration__in_seconds_=people.sbp**2, ID=export.ID.mask(export.ID == 3))
    pyreadstat.write_sav(export, "export.sav")
    trial = quick("export.sav")
    assert (trial.ids[0], set(trial.roster.covariates.sources)) == ("R_1", {"sbp", "site"})


def test_a_baseline_can_come_from_the_outcomes_table(people, rng):
    trial = quick(people[30:], after=quick(people[:30].replace({"sbp": {people.sbp[4]: 190}})))
    given = people.assign(y=people.sbp + rng.normal(size=60), bmi=rng.normal(size=60))
    w, recorded = trial.allocation, people.sbp.mask(people.id == 5, 190)
    found = trial.analyze(given[::-1], outcome="y", adjust_for="sbp,site")
    assert found.estimate == pytest.approx(ols(given.y, w, recorded, people.site == "Bern"))
    (warning,) = found.warnings
    assert "'sbp', which differs from the record's for 5." in warning
    found = trial.analyze(given[::-1], outcome="y", adjust_for="sbp,BMI,batch", prefer_file=True)
    assert found.estimate == pytest.approx(ols(given.y, w, people.sbp, given.bmi, people.id > 30))
    coded = given.assign(bmi=[999, *given.bmi[1:]])
    assert "bmi is 999" in trial.analyze(coded, outcome="y", adjust_for="bmi").warnings[0]
    assert "imputed" in str(trial.analyze(coded, outcome="y", adjust_for="bmi", missing=999))
    with pytest.raises(ValueError, match="nor a baseline"):
        trial.analyze(given, outcome="y", adjust_for="y")


def test_a_new_cohort_is_told_that_its_baseline_is_not_the_records(pupils, rng):
    trial, pre = quick(pupils, clusters="school"), rng.normal(size=60)
    cohort = pd.DataFrame({"school": pupils.school, "sbp": pre, "y": pre + rng.normal(size=60)})
    assert "other subjects" in trial.analyze(cohort, adjust_for="sbp").warnings[0]
    found = trial.analyze(cohort, adjust_for="sbp", prefer_file=True)
    assert found.estimate == pytest.approx(ols(cohort.y, trial.allocation, pre))


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([0, 1, 1, 0, 9], [9]),
        ([0, 40, 100, -99, 999, 7], [-99, 999]),
        ([20, 45, 80, 99], []),
        ([-3, -1, 0, 2, 8, 9, 12], []),
        ([1, 5, 7, 8, 9, 6], []),
    ],
)
def test_which_values_look_like_codes(values, codes):
    assert likely_codes(np.array(values, float)) == codes


def test_codes_and_words_give_the_clean_result(people, capsys, rng):
    assign(capsys, people, "--draws", 200)
    clean = pd.Series(rng.integers(2, size=60)).mask(people.id < 3)

    def analyze(y, *options, **how):
        people[["id"]].assign(y=y).to_csv("y.csv", index=False)
        said = command(capsys, "analyze", "trial", "y.csv", "--outcome", "y", *options, **how)
        return (
            [json.loads(said)[key] for key in ("estimate", "interval")]
            if "--json" in options
            else said
        )

    expected = analyze(clean, "--allow-missing", "--json")
    coded, words = [-99, 999, *clean[2:]], clean.map({1: "Dead", 0: "alive"})
    assert "y is 999 in row 3" in analyze(coded)
    assert analyze(coded, "--missing", "-99,999", "--json") == expected
    assert "--event" in analyze(words, succeeds=False)
    assert (
        analyze(words.fillna("lost"), "--event", "dead", "--missing", "Lost", "--json") == expected
    )
    assert analyze(2 - clean, "--event", 1, "--allow-missing", "--json") == expected
    assert "not among" in analyze(2 - clean, "--event", "Dead", succeeds=False)
    assert "name it with --missing" in analyze([*clean[:-1], "lost"], succeeds=False)
    labelled = people[["id"]].assign(y=clean.fillna(-99))
    for labels in ({-99: "Refused"}, {-99: "Don't know", 0: "well", 1: "ill"}):
        pyreadstat.write_dta(labelled, "y.dta", variable_value_labels={"y": labels})
        found = hd.load_trial("trial").analyze("y.dta", allow_missing=True)
        assert [found.estimate, list(found.interval)] == expected


def test_losses_that_depend_on_the_arm_or_take_a_cluster_are_told(pupils, rng):
    trial, y = quick(pupils[["sbp"]]), rng.normal(size=60)
    for lost, is_told in [
        (trial.pairs[:6].ravel(), False),
        (np.flatnonzero(trial.allocation)[:10], True),
    ]:
        found = trial.analyze(np.where(np.isin(range(60), lost), np.nan, y), allow_missing=True)
        assert ("depends on the arm: 33% in treatment, 0%" in str(found)) == is_told
    found = quick(pupils, clusters="school").analyze([np.nan] * 6 + [*y[6:]], allow_missing=True)
    assert re.search(r"Whole clusters are lost \(.*\): St Mary's\.", str(found))
    by_school = pupils[["school"]].assign(y=[np.nan] * 6 + [*y[6:]])
    found.trial.analyze(by_school, allow_missing=True).report("results.html")
    assert "We left out 1 cluster and 6 rows" in Path("results.html").read_text()


def test_a_p_value_at_its_floor_is_told(people, rng):
    trial, y = quick(people), rng.normal(size=60)
    assert "least that this set of" in str(trial.analyze(y + 9 * trial.allocation))
    assert "least" not in str(trial.analyze(y))


def test_each_sentence_of_the_methods_is_true_of_its_batches(people, pupils, rng):
    assert "best 1% of" in methods(quick(people, "MR"))
    unequal = methods(quick(people, "R", ratio="7:3", keep=0.01))
    assert ("1%" in unequal, "the best of 100 candidates" in unequal) == (False, True)
    virtual = methods(quick(people, "R", ratio="2:1"))
    assert re.search(r"best 1% of.* formed 3 equal groups", virtual)
    trial = quick(people[:50], "M")
    for row in range(50, 53):
        trial = quick(people[row : row + 1], after=trial)
    assert re.search(
        r"\(design M\) in batch 1; .* too few to match .* batches 2 to 4\.", methods(trial)
    )
    assert "balance everyone" not in methods(trial)
    x = rng.random((101, 2))
    text = methods(quick(x[100:], after=quick(x[:100])))
    assert re.search(r"optimal pair matching[^;]* in batch 1; .*hard to guess in batch 2", text)
    assert "The trial's allocation was picked at random" not in text
    late = quick(pupils[58:], after=quick(pupils[:58], clusters="school"))
    assert "2 of the subjects were enrolled after their cluster's arm" in methods(late)


def test_the_baseline_table_keeps_spellings_and_counts_ones(people):
    people["smoker"] = people.id % 3 // 2
    quick(people[:40]).save("one")
    quick(people[40:].query("site == 'Bern'"), after=hd.load_trial("one")).save("two")
    for page in (Path(name, "report.html").read_text() for name in ("one", "two")):
        assert re.findall(r"site: (\w+), n", page) == ["Bern", "UCLA"]
    assert re.search(
        r"smoker = 1, n \(%\).*<td>13 \(32%\)</td></tr>", Path("one/report.html").read_text()
    )


@pytest.mark.usefixtures("rendered")
def test_the_page_of_results_has_the_numbers_and_replaces_only_itself(people, capsys, rng):
    assign(capsys, people, "--draws", 200, "--labels", "<i>A,B")
    outcomes = people[["id"]].assign(pain=rng.normal(size=60), cured=rng.integers(2, size=60))[3:]
    outcomes.rename(columns={"pain": "$<b>"}).to_csv("y.csv", index=False)
    arguments = [
        "analyze",
        "trial",
        "y.csv",
        "--outcome",
        "$<b>,cured",
        "--allow-missing",
        "--json",
    ]
    for _ in range(2):
        found = json.loads(command(capsys, *arguments, "--report", "results.html"))["outcomes"]
    page = Path("results.html").read_text()
    assert not re.search(r'(src|href)="(?!data:)|<i>A|\$<b>', page)
    assert re.findall(r"Subjects (\w+).*<td>(\d+)</td></tr>", page) == [
        ("assigned", "60"),
        ("analysed", "54"),
        ("analysed", "54"),
    ]
    paragraph = html.unescape(page.split('id="results"')[1])
    for each in found:
        low, high = each["interval"]
        assert f"{each['estimate']:.4g} (95% interval {low:.4g} to {high:.4g}" in paragraph
        for other in ("unadjusted", "all_available"):
            assert f"was {each[other]['estimate']:.4g} (95%" in paragraph
    refusal = command(capsys, *arguments, "--report", "trial/report.html", succeeds=False)
    assert "not a page of results" in refusal


def test_the_page_says_what_each_outcome_was_adjusted_for(people, capsys, rng):
    assign(capsys, people, "--draws", 200, "--design", "BCRD")
    outcomes = people[["id"]].assign(pain=rng.normal(size=60), cured=rng.integers(2, size=60))
    outcomes.assign(pain=outcomes.pain[3:]).to_csv("y.csv", index=False)
    arguments = ["analyze", "trial", "y.csv", "--outcome", "pain,cured", "--allow-missing"]
    command(capsys, *arguments, "--report", "results.html")
    page = Path("results.html").read_text()
    assert re.search(
        r"products \(for pain\), and by least squares[^(]*(?<!products) \(for cured", page
    )
    assert "The adjusted risk ratio was" in page


@pytest.mark.parametrize(
    ("values", "options", "sentence"),
    [
        (["Alive", "Dead"], ["--event", "dead"], "the events (status = Dead) were 30 of 30"),
        ([1, 2], [], "the events (status = 2) were 30 of 30"),
        ([0, 1], [], "the events were 30 of 30"),
    ],
)
def test_the_paragraph_names_the_event_and_gives_the_least_p_as_a_bound(
    people, capsys, values, options, sentence
):
    assign(capsys, people, "--draws", 200, "--design", "BCRD")
    status = np.array(values)[hd.load_trial("trial").allocation]
    people[["id"]].assign(status=status).to_csv("y.csv", index=False)
    arguments = ["analyze", "trial", "y.csv", "--outcome", "status", *options]
    command(capsys, *arguments, "--report", "results.html")
    paragraph = Path("results.html").read_text().split('id="results"')[1]
    assert sentence in paragraph
    assert "p ≤ 0.005)" in paragraph
    assert "p = " not in paragraph


def test_too_many_are_refused_before_their_covariates_are_read():
    many = pd.DataFrame({"school": np.arange(100_001) // 2, "age": np.nan})
    with pytest.raises(ValueError, match="subjects is 100,001"):
        hd.assign(many)
    with pytest.raises(ValueError, match="clusters for K is 50,000"):
        hd.assign(many[:-1], "K", clusters="school")
