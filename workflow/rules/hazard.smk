# From the hazard table to zones and parent spectra.


if flow.missing_table:

    rule download_hazard:
        """Download the hazard table."""
        output:
            flow.missing_table,
        log:
            flow.log("download_hazard"),
        localrule: True
        conda:
            ENVIRONMENT
        shell:
            flow.command("download_hazard")


rule build_hazard:
    """Take the region's nodes at each return period."""
    input:
        flow.missing_table,
    output:
        flow.pattern("build_hazard"),
    log:
        flow.log("build_hazard.{number}"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 0  # a few seconds, beside build_flatfile, which claims every core
    shell:
        flow.command("build_hazard")


rule zone_nodes:
    """Group the nodes into zones and pick their parents."""
    input:
        flow.hazard,
    output:
        flow.pattern("zone_nodes"),
    log:
        flow.log("zone_nodes.{number}"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 0
    shell:
        flow.command("zone_nodes")
