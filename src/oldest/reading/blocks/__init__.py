"""Cutting a sheet or a text file into its blocks: the tables that stand side by side, or one above another."""
