"""Entry script of the rule finish_release."""

from rockmotion.pipeline.job import run_job
from rockmotion.pipeline.steps.release import finish_release

if __name__ == "__main__":
    run_job(finish_release)
