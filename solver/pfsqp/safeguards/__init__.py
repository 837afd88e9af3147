"""Cures for particular ills. Each plugs in at a named point, and reads its own switch.

The loops and the paths import nothing from here; `pfsqp.assembly` does the plugging.
"""
