# Under --set-scatter batches=N, the jobs with a {block} wait for their batch. It computes their
# outputs on the cluster, and they then only put those in place, here.

from hybrid_design.running.batches import Batches


scattergather:
    batches=0,


BATCHES = Batches(RUN, len(scatter.batches("{scatteritem}")))


rule simulate_batch:
    """Whole blocks as one cluster job: Snakemake itself, on this batch's share of the checkpoints."""
    output:
        done=temp(touch("<results>/.state/batch-{batch,\\d+}.done")),
    log:
        "<results>/logs/simulate_batch/{batch}.log",
    resources:
        **as_resources(BATCHES.cost),
    run:
        BATCHES.run(wildcards.batch, threads, log[0])


BATCHES.hand_blocks_to(rules.simulate_batch.output.done)
