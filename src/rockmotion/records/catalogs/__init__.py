"""One reader for each table that describes records."""
