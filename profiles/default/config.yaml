# Snakemake reads this by itself.

# What is due is decided by content, through receipts; code, params and environments need not trigger anything.
rerun-triggers: [mtime]
# A killed job leaves nothing half-written, so it is always safe to run it again.
rerun-incomplete: true
scheduler: greedy
quiet: [rules, host]
