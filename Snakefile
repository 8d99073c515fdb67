import gc
import sys

gc.set_threshold(50_000)  # or collecting takes a sixth of the libraries' time to load
try:  # these two bring in every library that reading the rules needs
    import hybrid_design.report.page
    import hybrid_design.cluster.bundles
except ModuleNotFoundError as error:
    sys.exit(f"Error: {error.name} is not installed. In the checkout, run: pip install .")

PIPELINE = Path(workflow.snakefile).parent


include: "workflow/rules/common.smk"
include: "workflow/rules/folder.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/cluster.smk"


rule all:
    default_target: True
    input:
        rules.checkpoints.input,
        rules.tables.input,
        rules.figures.input,
        rules.write_report.output,


onstart:
    with plain_errors():
        RUN.start()


onsuccess:
    if Path(rules.write_report.output.page).exists():
        logger.info(f"The report is {rules.write_report.output.page}")
