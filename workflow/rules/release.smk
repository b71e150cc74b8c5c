# From zips to a complete public/ folder, and on to the file server.


rule draw_figures:
    """Draw the report's figures of one return period, or of the library."""
    input:
        flow.plan,
    output:
        flow.pattern("draw_figures/{part}"),
    log:
        flow.log("draw_figures.{part}.{number}"),
    conda:
        ENVIRONMENT
    shell:
        flow.command("draw_figures")


rule finish_release:
    """Index the archives, build the map and the report, and move all into public/."""
    input:
        release_inputs,
    output:
        flow.pattern("finish_release"),
    log:
        flow.log("finish_release.{number}"),
    conda:
        ENVIRONMENT
    shell:
        flow.command("finish_release")


rule preview_map:
    """Build the map from the plan alone."""
    input:
        flow.plan,
    output:
        temp(touch(flow.output.work / "previewed")),
    log:
        flow.log("preview_map"),
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        flow.command("preview_map")


rule publish_release:
    """Send public/ to publish.destination."""
    input:
        release,
    output:
        temp(touch(flow.output.work / "published")),
    log:
        flow.log("publish_release"),
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        flow.command("publish_release")
