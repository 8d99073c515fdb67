rule compare_with_paper:
    """A verdict on each printed number."""
    input:
        summaries=made_by("compute_squared_errors", rule_name="compare_with_paper"),
        outdated=if_outdated("compare_with_paper"),
    output:
        outputs("compare_with_paper"),
    log:
        log_file("compare_with_paper"),
    resources:
        mem_mb=memory("compare_with_paper"),
        runtime=minutes("compare_with_paper"),
    run:
        run_job(output, threads, log)


rule judge_claims:
    """A verdict on each claim."""
    input:
        checkpoints=made_by("compute", "measure", rule_name="judge_claims"),
        tables=made_by("tabulate", rule_name="judge_claims"),
        outdated=if_outdated("judge_claims"),
    output:
        outputs("judge_claims"),
    log:
        log_file("judge_claims"),
    resources:
        mem_mb=memory("judge_claims"),
        runtime=minutes("judge_claims"),
    run:
        run_job(output, threads, log)


rule write_report:
    """Everything, on one page."""
    input:
        tables=made_by("tabulate", rule_name="write_report"),
        figures=made_by("plot", rule_name="write_report"),
        verdicts=made_by("compare", "judge", rule_name="write_report"),
        outdated=if_outdated("write_report"),
    output:
        outputs("write_report"),
    log:
        log_file("write_report"),
    resources:
        mem_mb=memory("write_report"),
        runtime=minutes("write_report"),
    run:
        run_job(output, threads, log)
