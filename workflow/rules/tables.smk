# Which studies get a table, and where the page shows it, is declared in the table's module.
from hybrid_design.paper.scope import balanced_dimensions
from hybrid_design.report import fragment
from hybrid_design.report.tables import (
    across_n as across_n_tables,
    efficiency as efficiency_table,
    equation_3 as equation_3_table,
    gain as gain_table,
    power as power_table,
    precision as precision_table,
    randomness as randomness_table,
    rates as rates_table,
    results as results_table,
    tradeoff as tradeoff_table,
)
from hybrid_design.study.results import reading_cost

FRAGMENTS = list(fragment.fragments_of(MAIN))


rule tabulate_results:
    """MSE, OLS, Tukey-Kramer and MSE ratios."""
    input:
        summaries=gathered(rules.compute_squared_errors.output.summaries),
        of_pilots=of_pilots(rules.measure_gain.output.exact_errors),
        rerun=if_outdated(),
    output:
        mse=table("<results>/tables/{study}/{estimator}mse"),
        ols=table("<results>/tables/{study}/{estimator}ols"),
        tukey=table("<results>/tables/{study}/{estimator}tukey"),
        ratios=table("<results>/tables/{study}/{estimator}ratios"),
    log:
        "<results>/logs/tabulate_results/{estimator}{study}.log",
    priority: paper_first
    resources:
        **requests(results_table.cost),
    params:
        grid=grid_of,
        swept=of_study("swept"),
        goals=of_study("goals"),
        estimator=estimator_of,
        draws=setting("draws"),
        code=source_of(results_table.tabulate),
    run:
        call(results_table.tabulate, wildcards, input, output, params, threads, log)


rule tabulate_efficiency:
    """The best design, and each design's MSE against the reference's."""
    input:
        summaries=gathered(rules.compute_squared_errors.output.summaries),
        of_pilots=of_pilots(rules.measure_gain.output.exact_errors),
        mse="<results>/tables/{study}/mse.csv",
        rerun=if_outdated(),
    output:
        table=table("<results>/tables/{study}/{estimator}efficiency"),
    log:
        "<results>/logs/tabulate_efficiency/{estimator}{study}.log",
    priority: paper_first
    resources:
        **requests(reading_cost),
    params:
        grid=grid_of,
        swept=of_study("swept"),
        goals=of_study("goals"),
        reference_is_bcrd=lambda w: study_of(w).designs[study_of(w).reference].design.name == "BCRD",
        estimator=estimator_of,
        code=source_of(efficiency_table.tabulate),
    run:
        call(efficiency_table.tabulate, wildcards, input, output, params, threads, log)


rule tabulate_precision:
    """The largest Monte Carlo error among the ratios, and the realizations that would mend it."""
    input:
        efficiency="<results>/tables/{study}/efficiency.csv",
        rerun=if_outdated(),
    output:
        table=table("<results>/tables/{study}/precision"),
    log:
        "<results>/logs/tabulate_precision/{study}.log",
    priority: paper_first
    localrule: True
    params:
        realizations=setting("realizations"),
        swept=of_study("swept"),
        goals=of_study("goals_with_cost"),
        code=source_of(precision_table.tabulate),
    run:
        call(precision_table.tabulate, wildcards, input, output, params, threads, log)


rule tabulate_gain:
    """Every design with each analysis, against the reference with adjustment."""
    input:
        exact_errors=gathered(rules.measure_gain.output.exact_errors),
        summaries=lambda w: files_of(
            rules.compute_squared_errors.output.summaries,
            w.study,
            estimator=[f"{name}_" for name in own_estimators_of(w)],
        ),
        mse="<results>/tables/{study}/mse.csv",
        rerun=if_outdated(),
    output:
        table=table("<results>/tables/{study}/gain"),
    log:
        "<results>/logs/tabulate_gain/{study}.log",
    priority: paper_first
    resources:
        **requests(reading_cost),
    params:
        grid=grid_of,
        swept=of_study("swept"),
        goals=of_study("goals"),
        own_estimators=own_estimators_of,
        code=source_of(gain_table.tabulate),
    run:
        call(gain_table.tabulate, wildcards, input, output, params, threads, log)


rule tabulate_power:
    """Size, power, coverage and interval length, and the n that reaches the target power."""
    input:
        trials=gathered(rules.simulate_trials.output.trials),
        mse="<results>/tables/{study}/mse.csv",
        rerun=if_outdated(),
    output:
        power=table("<results>/tables/{study}/{estimator}power"),
        sample_size=table("<results>/tables/{study}/{estimator}sample_size"),
    log:
        "<results>/logs/tabulate_power/{estimator}{study}.log",
    resources:
        **requests(reading_cost),
    params:
        grid=grid_of,
        swept=of_study("swept"),
        goals=of_study("goals"),
        estimator=estimator_of,
        steps=lambda w: {k: each.options["ratio"].total for k, each in study_of(w).designs.items()},
        margins=lambda wildcards: study_of(wildcards).margins(estimator_of(wildcards)),
        code=source_of(power_table.tabulate),
    run:
        call(power_table.tabulate, wildcards, input, output, params, threads, log)


