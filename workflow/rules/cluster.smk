# On a cluster, each job with a {block} waits for its bundle. The bundle computes the job's outputs
# on a node, and the job then only puts them in place, here.


scattergather:
    batches=USUAL_SHARES,


rule list_batch:
    """The jobs that this run needs from one bundle."""
    input:
        if_left_over,
    output:
        share=temp("<results>/.state/batch-{batch,\\d+}.json"),
    log:
        "<results>/logs/list_batch/{batch}.log",
    localrule: True
    params:
        done=lambda wildcards, output: str(Path(output.share).with_suffix(".done")),
    run:
        BUNDLES.list_jobs(params.done, output.share)
        Path(log[0]).write_text(LOG_MARK)


rule simulate_batch:
    """Whole blocks as one cluster job, which computes them into the store."""
    input:
        share=rules.list_batch.output.share,
    output:
        done=temp(touch("<results>/.state/batch-{batch,\\d+}.done")),
    log:
        "<results>/logs/simulate_batch/{batch}.log",
    resources:
        **as_resources(BUNDLES.cost),
    run:
        BUNDLES.run(input.share, threads, log[0])


with plain_errors():
    RUN.check_settings()


# A scheduler may start a job with none of our environment.
PASSED_ON = [name for name in (IDENTITIES, STUDY_VARIABLE, *FRUGAL) if name in os.environ]


envvars:
    *PASSED_ON,
