"""The code's hazard: the Annex B table, its spectra, regions and islands."""
