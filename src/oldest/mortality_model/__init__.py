"""The mortality model, which gives survivors, tables and forecasts. It works on arrays and reads no files."""
