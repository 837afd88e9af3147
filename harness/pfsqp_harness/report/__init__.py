"""`pfsqp-bench report`: statistics, figures, tables and the page that holds them."""
