"""A scheme's endings, their comparison, and its liability."""
