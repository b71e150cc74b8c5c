"""The processed flatfile: one screened row for each component."""
