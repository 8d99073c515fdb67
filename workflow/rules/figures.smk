rule plot_densities:
    """The paper's Figure 1 for one cell."""
    input:
        squared_errors=made_by("compute_squared_errors", rule_name="plot_densities"),
        outdated=if_outdated("plot_densities"),
    output:
        outputs("plot_densities"),
    log:
        log_file("plot_densities/{study}.{covariates}.{n}"),
    resources:
        mem_mb=memory("plot_densities"),
        runtime=minutes("plot_densities"),
    run:
        run_job(output, threads, log)


rule plot_mse:
    """MSE against n."""
    input:
        tables=made_by("tabulate_results", rule_name="plot_mse"),
        outdated=if_outdated("plot_mse"),
    output:
        outputs("plot_mse"),
    log:
        log_file("plot_mse/{study}.{covariates}"),
    resources:
        mem_mb=memory("plot_mse"),
        runtime=minutes("plot_mse"),
    run:
        run_job(output, threads, log)


rule plot_rates:
    """Imbalance against n."""
    input:
        tables=made_by("tabulate_results", rule_name="plot_rates"),
        outdated=if_outdated("plot_rates"),
    output:
        outputs("plot_rates"),
    log:
        log_file("plot_rates/{study}"),
    resources:
        mem_mb=memory("plot_rates"),
        runtime=minutes("plot_rates"),
    run:
        run_job(output, threads, log)


rule plot_randomness:
    """Randomness against n."""
    input:
        tables=made_by("tabulate_randomness", rule_name="plot_randomness"),
        outdated=if_outdated("plot_randomness"),
    output:
        outputs("plot_randomness"),
    log:
        log_file("plot_randomness/{study}"),
    resources:
        mem_mb=memory("plot_randomness"),
        runtime=minutes("plot_randomness"),
    run:
        run_job(output, threads, log)
