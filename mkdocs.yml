site_name: foreshape
site_description: Says that a known shape is forming in a live stream, before it is complete
strict: true
watch: [models, service]

theme:
  name: material
  font: false  # the pages load nothing from other hosts
  icon:
    logo: material/chart-bell-curve
  features: [navigation.expand, navigation.footer, navigation.tabs, navigation.top, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

extra_css: [manual.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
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
          paths: [models, service]
          options:
            filters: ["!^_"]
            group_by_category: false
            heading_level: 3
            line_length: 80
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_source: false
            docstring_section_style: list
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
              warn_unknown_params: false  # a trainer lists the keywords of its `**settings`

nav:
  - Home: index.md
  - Tutorial:
      - tutorial/first-alert.md
      - tutorial/smart-plug.md
  - How-to:
      - Train a model:
          - how-to/read-files.md
          - how-to/discover.md
          - how-to/mark.md
          - how-to/learn.md
          - how-to/backtest.md
          - how-to/chart-patterns.md
          - how-to/events.md
          - how-to/python.md
      - Run it live:
          - how-to/send-ticks.md
          - how-to/mqtt.md
          - how-to/prometheus.md
          - how-to/get-alerts.md
          - how-to/dashboard.md
          - how-to/correct-alerts.md
      - Keep it running:
          - how-to/deploy.md
          - how-to/secure.md
          - how-to/operate.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/routes.md
      - reference/alerts.md
      - reference/settings.md
      - reference/files.md
      - reference/models.md
      - reference/store.md
      - glossary.md
  - Explanation:
      - explanation/choosing.md
      - explanation/learning.md
      - explanation/methods.md
      - explanation/time.md
      - explanation/accuracy.md
      - explanation/performance.md
      - architecture.md
