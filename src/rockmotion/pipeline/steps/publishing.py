"""Publishing as a step of the workflow."""

from rockmotion.base.errors import RockmotionError
from rockmotion.pipeline.job import Job
from rockmotion.publish.destination import Destination
from rockmotion.publish.publishing import Options, publish


def publish_release(job: Job) -> None:
    """Send the release to the config's destination."""
    settings = job.config.publish
    if not settings.destination:
        raise RockmotionError("The target publish needs publish.destination in the config. Add it.")
    options = Options(settings.keep, allow_not_for_design=settings.allow_not_for_design)
    job.say_at_end(
        "3-publish", publish(job.output.root, Destination.parse(settings.destination, settings.ssh), options)
    )
