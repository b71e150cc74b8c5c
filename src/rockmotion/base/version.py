"""The release number. Every stage runs again when it changes."""

__version__ = "1.0.0"
