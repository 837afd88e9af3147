"""Global minimisation over a weakly efficient set, by inner approximation."""
