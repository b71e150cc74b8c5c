"""What every stage needs: errors, units, limits, safe files, compiled kernels."""
