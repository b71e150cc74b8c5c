"""The files that an engineer downloads: writing them and reading them back."""
