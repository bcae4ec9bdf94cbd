"""What changed between two folders of results."""
