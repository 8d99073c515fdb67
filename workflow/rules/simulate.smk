rule draw_realizations:
    """Covariates and noise for a block of realizations."""
    input:
        outdated=if_outdated("draw_realizations"),
    output:
        outputs("draw_realizations"),
    log:
        log_file("draw_realizations/{study}.{covariates}.{n}.{block}"),
    resources:
        mem_mb=memory("draw_realizations"),
        runtime=minutes("draw_realizations"),
    run:
        run_job(output, threads, log)


rule match_pairs:
    """The optimal matching, solved once for M, MR and MG."""
    input:
        realizations=made_by("draw_realizations", rule_name="match_pairs"),
        outdated=if_outdated("match_pairs"),
    output:
        outputs("match_pairs"),
    log:
        log_file("match_pairs/{study}.{covariates}.{n}.{block}"),
    resources:
        mem_mb=memory("match_pairs"),
        runtime=minutes("match_pairs"),
    run:
        run_job(output, threads, log)


rule draw_allocations:
    """One design's draws for every realization of the block."""
    input:
        realizations=made_by("draw_realizations", rule_name="draw_allocations"),
        pairs=made_by("match_pairs", rule_name="draw_allocations"),
        outdated=if_outdated("draw_allocations"),
    output:
        outputs("draw_allocations"),
    log:
        log_file("draw_allocations/{study}.{covariates}.{n}.{design}.{block}"),
    resources:
        mem_mb=memory("draw_allocations"),
        runtime=minutes("draw_allocations"),
    run:
        run_job(output, threads, log)


rule compute_squared_errors:
    """The difference in means under every allocation and model, and a summary a realization."""
    input:
        realizations=made_by("draw_realizations", rule_name="compute_squared_errors"),
        allocations=made_by("draw_allocations", rule_name="compute_squared_errors"),
        outdated=if_outdated("compute_squared_errors"),
    output:
        outputs("compute_squared_errors"),
    log:
        log_file("compute_squared_errors/{study}.{covariates}.{n}.{design}.{block}"),
    resources:
        mem_mb=memory("compute_squared_errors"),
        runtime=minutes("compute_squared_errors"),
    run:
        run_job(output, threads, log)


rule compute_adjusted_errors:
    """The same for the covariate-adjusted estimator."""
    input:
        realizations=made_by("draw_realizations", rule_name="compute_adjusted_errors"),
        allocations=made_by("draw_allocations", rule_name="compute_adjusted_errors"),
        outdated=if_outdated("compute_adjusted_errors"),
    output:
        outputs("compute_adjusted_errors"),
    log:
        log_file("compute_adjusted_errors/{study}.{covariates}.{n}.{design}.{block}"),
    resources:
        mem_mb=memory("compute_adjusted_errors"),
        runtime=minutes("compute_adjusted_errors"),
    run:
        run_job(output, threads, log)


rule measure_randomness:
    """The entropy, standard-error and accidental-bias metrics."""
    input:
        allocations=made_by("draw_allocations", rule_name="measure_randomness"),
        outdated=if_outdated("measure_randomness"),
    output:
        outputs("measure_randomness"),
    log:
        log_file("measure_randomness/{study}.{covariates}.{n}.{design}.{block}"),
    resources:
        mem_mb=memory("measure_randomness"),
        runtime=minutes("measure_randomness"),
    run:
        run_job(output, threads, log)
