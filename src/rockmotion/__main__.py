"""`python -m rockmotion`."""

from rockmotion.cli.main import main

main()