rule tabulate_tradeoff:
    """Each design's MSE and power, beside the overlap of its allocations."""
    input:
        efficiency="<results>/tables/{study}/efficiency.csv",
        trials=gathered(rules.simulate_trials.output.trials),
        metrics=gathered(rules.measure_randomness.output.randomness),
        rerun=if_outdated(),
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
        rerun=if_outdated(),
    output:
        table=table("<results>/tables/{study}/equation_3"),
    log:
        "<results>/logs/tabulate_equation_3/{study}.log",
    resources:
        **requests(reading_cost),
    params:
        grid=grid_of,
        swept=of_study("swept"),
        goals=of_study("goals"),
        ranks=lambda wildcards: balanced_dimensions(study_of(wildcards)),
        keep=lambda wildcards: study_of(wildcards).designs["R"].options["keep"],
        code=source_of(equation_3_table.tabulate),
    run:
        call(equation_3_table.tabulate, wildcards, input, output, params, threads, log)


rule tabulate_rates:
    """Slopes of imbalance and of switches on n."""
    input:
        summaries=gathered(rules.compute_squared_errors.output.summaries),
        rerun=if_outdated(),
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
        goals=of_study("goals"),
        ranks=of_study("ranks"),
        uniform=lambda w: [name for name, x in study_of(w).covariates.items() if x.is_uniform],
        bases=lambda w: {name: each.design.name for name, each in study_of(w).designs.items()},
        code=source_of(rates_table.tabulate),
    run:
        call(rates_table.tabulate, wildcards, input, output, params, threads, log)


rule tabulate_randomness:
    """The randomness metrics, and the spread of the MSE under model Z."""
    input:
        metrics=gathered(rules.measure_randomness.output.randomness),
        summaries=gathered(rules.compute_squared_errors.output.summaries),
        rerun=if_outdated(),
    output:
        table=table("<results>/tables/{study}/randomness"),
    log:
        "<results>/logs/tabulate_randomness/{study}.log",
    resources:
        **requests(reading_cost),
    params:
        grid=grid_of,
        swept=of_study("swept"),
        goals=of_study("goals"),
        code=source_of(randomness_table.tabulate),
    run:
        call(randomness_table.tabulate, wildcards, input, output, params, threads, log)


rule tabulate_convergence:
    """How fast each design's MSE nears the noise floor as n grows."""
    input:
        exact_errors=gathered(rules.measure_gain.output.exact_errors),
        rerun=if_outdated(),
    output:
        table=table("<results>/tables/{study}/convergence"),
    log:
        "<results>/logs/tabulate_convergence/{study}.log",
    priority: paper_first
    resources:
        **requests(reading_cost),
    params:
        grid=grid_of,
        swept=of_study("swept"),
        goals=of_study("goals"),
        covariates=of_study("covariates"),
        roles=of_study("roles"),
        models=of_study("models"),
        bases=lambda w: {name: each.plain_name for name, each in study_of(w).designs.items()},
        code=source_of(across_n_tables.tabulate_convergence),
    run:
        call(across_n_tables.tabulate_convergence, wildcards, input, output, params, threads, log)


rule tabulate_crossover:
    """The n from which each design beats each other one."""
    input:
        ratios="<results>/tables/{study}/{estimator}ratios.csv",
        gain="<results>/tables/{study}/gain.csv",
        rerun=if_outdated(),
    output:
        table=table("<results>/tables/{study}/{estimator}crossover"),
    log:
        "<results>/logs/tabulate_crossover/{estimator}{study}.log",
    priority: paper_first
    localrule: True
    params:
        swept=of_study("swept"),
        goals=of_study("goals"),
        estimator=estimator_of,
        code=source_of(across_n_tables.tabulate_crossover),
    run:
        call(across_n_tables.tabulate_crossover, wildcards, input, output, params, threads, log)


rule write_fragments:
    """The main study's tables as LaTeX with captions and labels, at each n and across all."""
    input:
        tables=only(".csv", table_files("main")),
        rerun=if_outdated(),
    output:
        fragments=[update(f"<results>/tables/main/latex/{each.stem}.tex") for each in FRAGMENTS],
    log:
        "<results>/logs/write_fragments.log",
    localrule: True
    params:
        fragments=FRAGMENTS,
        goals=MAIN.goals,
        estimators=MAIN.estimators,
        folder_name=FOLDER_NAME,
        code=source_of(fragment.write),
    run:
        call(fragment.write, wildcards, input, output, params, threads, log)


rule tables:
    input:
        folder_cleared,
        [table_files(study) for study in STUDIES],
        rules.write_fragments.output,
        rules.record_settings.output,
