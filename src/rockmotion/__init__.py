"""Seven real rock accelerograms that fit the Italian building code, for every node of a region."""
