"""The picture of a solve, which the `pfsqp` command and the harness's reports share."""
