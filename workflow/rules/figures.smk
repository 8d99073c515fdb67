from hybrid_design.report.steps import density_figure, mse_figure, randomness_figure, rate_figure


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
        models=setting("models"),
        designs=setting("designs"),
        code=source_of(density_figure.plot),
    run:
        call(density_figure.plot, wildcards, input, output, params, threads, log)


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
        code=source_of(mse_figure.plot),
    run:
        call(mse_figure.plot, wildcards, input, output, params, threads, log)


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
        code=source_of(randomness_figure.plot),
    run:
        call(randomness_figure.plot, wildcards, input, output, params, threads, log)


rule figures:
    input:
        [files_of(rules.plot_densities.output, study) for study in asking_for("densities")],
        expand(rules.plot_mse.output, study="main", covariates=MAIN.covariates),
        expand(rules.plot_rates.output, study=asking_for("rates")),
        expand(rules.plot_randomness.output, study=asking_for("randomness")),
