"""Made-up files, projects and servers for the tests."""
