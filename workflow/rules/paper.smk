# The paper's own tables and figures, in results/paper, and the verdict on their numbers.
from hybrid_design.paper.exhibits import exhibits
from hybrid_design.paper.grid import FIGURES
from hybrid_design.paper.scope import as_in_paper, has_printed_cells, is_reproduction
from hybrid_design.paper.steps import compare_numbers
from hybrid_design.report import manuscript, methods, paper_tables
from hybrid_design.versions import versions

comparison_figure = Later("hybrid_design.report.figures.comparison")
SUMMARIES = rules.compute_squared_errors.output.summaries
MAIN_SCOPE, INTRO_SCOPE = as_in_paper(MAIN), as_in_paper(STUDIES.get("intro"))
EXHIBITS = exhibits(STUDIES)  # by their place in results/paper, such as n50/table_2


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


rule write_paper_table:
    """One of the paper's tables in its own layout, with any published values beside ours."""
    input:
        tables=lambda w: only(
            ".csv",
            expand(rules.tabulate_results.output, study=EXHIBITS[w.exhibit].study, estimator=""),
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
        exhibit=r"(n\d+/)?figure_\w+",
    priority: paper_first
    resources:
        **requests(scanning_cost),
    params:
        exhibit=lambda wildcards: EXHIBITS[wildcards.exhibit],
        models=MAIN.grid.models,
        labels=of_study("labels"),
        code=source_of(density_figure.plot_for_print),
    run:
        call(density_figure.plot_for_print, wildcards, input, output, params, threads, log)


EXHIBIT_FILES = [
    expand(
        (rules.plot_paper_figure if each.kind == "figure" else rules.write_paper_table).output,
        exhibit=stem,
    )
    for stem, each in EXHIBITS.items()
]


WHERE_THEY_ARE = manuscript.news(EXHIBITS.values(), RUN.folder.results / "paper")


rule write_manuscript:
    """paper.tex, which has them all."""
    input:
        tables=only(".tex", sum(EXHIBIT_FILES, [])),
        figures=only(".pdf", sum(EXHIBIT_FILES, [])),
        rerun=if_outdated(),
    output:
        document=update("<results>/paper/paper.tex"),
    log:
        "<results>/logs/write_manuscript.log",
    priority: paper_first
    localrule: True
    params:
        main=MAIN.description(),
        exhibits=list(EXHIBITS.values()),
        folder_name=FOLDER_NAME,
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


MANUSCRIPT = rules.write_manuscript.output if EXHIBITS else []
COMPARISON_FIGURE = (
    expand(rules.plot_comparison.output, study="main") if has_printed_cells(STUDIES) else []
)


rule paper:
    """The paper's own tables and figures, and the verdict on their numbers."""
    input:
        folder_cleared,
        say_what_is_left_out,
        MANUSCRIPT,
        rules.write_methods.output,
        rules.tabulate_paper.output,
        [
            expand(rules.plot_densities.output, study="main", estimator="", covariates=x, n=n)
            for x, n in MAIN.grid.cells
            if (x, n) in FIGURES and MAIN.asks_for("densities")
        ],
        rules.compare_with_paper.output,
        COMPARISON_FIGURE,
