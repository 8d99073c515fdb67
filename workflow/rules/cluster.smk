rule simulate_batch:
    """Whole blocks of simulate.smk's jobs as one cluster job, under --set-scatter batches=N."""
    input:
        outdated=lambda wildcards: [JUST_NOW.name] if OUTDATED else [],
    output:
        touch(BATCH_DONE),
    log:
        log_file("simulate_batch/{batch}"),
    resources:
        mem_mb=lambda wildcards, attempt: batch_cost(wildcards).memory_request(attempt),
        runtime=lambda wildcards, attempt: batch_cost(wildcards).minutes_request(attempt),
    run:
        run_batch(wildcards, threads, log)
