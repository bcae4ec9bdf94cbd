"""How national mortality moves: one model for survivors, tables and forecasts. It knows arrays, not files."""
