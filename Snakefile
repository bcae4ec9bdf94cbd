from snakemake.utils import min_version

min_version("9.27")

from oldest.launcher.launch import Launch

launch = Launch(workflow)
study = launch.study

# Each file of rules adds what the study asks of it: results to TARGETS, and folders of the report to SECTIONS.
TARGETS = []
SECTIONS = []


include: "workflow/rules/common.smk"
include: "workflow/rules/deaths.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/living.smk"
include: "workflow/rules/life_tables.smk"
include: "workflow/rules/quality.smk"
include: "workflow/rules/regions.smk"
include: "workflow/rules/schemes.smk"
include: "workflow/rules/projections.smk"
include: "workflow/rules/validation.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        TARGETS,


onstart:
    launch.start()


onsuccess:
    launch.repeat_warnings()


onerror:
    launch.repeat_errors()
