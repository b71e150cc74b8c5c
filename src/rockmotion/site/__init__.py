"""What people look at: one site's files, the map and the report."""
