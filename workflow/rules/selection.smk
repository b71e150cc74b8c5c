# From zones and candidates to the plan.


rule select_sets:
    """Keep or select a set for each node, and scale it by SF1 and SF2."""
    input:
        flow.zones,
        flow.flatfile,
    output:
        flow.pattern("select_sets"),
    log:
        flow.log("select_sets.{number}"),
    # Compute nodes seldom reach the internet.
    localrule: flow.config.records.esm.download
    conda:
        ENVIRONMENT
    threads: 16
    shell:
        flow.command("select_sets")


checkpoint write_plan:
    """Write plan.csv, sets.csv and the batches."""
    input:
        flow.selection,
    output:
        flow.pattern("write_plan"),
    log:
        flow.log("write_plan.{number}"),
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        flow.command("write_plan")
