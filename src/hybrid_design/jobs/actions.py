"""The function behind each rule. Imports wait until a job needs them."""

from pathlib import Path
from typing import TYPE_CHECKING

from hybrid_design.io.checkpoints import is_current
from hybrid_design.jobs.plan import Job, Plan

if TYPE_CHECKING:
    from hybrid_design.report.inputs import StepFiles


def perform(plan: Plan, job: Job, threads: int = 1) -> None:
    for need in job.needs:
        for checkpoint in need.checkpoints:
            if not is_current(checkpoint):
                raise ValueError(
                    f"{checkpoint.path} is missing, damaged or from other settings. "
                    "Run the study again to rebuild it."
                )
    if job.block:
        _simulate(job, threads)
    elif job.rule.startswith("plot"):
        _plot(job)
    else:
        _summarise(plan, job)


def _simulate(job: Job, threads: int) -> None:
    from hybrid_design.study.steps import allocations, randomness, realizations, squared_errors

    assert job.block is not None
    inputs = {checkpoint.step: checkpoint for need in job.needs for checkpoint in need.checkpoints}
    output, *more = job.checkpoints
    match job.rule:
        case "draw_realizations":
            realizations.draw_realizations(job.block, output)
        case "match_pairs":
            from hybrid_design.study.steps.pairs import match_pairs

            match_pairs(job.block, inputs["realizations"], output, threads)
        case "draw_allocations":
            design = job.wildcards["design"]
            allocations.draw_allocations(
                job.block, design, allocations=output, threads=threads, **inputs
            )
        case "measure_randomness":
            randomness.measure_randomness(job.block, inputs["allocations"], output)
        case _:
            squared_errors.compute_squared_errors(
                job.block,
                inputs["realizations"],
                inputs["allocations"],
                output,
                more[0],
                adjusted=job.rule == "compute_adjusted_errors",
            )


def _gathered(job: Job, step: str) -> dict[str, "StepFiles"]:
    """The job's checkpoints of one step, by study."""
    from hybrid_design.report.inputs import StepFiles

    found: dict[str, StepFiles] = {}
    for need in job.needs:
        for checkpoint in need.checkpoints:
            if checkpoint.step == step:
                key = need.wildcards["covariates"], need.wildcards["n"], need.wildcards["design"]
                files = found.setdefault(need.study.name, StepFiles(need.study, {}))
                files.paths.setdefault(key, []).append(checkpoint.path)
    return found


def _plot(job: Job) -> None:
    from hybrid_design.report import curves, densities

    table, wildcards = job.needs[0].outputs[0], job.wildcards
    match job.rule:
        case "plot_densities":
            errors, summaries = (
                _gathered(job, s)[job.study.name] for s in ("squared_errors", "summaries")
            )
            densities.plot_densities(
                errors, summaries, wildcards["covariates"], wildcards["n"], job.outputs
            )
        case "plot_mse":
            curves.plot_mse(table, wildcards["covariates"], job.outputs)
        case "plot_rates":
            curves.plot_rates(table, job.outputs)
        case "plot_randomness":
            curves.plot_randomness(table, job.outputs)


def _summarise(plan: Plan, job: Job) -> None:
    from hybrid_design.report import page, tables, verdicts

    name, outputs = job.study.name, {path.name: path for path in job.outputs}
    summaries, metrics = _gathered(job, "summaries"), _gathered(job, "randomness")
    files = [path for need in job.needs if not need.block for path in need.outputs]
    by_study: dict[str, dict[str, Path]] = {"main": {}}
    for path in files:
        by_study.setdefault(path.parent.name, {})[path.name] = path
    match job.rule:
        case "tabulate_results":
            tables.tabulate(summaries[name], outputs)
        case "tabulate_adjusted":
            tables.tabulate(_gathered(job, "adjusted_summaries")[name], outputs, "adjusted_")
        case "tabulate_equation_3":
            tables.tabulate_equation_3(summaries[name], outputs)
        case "tabulate_rates":
            tables.tabulate_rates(summaries[name], outputs)
        case "tabulate_randomness":
            tables.tabulate_randomness(metrics[name], summaries[name], outputs)
        case "tabulate_paper":
            tables.tabulate_paper(by_study, outputs)
        case "compare_with_paper":
            verdicts.compare_with_paper(summaries, job.outputs[0])
        case "judge_claims":
            verdicts.judge_claims(summaries, metrics.get("randomness"), by_study, job.outputs[0])
        case "write_report":
            keyed = {
                f"{path.parent.name}/{path.name}".removeprefix("results/"): path for path in files
            }
            page.write_report(plan.studies, keyed, job.outputs[0])
