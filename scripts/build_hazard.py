"""Entry script of the rule build_hazard."""

from rockmotion.pipeline.job import run_job
from rockmotion.pipeline.steps.hazard import build_hazard

if __name__ == "__main__":
    run_job(build_hazard)
