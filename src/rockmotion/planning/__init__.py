"""From zones and candidates to a set and factors for every node."""
