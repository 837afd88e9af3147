"""Where the `pfsqp` command was released. Scripts installed then still import it from here."""
