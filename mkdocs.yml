site_name: tailcheck
site_description: Backtests for VaR, expected shortfall and forecast distributions
# Plain file names, so that the site also works from a folder.
use_directory_urls: false

theme:
  # The site fetches nothing from elsewhere.
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]

validation:
  invalid_links: true
  invalid_link_anchors: true

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [core/src]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            show_if_no_docstring: true
            inherited_members: true
            members_order: source
            filters: ["!^_", "!^model_"]
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: true
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}

nav:
  - index.md
  - Start here: [install.md, tutorial.md, glossary.md]
  - Your data: [input.md, databases.md, vectors.md, horizons.md, discrete.md]
  - Running it:
      - batteries.md
      - configuration.md
      - report.md
      - results.md
      - exceptions.md
      - comparison.md
      - nightly.md
      - power.md
      - simulation.md
  - The tests:
      - catalogue.md
      - multinomial.md
      - spectral.md
      - duration.md
      - extremal-index.md
      - shortfall.md
      - regression.md
      - density.md
      - multivariate.md
      - regulatory.md
  - From code: [python.md, migration.md, plugins.md, api.md]
  - Checking it: [validation.md, performance.md, architecture.md]
