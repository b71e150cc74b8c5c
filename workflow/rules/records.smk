# From record files and flatfiles to the screened flatfile.


if flow.missing_flatfile:

    rule download_flatfile:
        """Download ESM's flatfile."""
        output:
            flow.missing_flatfile,
        log:
            flow.log("download_flatfile"),
        localrule: True
        conda:
            ENVIRONMENT
        shell:
            flow.command("download_flatfile")


rule build_flatfile:
    """Process new and changed records, and screen them all."""
    input:
        flow.missing_flatfile,
    output:
        flow.pattern("build_flatfile"),
    log:
        flow.log("build_flatfile.{number}"),
    conda:
        ENVIRONMENT
    threads: 16
    shell:
        flow.command("build_flatfile")
