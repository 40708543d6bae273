site_name: coneprog
site_description: MATLAB's coneprog for Python
use_directory_urls: false # so that the site also opens from a folder
exclude_docs: |
  hooks.py
  __pycache__/
hooks: [docs/hooks.py]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

nav:
  - Guide:
      - index.md
      - matlab.md
      - cones.md
      - semidefinite.md
      - examples.md
      - exit-flags.md
      - repeated-solves.md
      - integers.md
      - derivatives.md
      - cvxpy.md
      - files.md
      - command-line.md
      - reference.md
  - Inside:
      - algorithm.md
      - step-solvers.md
      - kernel-method.md
      - performance.md
      - architecture.md
      - development.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - md_in_html
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false
            docstring_options: { warn_missing_types: false }
            filters: ["!^_"]
            heading_level: 3
            merge_init_into_class: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
