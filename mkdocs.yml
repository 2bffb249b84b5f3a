site_name: optc
site_description: Sample a few RFID tags from every category, with every bit on the air counted
use_directory_urls: false # so that the pages can also be opened as files; search needs a server

theme:
  name: material
  font: false # no request leaves the reader's machine
  features: [navigation.sections, navigation.footer, content.code.copy]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            heading_level: 3
            members_order: source
            separate_signature: true
            filters: ["!^_", "!^[A-Z_]+$"]
            docstring_options:
              warn_missing_types: false
              warn_unknown_params: true
              returns_multiple_items: false # or each line of a Returns section becomes a row
              returns_named_value: false

extra_css: [site.css]
hooks: [docs/site_hooks.py]
exclude_docs: |
  /site_hooks.py
  __pycache__/

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
