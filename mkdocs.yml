site_name: pain-bci
strict: true
use_directory_urls: false  # so that the built site opens from a folder, with no server
exclude_docs: |
  tools/
  *.py
hooks: [docs/tools/reference.py]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false  # the site asks nothing of the network
  palette: {primary: teal}
  features: [navigation.sections, content.code.copy]
extra_css: [site.css]
markdown_extensions: [tables, pymdownx.superfences]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            show_root_heading: true
            show_source: false
            show_labels: false
            members_order: source
            merge_init_into_class: true
            show_if_no_docstring: true
            separate_signature: true
            show_signature_annotations: true
nav:
  - Start: index.md
  - A day in the lab: lab-day.md
  - Safety: safety.md
  - How to:
      - devices.md
      - how-to/beach.md
      - how-to/trial.md
      - how-to/terminal.md
      - how-to/train.md
      - how-to/cohort.md
      - how-to/problems.md
      - how-to/upgrade.md
      - api.md
  - Reference:
      - Commands: reference/commands.md  # this and the next two come from docs/tools/reference.py
      - reference/settings.md
      - reference/python.md
      - reference/window.md
      - reference/files.md
      - reference/record.md
      - reference/vr.md
      - reference/cohort.md
  - Method:
      - method/calibration.md
      - method/decoding.md
      - method/accuracy.md
      - method/performance.md
      - method/trial.md
      - method/cohort.md
      - method/classifiers.md
      - methods.md
      - architecture.md
