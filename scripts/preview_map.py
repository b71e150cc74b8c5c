"""Entry script of the rule preview_map."""

from rockmotion.pipeline.job import run_job
from rockmotion.pipeline.steps.release import preview_map

if __name__ == "__main__":
    run_job(preview_map)
