"""The subcommands `run`, `list` and `doctor`."""
