"""Any result in a notebook: its figure, its headline figures, and its rows."""
