site_name: rfmap
site_description: Map the near surface, and its change over time, from three-component seismic records
site_dir: build/site
use_directory_urls: false  # so that the site opens from a disk
exclude_docs: /tools/

theme:
  name: material
  font: false  # ask no server for anything
  features: [content.code.copy, navigation.footer, navigation.sections]
extra_css: [site.css]

markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - Tutorials:
      - tutorials/commands.md
      - tutorials/python.md
  - How to:
      - how-to/segy.md
      - how-to/nodes.md
      - how-to/earthquakes.md
      - how-to/lags.md
      - how-to/statics.md
      - how-to/vs30.md
      - qgis.md
  - Methods:
      - methods.md
      - profiles.md
      - near-surface.md
      - statics.md
      - maps.md
      - change.md
      - sources.md
  - Reference:
      - reference/commands.md
      - reference/survey-file.md
      - reference/columns.md
      - reference/library.md
      - inputs.md
      - checks.md
      - outputs.md
      - report.md
      - performance.md
      - conventions.md
      - glossary.md
