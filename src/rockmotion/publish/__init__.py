"""Sending a release to a file server."""
