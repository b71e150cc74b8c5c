"""One writer for each published layout, behind `files_of`."""
