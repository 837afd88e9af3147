"""QPs with sparse factors."""
