# rockmotion: real rock accelerograms for every node of a region. With no --configfile it runs the sample.

from snakemake.utils import min_version

min_version("9.27")

from rockmotion.pipeline.workflow import Workflow

# No `configfile:` here: Snakemake would merge a user's config into the sample's loose screening.
flow = Workflow(
    config_files=workflow.overwrite_configfiles,
    overrides=workflow.config_settings.config,
    is_dry_run=workflow.dryrun,
    is_cluster_job=not workflow.is_main_process,
)


include: "workflow/rules/common.smk"
include: "workflow/rules/hazard.smk"
include: "workflow/rules/records.smk"
include: "workflow/rules/selection.smk"
include: "workflow/rules/archives.smk"
include: "workflow/rules/release.smk"


rule all:
    default_target: True
    input:
        release,
    localrule: True


rule plan:
    input:
        flow.plan,
    localrule: True


rule map:
    input:
        rules.preview_map.output,
    localrule: True


rule publish:
    input:
        rules.publish_release.output,
    localrule: True


onstart:
    flow.start(logger)


onsuccess:
    flow.finish(succeeded=True)


onerror:
    flow.finish(succeeded=False)
