"""The three loops of Yamashita and Yabe's method, on a problem in standard form."""
