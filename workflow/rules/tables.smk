from hybrid_design.paper.scope import has_equation_3, numbered_tables
from hybrid_design.report.steps import (
    efficiency_table,
    equation_3_table,
    latex_fragment,
    paper_tables,
    power_tables,
    randomness_table,
    rate_tables,
    result_tables,
    tradeoff_table,
)
from hybrid_design.study.results import reading_cost

NUMBERED = numbered_tables(STUDIES)
WITH_NUMBERED = sorted(set(NUMBERED.values()))
WITH_EQUATION_3 = [name for name, study in STUDIES.items() if has_equation_3(study)]


rule tabulate_results:
    """MSE, OLS, Tukey-Kramer and MSE ratios."""
    input:
        summaries=gathered(rules.compute_squared_errors.output.summaries),
    output:
        mse=table("<results>/tables/{study}/mse"),
        ols=table("<results>/tables/{study}/ols"),
        tukey=table("<results>/tables/{study}/tukey"),
        ratios=table("<results>/tables/{study}/ratios"),
    log:
        "<results>/logs/tabulate_results/{study}.log",
    resources:
        **requests(result_tables.cost),
    params:
        grid=grid_of,
        swept=of_study("swept"),
        code=source_of(result_tables.tabulate),
    run:
        call(result_tables.tabulate, wildcards, input, output, params, threads, log)


use rule tabulate_results as tabulate_adjusted with:
    input:
        summaries=gathered(rules.compute_adjusted_errors.output.summaries),
    output:
        mse=table("<results>/tables/{study}/adjusted_mse"),
        ols=table("<results>/tables/{study}/adjusted_ols"),
        tukey=table("<results>/tables/{study}/adjusted_tukey"),
        ratios=table("<results>/tables/{study}/adjusted_ratios"),
    log:
        "<results>/logs/tabulate_adjusted/{study}.log",


rule tabulate_efficiency:
    """The best design, and each design's MSE against the reference's."""
    input:
        summaries=gathered(rules.compute_squared_errors.output.summaries),
    output:
        table=table("<results>/tables/{study}/efficiency"),
    log:
        "<results>/logs/tabulate_efficiency/{study}.log",
    resources:
        **requests(reading_cost),
    params:
        grid=grid_of,
        swept=of_study("swept"),
        goals=of_study("goals"),
        reference_is_bcrd=lambda w: study_of(w).designs[study_of(w).reference].design.name == "BCRD",
        code=source_of(efficiency_table.tabulate),
    run:
        call(efficiency_table.tabulate, wildcards, input, output, params, threads, log)


use rule tabulate_efficiency as tabulate_adjusted_efficiency with:
    input:
        summaries=gathered(rules.compute_adjusted_errors.output.summaries),
    output:
        table=table("<results>/tables/{study}/adjusted_efficiency"),
    log:
        "<results>/logs/tabulate_adjusted_efficiency/{study}.log",


rule tabulate_power:
    """Size, power, coverage and interval length, and the n that reaches the target power."""
    input:
        trials=gathered(rules.simulate_trials.output.trials),
    output:
        power=table("<results>/tables/{study}/power"),
        sample_size=table("<results>/tables/{study}/sample_size"),
    log:
        "<results>/logs/tabulate_power/{study}.log",
    resources:
        **requests(reading_cost),
    params:
        grid=grid_of,
        swept=of_study("swept"),
        goals=of_study("goals"),
        code=source_of(power_tables.tabulate),
    run:
        call(power_tables.tabulate, wildcards, input, output, params, threads, log)


rule tabulate_tradeoff:
    """Each design's MSE and power, beside the overlap of its allocations."""
    input:
        efficiency="<results>/tables/{study}/efficiency.csv",
        trials=gathered(rules.simulate_trials.output.trials),
        metrics=gathered(rules.measure_randomness.output.randomness),
    output:
        table=table("<results>/tables/{study}/tradeoff"),
    log:
        "<results>/logs/tabulate_tradeoff/{study}.log",
    resources:
        **requests(reading_cost),
    params:
        grid=grid_of,
        swept=of_study("swept"),
        goals=of_study("goals"),
        code=source_of(tradeoff_table.tabulate),
    run:
        call(tradeoff_table.tabulate, wildcards, input, output, params, threads, log)


