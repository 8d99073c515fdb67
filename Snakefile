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
    tidy_folder,


rule all:
    default_target: True
    input:
        targets(""),


rule checkpoints:
    input:
        targets(("draw", "match", "compute", "measure")),
        [TIDIED] if workflow.is_main_process and FOLDER.unplanned() else [],


rule tables:
    input:
        targets("tabulate"),


rule figures:
    input:
        targets("plot"),


rule tidy_folder:
    """Gives a run with nothing to compute a job, so that onstart sets old checkpoints aside."""
    output:
        temp(touch(TIDIED)),


onstart:
    start_run()


onsuccess:
    finish_run()
