from hybrid_design.report.steps import (
    density_figure,
    efficiency_figure,
    mse_figure,
    power_figure,
    randomness_figure,
    rate_figure,
    sweep_figure,
    tradeoff_figure,
)

# The tables whose figures are drawn against each swept setting.
MEASURES = ["mse"]
if MAIN.asks_for("adjusted"):
    MEASURES.append("adjusted_mse")
if MAIN.asks_for("power"):
    MEASURES.append("power")


rule plot_densities:
    """The paper's Figure 1 for one cell."""
    input:
        squared_errors=gathered(rules.compute_squared_errors.output.squared_errors),
        summaries=gathered(rules.compute_squared_errors.output.summaries),
    output:
        figure=figure("<figures>/{study}/density_{covariates}_n{n}"),
    log:
        "<results>/logs/plot_densities/{study}.{covariates}.{n}.log",
    resources:
        **requests(density_figure.cost),
    params:
        estimator="difference",
        models=lambda wildcards: grid_of(wildcards).models,
        labels=of_study("labels"),
        code=source_of(density_figure.plot),
    run:
        call(density_figure.plot, wildcards, input, output, params, threads, log)


use rule plot_densities as plot_adjusted_densities with:
    input:
        squared_errors=gathered(rules.compute_adjusted_errors.output.squared_errors),
        summaries=gathered(rules.compute_adjusted_errors.output.summaries),
    output:
        figure=figure("<figures>/{study}/adjusted_density_{covariates}_n{n}"),
    log:
        "<results>/logs/plot_adjusted_densities/{study}.{covariates}.{n}.log",
    params:
        estimator="adjusted",


rule plot_mse:
    """MSE against n."""
    input:
        table="<results>/tables/{study}/mse.csv",
    output:
        figure=figure("<figures>/{study}/mse_by_n_{covariates}"),
    log:
        "<results>/logs/plot_mse/{study}.{covariates}.log",
    resources:
        **requests(reading_cost),
    params:
        estimator="difference",
        labels=of_study("labels"),
        code=source_of(mse_figure.plot),
    run:
        call(mse_figure.plot, wildcards, input, output, params, threads, log)


use rule plot_mse as plot_adjusted_mse with:
    input:
        table="<results>/tables/{study}/adjusted_mse.csv",
    output:
        figure=figure("<figures>/{study}/adjusted_mse_by_n_{covariates}"),
    log:
        "<results>/logs/plot_adjusted_mse/{study}.{covariates}.log",
    params:
        estimator="adjusted",


rule plot_efficiency:
    """Each design's MSE against the reference's."""
    input:
        table="<results>/tables/{study}/efficiency.csv",
    output:
        figure=figure("<figures>/{study}/efficiency_{covariates}"),
    log:
        "<results>/logs/plot_efficiency/{study}.{covariates}.log",
    resources:
        **requests(reading_cost),
    params:
        estimator="difference",
        labels=of_study("labels"),
        goals=of_study("goals"),
        code=source_of(efficiency_figure.plot),
    run:
        call(efficiency_figure.plot, wildcards, input, output, params, threads, log)


use rule plot_efficiency as plot_adjusted_efficiency with:
    input:
        table="<results>/tables/{study}/adjusted_efficiency.csv",
    output:
        figure=figure("<figures>/{study}/adjusted_efficiency_{covariates}"),
    log:
        "<results>/logs/plot_adjusted_efficiency/{study}.{covariates}.log",
    params:
        estimator="adjusted",


rule plot_power:
    """Power against n."""
    input:
        table="<results>/tables/{study}/power.csv",
    output:
        figure=figure("<figures>/{study}/power_{covariates}"),
    log:
        "<results>/logs/plot_power/{study}.{covariates}.log",
    resources:
        **requests(reading_cost),
    params:
        labels=of_study("labels"),
        goals=of_study("goals"),
        code=source_of(power_figure.plot),
    run:
        call(power_figure.plot, wildcards, input, output, params, threads, log)


rule plot_tradeoff:
    """MSE against overlap."""
    input:
        table="<results>/tables/{study}/tradeoff.csv",
    output:
        figure=figure("<figures>/{study}/tradeoff_n{n}"),
    log:
        "<results>/logs/plot_tradeoff/{study}.{n}.log",
    resources:
        **requests(reading_cost),
    params:
        labels=of_study("labels"),
        goals=of_study("goals"),
        code=source_of(tradeoff_figure.plot),
    run:
        call(tradeoff_figure.plot, wildcards, input, output, params, threads, log)


rule plot_sweep:
    """MSE or power against a swept setting."""
    input:
        table="<results>/tables/{study}/{measure}.csv",
    output:
        figure=figure("<figures>/{study}/sweep_{measure}_{key}_n{n}"),
    log:
        "<results>/logs/plot_sweep/{study}.{measure}.{key}.{n}.log",
    wildcard_constraints:
        measure="|".join(MEASURES),
    resources:
        **requests(reading_cost),
    params:
        swept=lambda wildcards: study_of(wildcards).swept[wildcards.key],
        labels=of_study("labels"),
        target_power=setting("target_power"),
        code=source_of(sweep_figure.plot),
    run:
        call(sweep_figure.plot, wildcards, input, output, params, threads, log)


rule plot_rates:
    """Imbalance against n."""
    input:
        table="<results>/tables/{study}/mse.csv",
    output:
        figure=figure("<figures>/{study}/imbalance"),
    log:
        "<results>/logs/plot_rates/{study}.log",
    resources:
        **requests(reading_cost),
    params:
        labels=of_study("labels"),
        code=source_of(rate_figure.plot),
    run:
        call(rate_figure.plot, wildcards, input, output, params, threads, log)


rule plot_randomness:
    """Randomness against n."""
    input:
        table="<results>/tables/{study}/randomness.csv",
    output:
        figure=figure("<figures>/{study}/randomness"),
    log:
        "<results>/logs/plot_randomness/{study}.log",
    resources:
        **requests(reading_cost),
    params:
        labels=of_study("labels"),
        code=source_of(randomness_figure.plot),
    run:
        call(randomness_figure.plot, wildcards, input, output, params, threads, log)


rule figures:
    input:
        [files_of(rules.plot_densities.output, s) for s in asking_for("densities")],
        [
            files_of(rules.plot_adjusted_densities.output, s)
            for s in asking_for("densities", "adjusted")
        ],
        by_covariates(rules.plot_mse.output, ["main"]),
        by_covariates(rules.plot_efficiency.output, ["main"]),
        by_covariates(rules.plot_adjusted_mse.output, asking_for("adjusted")),
        by_covariates(rules.plot_adjusted_efficiency.output, asking_for("adjusted")),
        by_covariates(rules.plot_power.output, asking_for("power")),
        expand(
            rules.plot_sweep.output,
            study="main",
            measure=MEASURES,
            key=MAIN.swept,
            n=MAIN.settings.sample_sizes,
        ),
        [files_of(rules.plot_tradeoff.output, s) for s in asking_for("tradeoff")],
        expand(rules.plot_rates.output, study=asking_for("rates")),
        expand(rules.plot_randomness.output, study=asking_for("randomness")),
