"""Getting the hazard table and ESM's data over HTTP."""
