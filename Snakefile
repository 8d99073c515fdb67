from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/running.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/cluster.smk"


localrules:
    all,
    checkpoints,
    tables,
    figures,


rule all:
    default_target: True
    input:
        targets(""),


rule checkpoints:
    input:
        targets(("draw", "match", "compute", "measure")),


rule tables:
    input:
        targets("tabulate"),


rule figures:
    input:
        targets("plot"),


onstart:
    start_run()


onsuccess:
    finish_run()
