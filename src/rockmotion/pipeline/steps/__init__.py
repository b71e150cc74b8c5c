"""One module for each stage of the workflow. They only connect the library to files."""
