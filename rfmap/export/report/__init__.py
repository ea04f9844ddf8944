"""``report.html``: the finding in plain words, then the evidence."""
