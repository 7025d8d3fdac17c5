site_name: relnav
site_dir: build/site
strict: true
hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  __pycache__

theme:
  name: material
  font: false  # It would come from the network.
  features: [navigation.sections, content.code.copy]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - abbr
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            filters: ["!^_"]
            merge_init_into_class: true
            show_source: false
            show_labels: false
            show_root_heading: true
            show_if_no_docstring: true
            show_signature_annotations: true

nav:
  - Overview: index.md
  - Tutorials:
      - Fly a mission with your vehicle: first-mission.md
      - Put the core in your simulator: first-simulator.md
      - Run it on your board: first-board.md
      - Get an orbit from your images: first-orbit.md
  - Reference for flights:
      - scenarios.md
      - vehicle.md
      - planning.md
      - faults.md
      - safety-review.md
      - anomaly.md
      - simulator.md
      - board.md
      - yamcs.md
  - Reference for your data:
      - navigate.md
      - images.md
      - pose.md
      - your-data.md
      - tables.md
      - receivers.md
  - Look-up:
      - python.md
      - api.md
      - packets.md
      - scenario-keys.md
      - glossary.md
      - third-party-data.md
  - Explanation:
      - architecture.md
      - mission.md
      - rendezvous.md
      - safety.md
      - targets.md
      - target.md
      - filters.md
      - smoother.md
      - mathematics.md
  - Evidence:
      - results.md
      - papers.md
