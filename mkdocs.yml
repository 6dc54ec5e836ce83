site_name: abmsim
strict: true
use_directory_urls: false  # so that site/index.html opens without a server
hooks: [docs/outside_files.py]
exclude_docs: |
  /*.py
  __pycache__/
validation: { omitted_files: warn, unrecognized_links: warn, anchors: warn }
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [tables.css]
markdown_extensions: [pymdownx.superfences, pymdownx.highlight, { toc: { permalink: true } }]
nav:
  - Home: index.md
  - tutorial.md
  - other-tools.md
  - How-to:
      - what-if.md
      - hospital.md
      - decide.md
      - classroom.md
      - building.md
      - country.md
      - measles.md
      - seasons.md
      - behaviour.md
      - water.md
      - trend.md
      - follow.md
      - app.md
  - Reference:
      - scenarios.md
      - formulas.md
      - settings.md
      - population.md
      - places.md
      - floor-plans.md
      - air.md
      - interventions.md
      - responses.md
      - rules.md
      - results.md
      - uncertainty.md
      - r0.md
      - data.md
      - fitting.md
      - calibration.md
      - over-time.md
      - forecasting.md
      - equations.md
      - mean-field.md
      - python.md
      - extending.md
      - keys.md
      - commands.md
      - names.md
  - Explanation:
      - step.md
      - papers.md
      - validation.md
      - performance.md
      - development.md
      - CHANGELOG.md
