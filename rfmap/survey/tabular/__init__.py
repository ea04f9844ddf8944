"""The parts of the table reader: file formats, headings and numbers."""
