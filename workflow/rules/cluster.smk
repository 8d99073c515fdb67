# Under --set-scatter batches=N, the jobs with a {block} wait for their bundle. It computes their
# outputs on the cluster, and they then only put those in place, here.
from hybrid_design.running.bundles import Bundles


scattergather:
    batches=0,


with plain_errors():
    BUNDLES = Bundles(RUN)


rule simulate_batch:
    """Whole blocks as one cluster job: Snakemake itself, on this bundle's share of the checkpoints."""
    output:
        done=temp(touch("<results>/.state/batch-{batch,\\d+}.done")),
    log:
        "<results>/logs/simulate_batch/{batch}.log",
    resources:
        **as_resources(BUNDLES.cost),
    run:
        BUNDLES.run(wildcards.batch, threads, log[0])


BUNDLES.take_on(rules.checkpoints.input, rules.simulate_batch.output.done)
