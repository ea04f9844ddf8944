"""The steps of a run. Each joins the survey's settings and files to the numerics."""
