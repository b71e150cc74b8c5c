"""Side-by-side measurements on real data: `make bench`. docs/performance.md holds the figures."""
