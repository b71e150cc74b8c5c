"""The downloads that come before anything else."""

from rockmotion.base.progress import log
from rockmotion.download.esm import EsmService
from rockmotion.download.esm_cache import EsmCache
from rockmotion.download.hazard_table import download_table
from rockmotion.pipeline.job import Job


def download_hazard(job: Job) -> None:
    """Download the hazard table and check its SHA-256."""
    log.info(f"Downloading {job.config.hazard.table}")
    download_table(job.config.hazard)


def download_flatfile(job: Job) -> None:
    """Download ESM's flatfile."""
    log.info("Downloading ESM's flatfile")
    EsmService(EsmCache(job.config)).download_flatfile()
