"""Why steps fail: rough differences, noise, a kink or a wrong derivative."""
