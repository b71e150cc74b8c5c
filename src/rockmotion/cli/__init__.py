"""The `rockmotion` command. Modules import their stage late, so that `--help` is quick."""
