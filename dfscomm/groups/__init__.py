"""The mathematics of the noise: groups, characters, words and tokens. No circuits."""