rule tabulate_equation_3:
    """R's predicted and measured reduction of the MSE."""
    input:
        summaries=gathered(rules.compute_squared_errors.output.summaries),
    output:
        table=table("<results>/tables/{study}/equation_3"),
    log:
        "<results>/logs/tabulate_equation_3/{study}.log",
    resources:
        **requests(reading_cost),
    params:
        grid=grid_of,
        swept=of_study("swept"),
        ranks=of_study("ranks"),
        keep=lambda wildcards: study_of(wildcards).designs["R"].options["keep"],
        code=source_of(equation_3_table.tabulate),
    run:
        call(equation_3_table.tabulate, wildcards, input, output, params, threads, log)


rule tabulate_rates:
    """Slopes of imbalance and of switches on n."""
    input:
        summaries=gathered(rules.compute_squared_errors.output.summaries),
    output:
        slopes=table("<results>/tables/{study}/slopes"),
        switches=table("<results>/tables/{study}/switches"),
    log:
        "<results>/logs/tabulate_rates/{study}.log",
    resources:
        **requests(reading_cost),
    params:
        grid=grid_of,
        swept=of_study("swept"),
        ranks=of_study("ranks"),
        uniform=lambda w: [name for name, x in study_of(w).covariates.items() if x.is_uniform],
        bases=lambda w: {name: each.design.name for name, each in study_of(w).designs.items()},
        code=source_of(rate_tables.tabulate),
    run:
        call(rate_tables.tabulate, wildcards, input, output, params, threads, log)


rule tabulate_randomness:
    """The randomness metrics, and the spread of the MSE under model Z."""
    input:
        metrics=gathered(rules.measure_randomness.output.randomness),
        summaries=gathered(rules.compute_squared_errors.output.summaries),
    output:
        table=table("<results>/tables/{study}/randomness"),
    log:
        "<results>/logs/tabulate_randomness/{study}.log",
    resources:
        **requests(reading_cost),
    params:
        grid=grid_of,
        swept=of_study("swept"),
        code=source_of(randomness_table.tabulate),
    run:
        call(randomness_table.tabulate, wildcards, input, output, params, threads, log)


rule tabulate_paper:
    """The paper's numbered tables, for the cells that were run as it ran them."""
    input:
        tables=only(".csv", expand(rules.tabulate_results.output, study=WITH_NUMBERED)),
    output:
        **{f"table_{k}": table(f"<results>/tables/{s}/table_{k}") for k, s in NUMBERED.items()},
    log:
        "<results>/logs/tabulate_paper.log",
    resources:
        **requests(reading_cost),
    params:
        numbers=list(NUMBERED),
        code=source_of(paper_tables.tabulate),
    run:
        call(paper_tables.tabulate, wildcards, input, output, params, threads, log)


rule write_fragment:
    """A table at one n, as LaTeX with a caption and a label."""
    input:
        table="<results>/tables/{study}/{table}.csv",
    output:
        fragment="<results>/tables/{study}/latex/{table}{ending}.tex",
    log:
        "<results>/logs/write_fragment/{study}.{table}{ending}.log",
    wildcard_constraints:
        table=r"\w+?",
        ending=r"(_n\d+)?",
    localrule: True
    params:
        goals=of_study("goals"),
        code=source_of(latex_fragment.write),
    run:
        call(latex_fragment.write, wildcards, input, output, params, threads, log)


TABLES = [
    *expand(rules.tabulate_results.output, study=STUDIES),
    *expand(rules.tabulate_efficiency.output, study=STUDIES),
    *expand(rules.tabulate_adjusted.output, study=asking_for("adjusted")),
    *expand(rules.tabulate_adjusted_efficiency.output, study=asking_for("adjusted")),
    *expand(rules.tabulate_power.output, study=asking_for("power")),
    *expand(rules.tabulate_tradeoff.output, study=asking_for("tradeoff")),
    *expand(rules.tabulate_rates.output, study=asking_for("rates")),
    *expand(rules.tabulate_randomness.output, study=asking_for("randomness")),
    *expand(rules.tabulate_equation_3.output, study=WITH_EQUATION_3),
    *rules.tabulate_paper.output,
]


rule tables:
    input:
        TABLES,
        fragments_of(rules.write_fragment.output, TABLES),
