"""The years as they happened: rates from deaths with exposures, or with official counts."""
