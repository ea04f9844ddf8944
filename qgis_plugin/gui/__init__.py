"""The dialogs, the panel and its plots."""
