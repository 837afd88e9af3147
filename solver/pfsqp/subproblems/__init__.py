"""The QPs and LPs that the loops solve, and the back ends that solve them."""
