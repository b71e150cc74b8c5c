"""The download map."""
