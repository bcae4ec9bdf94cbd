"""The `oldest` command, and the code that joins the library to Snakemake."""
