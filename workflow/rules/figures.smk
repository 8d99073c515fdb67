from hybrid_design.report.figures import (
    against_n,
    densities as density_figure,
    sweep as sweep_figure,
    tradeoff as tradeoff_figure,
)
from hybrid_design.study.results import scanning_cost


rule plot_densities:
    """The paper's Figure 1 for one cell."""
    input:
        squared_errors=gathered(rules.compute_squared_errors.output.squared_errors),
        summaries=gathered(rules.compute_squared_errors.output.summaries),
        rerun=if_outdated(),
    output:
        figure=figure("<figures>/{study}/{estimator}density_{covariates}_n{n}"),
    log:
        "<results>/logs/plot_densities/{estimator}{study}.{covariates}.{n}.log",
    priority: paper_first
    resources:
        **requests(scanning_cost),
    params:
        estimator=estimator_of,
        labels=of_study("labels"),
        code=source_of(density_figure.plot),
    run:
        call(density_figure.plot, wildcards, input, output, params, threads, log)


rule plot_mse:
    """MSE against n."""
    input:
        table="<results>/tables/{study}/{estimator}mse.csv",
        rerun=if_outdated(),
    output:
        figure=figure("<figures>/{study}/{estimator}mse_by_n_{covariates}"),
    log:
        "<results>/logs/plot_mse/{estimator}{study}.{covariates}.log",
    resources:
        **requests(reading_cost),
    params:
        estimator=estimator_of,
        labels=of_study("labels"),
        code=source_of(against_n.mse),
    run:
        call(against_n.mse, wildcards, input, output, params, threads, log)


rule plot_efficiency:
    """Each design's MSE as a ratio to the reference's, against n."""
    input:
        table="<results>/tables/{study}/{estimator}efficiency.csv",
        rerun=if_outdated(),
    output:
        figure=figure("<figures>/{study}/{estimator}efficiency_{covariates}"),
    log:
        "<results>/logs/plot_efficiency/{estimator}{study}.{covariates}.log",
    resources:
        **requests(reading_cost),
    params:
        estimator=estimator_of,
        labels=of_study("labels"),
        goals=of_study("goals"),
        code=source_of(against_n.efficiency),
    run:
        call(against_n.efficiency, wildcards, input, output, params, threads, log)


rule plot_convergence:
    """Each design's MSE over the noise floor, against n."""
    input:
        table="<results>/tables/{study}/gain.csv",
        rerun=if_outdated(),
    output:
        figure=figure("<figures>/{study}/convergence_{covariates}"),
    log:
        "<results>/logs/plot_convergence/{study}.{covariates}.log",
    resources:
        **requests(reading_cost),
    params:
        labels=of_study("labels"),
        code=source_of(against_n.convergence),
    run:
        call(against_n.convergence, wildcards, input, output, params, threads, log)


rule plot_power:
    """Power against n."""
    input:
        table="<results>/tables/{study}/{estimator}power.csv",
        rerun=if_outdated(),
    output:
        figure=figure("<figures>/{study}/{estimator}power_{covariates}"),
    log:
        "<results>/logs/plot_power/{estimator}{study}.{covariates}.log",
    resources:
        **requests(reading_cost),
    params:
        labels=of_study("labels"),
        goals=of_study("goals"),
        estimator=estimator_of,
        code=source_of(against_n.power),
    run:
        call(against_n.power, wildcards, input, output, params, threads, log)


rule plot_tradeoff:
    """MSE against overlap."""
    input:
        table="<results>/tables/{study}/tradeoff.csv",
        rerun=if_outdated(),
    output:
        figure=figure("<figures>/{study}/tradeoff_n{n}"),
    log:
        "<results>/logs/plot_tradeoff/{study}.{n}.log",
    resources:
        **requests(reading_cost),
    params:
        goals=of_study("goals"),
        code=source_of(tradeoff_figure.plot),
    run:
        call(tradeoff_figure.plot, wildcards, input, output, params, threads, log)


rule plot_sweep:
    """MSE or power against a swept setting."""
    input:
        table="<results>/tables/{study}/{estimator}{measure}.csv",
        rerun=if_outdated(),
    output:
        figure=figure("<figures>/{study}/sweep_{estimator}{measure}_{key}_n{n}"),
    log:
        "<results>/logs/plot_sweep/{estimator}{study}.{measure}.{key}.{n}.log",
    wildcard_constraints:
        measure="mse|power",
    resources:
        **requests(reading_cost),
    params:
        swept=lambda wildcards: study_of(wildcards).swept[wildcards.key],
        labels=of_study("labels"),
        target_power=setting("target_power"),
        estimator=estimator_of,
        code=source_of(sweep_figure.plot),
    run:
        call(sweep_figure.plot, wildcards, input, output, params, threads, log)


rule plot_rates:
    """Imbalance against n."""
    input:
        table="<results>/tables/{study}/mse.csv",
        rerun=if_outdated(),
    output:
        figure=figure("<figures>/{study}/imbalance"),
    log:
        "<results>/logs/plot_rates/{study}.log",
    resources:
        **requests(reading_cost),
    params:
        labels=of_study("labels"),
        code=source_of(against_n.imbalance),
    run:
        call(against_n.imbalance, wildcards, input, output, params, threads, log)


rule plot_randomness:
    """Randomness against n."""
    input:
        table="<results>/tables/{study}/randomness.csv",
        rerun=if_outdated(),
    output:
        figure=figure("<figures>/{study}/randomness"),
    log:
        "<results>/logs/plot_randomness/{study}.log",
    resources:
        **requests(reading_cost),
    params:
        labels=of_study("labels"),
        code=source_of(against_n.randomness),
    run:
        call(against_n.randomness, wildcards, input, output, params, threads, log)


rule figures:
    input:
        folder_cleared,
        [with_every_estimator(rules.plot_densities.output, s) for s in asking_for("densities")],
        with_every_estimator(rules.plot_mse.output, "main"),
        with_every_estimator(rules.plot_efficiency.output, "main"),
        [files_of(rules.plot_convergence.output, s) for s in STUDIES if STUDIES[s].spans_sizes],
        [with_every_test(rules.plot_power.output, s) for s in STUDIES],
        [sweep_figures(s, "mse", STUDIES[s].estimators) for s in STUDIES],
        [sweep_figures(s, "power", [""]) for s in asking_for("power")],
        [files_of(rules.plot_tradeoff.output, s) for s in asking_for("tradeoff")],
        expand(rules.plot_rates.output, study=asking_for("rates")),
        expand(rules.plot_randomness.output, study=asking_for("randomness")),
