site_name: causalbound
site_description: Confidence bounds for randomized experiments with spillover
use_directory_urls: false
theme:
  name: readthedocs
nav:
  - When it fits: index.md
  - Data and results: data.md
  - Exposures: exposures.md
  - Designs: designs.md
  - Planning: planning.md
  - Tests and contrasts: tests.md
  - Bounds: methods.md
  - Choosing an exposure: choosing.md
  - Effects: effects.md
  - Real trials: trials.md
  - Switchbacks: switchbacks.md
  - R: r.md
  - Limits: limits.md
  - Performance: performance.md
  - Derivations: derivations.md
  - API reference: api.md
  - Map of the code: contributing.md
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
