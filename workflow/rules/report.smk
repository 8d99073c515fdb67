from hybrid_design.paper.grid import FIGURES
from hybrid_design.paper.scope import as_in_paper, has_printed_cells, is_reproduction
from hybrid_design.paper.steps import compare_numbers, judge_claims
from hybrid_design.report import page
from hybrid_design.study.results import NO_GRID
from hybrid_design.versions import versions

comparison_figure = Later("hybrid_design.report.figures.comparison")
SUMMARIES = rules.compute_squared_errors.output.summaries
GRIDS = {name: study.grid for name, study in STUDIES.items()}
MAIN_SCOPE, INTRO_SCOPE = as_in_paper(MAIN), as_in_paper(STUDIES.get("intro"))


rule compare_with_paper:
    """A verdict on each printed number."""
    input:
        main=files_of(SUMMARIES, "main", MAIN_SCOPE.grid),
        intro=files_of(SUMMARIES, "intro", INTRO_SCOPE.grid),
        rerun=if_outdated(),
    output:
        comparison=update(report("<results>/comparison.csv", category="Verdicts")),
    log:
        "<results>/logs/compare_with_paper.log",
    priority: paper_first
    resources:
        **requests(reading_cost),
    params:
        main=MAIN_SCOPE.grid,
        intro=INTRO_SCOPE.grid,
        code=source_of(compare_numbers.compare),
    run:
        call(compare_numbers.compare, wildcards, input, output, params, threads, log)


rule plot_comparison:
    """Printed against reproduced values."""
    input:
        comparison=rules.compare_with_paper.output.comparison,
        rerun=if_outdated(),
    output:
        figure=figure("<figures>/{study}/printed_against_reproduced"),
    log:
        "<results>/logs/plot_comparison/{study}.log",
    priority: paper_first
    resources:
        **requests(reading_cost),
    params:
        code=source_of(comparison_figure.plot),
    run:
        call(comparison_figure.plot, wildcards, input, output, params, threads, log)


rule judge_claims:
    """A verdict on each claim."""
    input:
        main=files_of(SUMMARIES, "main", MAIN_SCOPE.grid),
        variants=files_of(SUMMARIES, "variants"),
        randomness=files_of(rules.measure_randomness.output.randomness, "randomness"),
        outliers=files_of(rules.measure_randomness.output.randomness, "outliers"),
        slopes=only("rates/slopes.csv", rules.tables.input),
        switches=only("rates/switches.csv", rules.tables.input),
        equation_3=only("main/equation_3.csv", rules.tables.input),
        rerun=if_outdated(),
    output:
        claims=update(report("<results>/claims.csv", category="Verdicts")),
    log:
        "<results>/logs/judge_claims.log",
    resources:
        **requests(reading_cost),
    params:
        main=MAIN_SCOPE.grid,
        variants=GRIDS.get("variants", NO_GRID),
        randomness=GRIDS.get("randomness", NO_GRID),
        outliers=GRIDS.get("outliers", NO_GRID),
        code=source_of(judge_claims.judge),
    run:
        call(judge_claims.judge, wildcards, input, output, params, threads, log)


COMPARISON_FIGURE = (
    expand(rules.plot_comparison.output, study="main") if has_printed_cells(STUDIES) else []
)


rule write_report:
    """Everything, on one page."""
    input:
        tables=only(".csv", rules.tables.input),
        figures=only(".png", [*rules.figures.input, *COMPARISON_FIGURE]),
        timings=expand(rules.time_designs.output, study=asking_for("tradeoff")),
        comparison=rules.compare_with_paper.output.comparison,
        claims=rules.judge_claims.output.claims,
        rerun=if_outdated(),
    output:
        page=update(report("<results>/report.html", category="Verdicts")),
    log:
        "<results>/logs/write_report.log",
    resources:
        **requests(reading_cost),
    params:
        studies={name: study.description() for name, study in STUDIES.items()},
        scope=MAIN_SCOPE,
        is_reproduction=is_reproduction(MAIN),
        versions=versions(),
        code=source_of(page.write),
    run:
        call(page.write, wildcards, input, output, params, threads, log)


rule paper:
    """The paper's own tables and figures, and the verdict on their numbers."""
    input:
        folder_cleared,
        rules.tabulate_paper.output,
        [
            expand(rules.plot_densities.output, study="main", estimator="", covariates=x, n=n)
            for x, n in MAIN.grid.cells
            if (x, n) in FIGURES and MAIN.asks_for("densities")
        ],
        rules.compare_with_paper.output,
        COMPARISON_FIGURE,
