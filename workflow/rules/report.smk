from hybrid_design.paper import claims
from hybrid_design.report import page
from hybrid_design.study.results import NO_GRID

GRIDS = {name: study.grid for name, study in STUDIES.items()}


rule judge_claims:
    """A verdict on each claim."""
    input:
        ratios="<results>/tables/main/ratios.csv",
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
        main=MAIN_SCOPE,
        variants=GRIDS.get("variants", NO_GRID),
        randomness=GRIDS.get("randomness", NO_GRID),
        outliers=GRIDS.get("outliers", NO_GRID),
        code=source_of(claims.judge_all),
    run:
        call(claims.judge_all, wildcards, input, output, params, threads, log)


rule write_theory:
    """The manuscript's verdicts on the claims that take the companions."""
    input:
        claims=rules.judge_claims.output.claims,
        rerun=if_outdated(),
    output:
        section=update("<results>/paper/theory.tex"),
    log:
        "<results>/logs/write_theory.log",
    localrule: True
    params:
        code=source_of(manuscript.write_theory),
    run:
        call(manuscript.write_theory, wildcards, input, output, params, threads, log)


rule write_report:
    """Everything, on one page."""
    input:
        files=[
            *only(".csv", rules.tables.input),
            *only(".png", [*rules.figures.input, *COMPARISON_FIGURE]),
        ],
        exhibits=EXHIBIT_FILES,
        linked=[
            *expand(rules.time_designs.output, study=asking_for("tradeoff")),
            *rules.write_methods.output,
            *rules.write_manuscript.output,
            *rules.write_theory.output,
        ],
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
        exhibits=list(EXHIBITS.values()),
        not_compared=not_compared(MAIN),
        is_reproduction=is_reproduction(MAIN),
        versions=versions(),
        code=source_of(page.write),
    run:
        call(page.write, wildcards, input, output, params, threads, log)
