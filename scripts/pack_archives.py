"""Entry script of the rule pack_archives."""

from rockmotion.pipeline.job import run_job
from rockmotion.pipeline.steps.archives import pack_archives

if __name__ == "__main__":
    run_job(pack_archives)
