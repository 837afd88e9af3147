"""Steps for a square system, in which f and the barrier have no say."""
