"""The abstract W and T gates, and their HighLevelSynthesis plugins."""
