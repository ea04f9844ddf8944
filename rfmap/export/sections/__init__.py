"""Vs along any line through a survey, as a picture and as a table."""
