# The paper's own tables and figures, in results/paper, and the verdict on their numbers.
from hybrid_design.paper import comparison
from hybrid_design.paper.exhibits import exhibits
from hybrid_design.paper.scope import as_in_paper, has_printed_cells, is_reproduction, not_compared
from hybrid_design.report import manuscript, methods, paper_tables
from hybrid_design.report.figures import comparison as comparison_figure

SUMMARIES = rules.compute_squared_errors.output.summaries
MAIN_SCOPE, INTRO_SCOPE = as_in_paper(MAIN), as_in_paper(STUDIES.get("intro"))
EXHIBITS = exhibits(STUDIES)  # by their place in results/paper, such as n50/table_2
RESULTS = rules.tabulate_results.output
MADE_FROM = {
    "intro": [*RESULTS.mse, *RESULTS.tukey],
    "tukey": RESULTS.tukey,
    "ols": RESULTS.ols,
    "by_n": [*rules.tabulate_gain.output, *RESULTS.ratios, *rules.tabulate_convergence.output],
}


rule compare_with_paper:
    """A verdict on each printed number."""
    input:
        main=files_of(SUMMARIES, "main", MAIN_SCOPE),
        intro=files_of(SUMMARIES, "intro", INTRO_SCOPE),
        rerun=if_outdated(),
    output:
        comparison=update(report("<results>/comparison.csv", category="Verdicts")),
    log:
        "<results>/logs/compare_with_paper.log",
    priority: paper_first
    resources:
        **requests(reading_cost),
    params:
        main=MAIN_SCOPE,
        intro=INTRO_SCOPE,
        code=source_of(comparison.compare),
    run:
        call(comparison.compare, wildcards, input, output, params, threads, log)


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


rule write_paper_table:
    """One of the paper's tables in its own layout, with any published values beside ours."""
    input:
        tables=lambda w: expand(
            only(".csv", MADE_FROM[EXHIBITS[w.exhibit].kind]),
            study=EXHIBITS[w.exhibit].study,
            estimator="",
        ),
        comparison=rules.compare_with_paper.output.comparison,
        rerun=if_outdated(),
    output:
        table=table("<results>/paper/{exhibit}"),
    log:
        "<results>/logs/write_paper_table/{exhibit}.log",
    wildcard_constraints:
        exhibit=r"(n\d+/)?table_\w+",
    priority: paper_first
    localrule: True
    params:
        exhibit=lambda wildcards: EXHIBITS[wildcards.exhibit],
        goals=lambda wildcards: STUDIES[EXHIBITS[wildcards.exhibit].study].goals,
        folder_name=FOLDER_NAME,
        code=source_of(paper_tables.write),
    run:
        call(paper_tables.write, wildcards, input, output, params, threads, log)


rule plot_paper_figure:
    """Figure 1 or A1, fit for a journal."""
    input:
        squared_errors=in_exhibit(rules.compute_squared_errors.output.squared_errors, EXHIBITS),
        summaries=in_exhibit(SUMMARIES, EXHIBITS),
        rerun=if_outdated(),
    output:
        figure=figure("<results>/paper/{exhibit}", subcategory="paper"),
    log:
        "<results>/logs/plot_paper_figure/{exhibit}.log",
    wildcard_constraints:
        exhibit=r"(n\d+/)?figure_A?1",
    priority: paper_first
    resources:
        **requests(scanning_cost),
    params:
        exhibit=lambda wildcards: EXHIBITS[wildcards.exhibit],
        labels=of_study("labels"),
        code=source_of(density_figure.plot_for_print),
    run:
        call(density_figure.plot_for_print, wildcards, input, output, params, threads, log)


rule plot_paper_convergence:
    """Each design's MSE over the noise floor against n, fit for a journal."""
    input:
        table="<results>/tables/main/gain.csv",
        rerun=if_outdated(),
    output:
        figure=figure("<results>/paper/figure_by_n", subcategory="paper"),
    log:
        "<results>/logs/plot_paper_convergence.log",
    priority: paper_first
    resources:
        **requests(reading_cost),
    params:
        covariates=MAIN.usual_cell[0],
        labels=MAIN.labels,
        code=source_of(against_n.convergence_for_print),
    run:
        call(against_n.convergence_for_print, wildcards, input, output, params, threads, log)


EXHIBIT_FILES = [
    f"<results>/paper/{stem}.{'png' if each.is_figure else 'csv'}"
    for stem, each in EXHIBITS.items()
]
IN_THE_MANUSCRIPT = ["mse", "ratios", "precision", "gain", "convergence", "power", "sample_size"]
WHERE_THEY_ARE = manuscript.news(EXHIBITS.values(), RUN.folder.results / "paper")


rule write_manuscript:
    """paper.tex: the study as an article, with all those tables and figures."""
    input:
        files=only(".csv", table_files("main", IN_THE_MANUSCRIPT)),
        exhibits=EXHIBIT_FILES,
        comparison=rules.compare_with_paper.output.comparison,
        rerun=if_outdated(),
    output:
        document=update("<results>/paper/paper.tex"),
    log:
        "<results>/logs/write_manuscript.log",
    priority: paper_first
    localrule: True
    params:
        studies={name: STUDIES[name].description() for name in ("main", "intro") if name in STUDIES},
        exhibits=list(EXHIBITS.values()),
        scope=MAIN_SCOPE,
        not_compared=not_compared(MAIN),
        is_reproduction=is_reproduction(MAIN),
        versions=versions(),
        code=source_of(manuscript.write),
    run:
        call(manuscript.write, wildcards, input, output, params, threads, log)
        logger.info(WHERE_THEY_ARE)


rule write_methods:
    """The study's methods paragraph."""
    input:
        rerun=if_outdated(),
    output:
        markdown=update("<results>/methods.md"),
        latex=update("<results>/methods.tex"),
    log:
        "<results>/logs/write_methods.log",
    localrule: True
    params:
        main=MAIN.description(),
        intro=STUDIES["intro"].description() if "intro" in STUDIES else None,
        is_reproduction=is_reproduction(MAIN),
        versions=versions(),
        code=source_of(methods.write),
    run:
        call(methods.write, wildcards, input, output, params, threads, log)


COMPARISON_FIGURE = (
    expand(rules.plot_comparison.output, study="main") if has_printed_cells(STUDIES) else []
)


rule paper:
    """The paper's own tables and figures, and the verdict on their numbers."""
    input:
        folder_cleared,
        rules.write_manuscript.output,
        table_files("main", ["crossover"]),
        rules.write_methods.output,
        rules.record_settings.output,
        rules.compare_with_paper.output,
