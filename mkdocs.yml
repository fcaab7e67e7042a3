site_name: causalbound
site_description: Confidence bounds for randomized experiments with spillover
use_directory_urls: false
theme:
  name: readthedocs
nav:
  - Learn:
      - The idea: index.md
      - Tutorial: tutorial.md
      - Glossary: glossary.md
  - How to:
      - A village trial: villages.md
      - A network: networks.md
      - Two stages: two-stages.md
      - Several arms, with losses: trials.md
      - A switchback: switchbacks.md
      - A cluster of machines: dask.md
  - Look up:
      - Data and results: data.md
      - Exposures: exposures.md
      - Designs: designs.md
      - Planning: planning.md
      - Tests and contrasts: tests.md
      - Bounds: methods.md
      - Effects: effects.md
      - Warnings: warnings.md
      - R: r.md
      - Speed: performance.md
      - Limits: limits.md
  - In depth:
      - Derivations and evidence: derivations.md
      - API reference: api.md
      - Map of the code: contributing.md
exclude_docs: "*.py"
extra_css:
  - tables.css
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - tables
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            # Shared parameters get their text when the package is imported.
            force_inspection: true
            docstring_style: numpy
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            heading_level: 3
            inherited_members: true
            filters: ["!^_"]
