# What the rules share. Their outputs are receipts: src/rockmotion/pipeline/receipts.py says why.

from pathlib import Path

# Jobs run in the Python that Snakemake runs in; this file describes it.
ENVIRONMENT = str(Path(workflow.basedir) / "environment.yml")


wildcard_constraints:
    number=r"\d+",
    batch=r"TR\d+-\d+",
    part=r"TR\d+|library",


def planned():
    """The workflow, once the plan is written. Until then, Snakemake defers whatever asks."""
    checkpoints.write_plan.get(number=Path(flow.plan).stem)
    return flow


def due_batches(wildcards):
    return flow.due_batches


def batch_inputs(wildcards):
    return [flow.batch(wildcards.batch), *flow.space_check(wildcards.batch)]


def release_inputs(wildcards):
    return planned().release_inputs


def release(wildcards):
    return planned().release
