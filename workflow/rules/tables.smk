rule tabulate_results:
    """MSE, OLS, Tukey-Kramer and MSE ratios."""
    input:
        summaries=made_by("compute_squared_errors", rule_name="tabulate_results"),
        outdated=if_outdated("tabulate_results"),
    output:
        outputs("tabulate_results"),
    log:
        log_file("tabulate_results/{study}"),
    resources:
        mem_mb=memory("tabulate_results"),
        runtime=minutes("tabulate_results"),
    run:
        run_job(output, threads, log)


rule tabulate_adjusted:
    """The same tables for the covariate-adjusted estimator."""
    input:
        summaries=made_by("compute_adjusted_errors", rule_name="tabulate_adjusted"),
        outdated=if_outdated("tabulate_adjusted"),
    output:
        outputs("tabulate_adjusted"),
    log:
        log_file("tabulate_adjusted/{study}"),
    resources:
        mem_mb=memory("tabulate_adjusted"),
        runtime=minutes("tabulate_adjusted"),
    run:
        run_job(output, threads, log)


rule tabulate_equation_3:
    """R's predicted and measured reduction of the MSE."""
    input:
        summaries=made_by("compute_squared_errors", rule_name="tabulate_equation_3"),
        outdated=if_outdated("tabulate_equation_3"),
    output:
        outputs("tabulate_equation_3"),
    log:
        log_file("tabulate_equation_3/{study}"),
    resources:
        mem_mb=memory("tabulate_equation_3"),
        runtime=minutes("tabulate_equation_3"),
    run:
        run_job(output, threads, log)


rule tabulate_rates:
    """Slopes of imbalance and of switches on n."""
    input:
        summaries=made_by("compute_squared_errors", rule_name="tabulate_rates"),
        outdated=if_outdated("tabulate_rates"),
    output:
        outputs("tabulate_rates"),
    log:
        log_file("tabulate_rates/{study}"),
    resources:
        mem_mb=memory("tabulate_rates"),
        runtime=minutes("tabulate_rates"),
    run:
        run_job(output, threads, log)


rule tabulate_randomness:
    """The randomness metrics, and the spread of the MSE under model Z."""
    input:
        metrics=made_by("measure_randomness", rule_name="tabulate_randomness"),
        summaries=made_by("compute_squared_errors", rule_name="tabulate_randomness"),
        outdated=if_outdated("tabulate_randomness"),
    output:
        outputs("tabulate_randomness"),
    log:
        log_file("tabulate_randomness/{study}"),
    resources:
        mem_mb=memory("tabulate_randomness"),
        runtime=minutes("tabulate_randomness"),
    run:
        run_job(output, threads, log)


if targets("tabulate_paper"):

    rule tabulate_paper:
        """The paper's numbered tables, for the cells that were run as it ran them."""
        input:
            tables=made_by("tabulate_results", rule_name="tabulate_paper"),
            outdated=if_outdated("tabulate_paper"),
        output:
            targets("tabulate_paper"),
        log:
            log_file("tabulate_paper"),
        resources:
            mem_mb=memory("tabulate_paper"),
            runtime=minutes("tabulate_paper"),
        run:
            run_job(output, threads, log)
