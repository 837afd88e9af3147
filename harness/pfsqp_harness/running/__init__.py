"""Running solves: each in its own process, on this machine or on a cluster."""
