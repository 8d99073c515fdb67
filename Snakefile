from snakemake.utils import min_version

min_version("9.27")
PIPELINE = Path(workflow.current_basedir.get_path_or_uri(secret_free=True))


include: "workflow/rules/common.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/cluster.smk"


rule all:
    default_target: True
    input:
        rules.checkpoints.input,
        rules.tables.input,
        rules.figures.input,
        rules.write_report.output,


onsuccess:
    if Path(rules.write_report.output.page).exists():
        logger.info(f"The report is {rules.write_report.output.page}")
