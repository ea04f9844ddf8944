"""Draft a survey from its files."""
