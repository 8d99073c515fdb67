"""A study's methods paragraph, in the order of ADEMP (Morris, White and Crowther, 2019)."""

from collections.abc import Iterator, Mapping
from typing import Any

from hybrid_design.common.messages import counted, joined
from hybrid_design.io.atomic import write_text
from hybrid_design.report import latex
from hybrid_design.report.layouts import covariates_name
from hybrid_design.report.printed import escaped
from hybrid_design.study.job import Job
from hybrid_design.study.steps.trials import MAX_TRIALS

Description = Mapping[str, Any]  # as Study.description gives it


def write(job: Job) -> None:
    """The paper's study is described together with Table 1's."""
    study, intro = job.params.main, job.params.intro if job.params.is_reproduction else None
    text = paragraphs(study, job.params.versions)
    models = [
        f"Under model {k}, the response was {m.describe()}." for k, m in study["models"].items()
    ]
    parts = {
        "Aims": text["aims"],
        "Data-generating mechanisms": " ".join([text["data"], *models]),
        "Estimand": text["estimand"],
        "Methods": " ".join([*_designs(study), text["estimators"], *_table_1(intro)]),
        "Performance measures": text["measures"],
        "Software": text["software"],
    }
    markdown = (f"**{name}.** {escaped(text)}" for name, text in parts.items())
    tex = (rf"\emph{{{name}.}} {latex.escaped(text)}" for name, text in parts.items())
    write_text(job.output.markdown, "\n".join(markdown) + "\n")
    write_text(job.output.latex, "\n".join(tex) + "\n")


def paragraphs(study: Description, versions: Mapping[str, str]) -> dict[str, str]:
    """All but the models and the designs, which the manuscript sets as lists."""
    return {
        "aims": _aims(study),
        "data": " ".join(_data(study)),
        "estimand": _estimand(study),
        "estimators": " ".join(_estimators(study)),
        "measures": " ".join(_measures(study)),
        "software": _software(study, versions),
    }


def _aims(study: Description) -> str:
    power = " and by the power of their tests" if _has_power(study) else ""
    return (
        "We judged experimental designs by the error of the estimated treatment effect"
        f"{power}, in a simulation that we report as Morris, White and Crowther (2019) advise."
    )


def _data(study: Description) -> Iterator[str]:
    given = study["settings"]
    sizes = joined([f"{n:,}" for n in given["sample_sizes"]])
    yield f"The number of subjects was n = {sizes}."
    for source in study["covariates"].values():
        setting = f"In the setting “{covariates_name(source['label'])}”, we"
        we = setting if len(study["covariates"]) > 1 else "We"
        yield f"{we} used {source['law']}. The designs used {joined(source['used'])}."
        yield from _on_numbered(source, study)
        if source["strata"]:
            strata = joined(source["strata"])
            yield f"Matching and stratified designs worked within the strata of {strata}."
    realizations = counted(given["realizations"], "realization")
    yield (
        f"For each n and set of covariates we simulated {realizations} of the subjects and their "
        "noise. All designs and models shared these realizations."
    )


def _on_numbered(source: Description, study: Description) -> Iterator[str]:
    """Say what the models' x1, x2 and so on are, where the covariates have other names."""
    formulas = (each for m in study["models"].values() for each in (m.formula, m.noise_sd))
    used = {name.casefold() for formula in formulas for name in formula.variables}
    meanings = [
        f"{symbol} is {name if name in source['origins'] else f'the indicator of {name}'}"
        for symbol, name in source["numbered"].items()
        if symbol in used or "x" in used
    ]
    if meanings:
        yield f"In the models, {joined(meanings)}."


def _estimand(study: Description) -> str:
    text = "The estimand was the average treatment effect among the n subjects of a realization."
    if max(study["arms"].values()) > 2:
        text += " With more than two arms, it was the first treatment's effect against the control."
    return text


def _designs(study: Description) -> Iterator[str]:
    allocations = counted(study["settings"]["draws"], "allocation")
    yield f"Each design drew {allocations} for each realization."
    for name, text in study["designs"].items():
        options = f" ({study['options'][name]})" if study["options"][name] else ""
        yield f"{study['labels'][name]} was {text}{options}."


def _estimators(study: Description) -> Iterator[str]:
    estimators = joined([each.description for each in study["estimators"].values()])
    yield f"We estimated the effect by {estimators}."
    for each in study["estimators"].values():
        if each.skips_failures:
            yield f"We left out, and counted, any allocations on which {each.description} failed."


def _table_1(intro: Description | None) -> Iterator[str]:
    if intro:
        given, (source,) = intro["settings"], intro["covariates"].values()
        yield (
            f"Table 1 is from a separate simulation of {given['realizations']:,} realizations at "
            f"n = {joined(list(map(str, given['sample_sizes'])))}, with {source['law']}. In each, "
            f"{joined(list(intro['designs']))} drew {counted(given['draws'], 'allocation')}."
        )
        for name, model in intro["models"].items():
            yield f"Its {name} response was {model.describe()}."


def _measures(study: Description) -> Iterator[str]:
    reference, goals = study["labels"][study["goals"].reference], study["goals"]
    yield (
        "We measured bias and mean squared error (MSE), averaged first over a realization's "
        "allocations and then over the realizations. Their Monte Carlo standard errors are the "
        "standard deviation of the realizations' means, divided by the square root of their "
        "number. Ratios of MSEs are paired by realization, with a jackknife of their logarithm. "
        "That also gives our paired test of two designs, whose p-values have Holm's adjustment."
    )
    yield (
        "We also computed each design's MSE with and without OLS adjustment for the covariates, "
        f"averaging exactly over any additive noise, and compared it with that of {reference} with "
        "adjustment."
    )
    if _has_power(study):
        tests = dict.fromkeys(
            t for each in study["estimators"].values() for t in each.tests.values()
        )
        trials = min(study["settings"]["draws"], MAX_TRIALS)
        yield (
            "We also report size, power, coverage and interval length at the level "
            f"{goals.alpha:g}, from {trials} of each realization's allocations, with their errors "
            f"computed likewise. The tests were: {', '.join(tests)}."
        )


def _has_power(study: Description) -> bool:
    return not {"power", "tradeoff"}.isdisjoint(study["settings"]["analyses"])


def _software(study: Description, versions: Mapping[str, str]) -> str:
    names = [name for name in versions if name not in ("hybrid-design", "processor")]
    libraries = [f"{name} {versions[name]}" for name in names]
    return (
        f"We used hybrid-design {versions['hybrid-design']}, which implements the designs of "
        f"Krieger, Azriel and Kapelner (2020), with {joined(libraries)}. "
        f"The seed was {study['settings']['seed']}."
    )
