# From the plan to zips, in batches. The zips are listed in receipts, not declared.


rule check_space:
    """Stop if the archives that are due would not fit on the disk."""
    input:
        due_batches,
    output:
        flow.pattern("check_space"),
    log:
        flow.log("check_space.{number}"),
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        flow.command("check_space")


rule pack_archives:
    """Pack one batch."""
    input:
        batch_inputs,
    output:
        flow.pattern("pack_archives/{batch}"),
    log:
        flow.log("pack_archives.{batch}.{number}"),
    priority: 1
    conda:
        ENVIRONMENT
    shell:
        flow.command("pack_archives")
