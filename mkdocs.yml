site_name: efuq
site_description: Simulate populations of coupled, unequal cells
site_dir: build/site
use_directory_urls: false # So that the pages open from disk, without a server.
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  font: false # The theme would fetch its fonts from the network.
  palette:
    primary: teal
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections

extra:
  generator: false
extra_css:
  - manual.css

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false # The shared options stand in no signature,
              warn_unknown_params: false # as each analysis takes them as **options.
            extensions: [docs/runtime_docstrings.py]
            preload_modules: [modelspec, codegen]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Guide:
      - guide/install.md
      - guide/tutorial.md
      - guide/models.md
      - guide/sbml.md
      - guide/vary.md
      - guide/many-parameters.md
      - guide/measured-cells.md
      - guide/coupling.md
      - guide/simulate.md
      - guide/validate.md
      - guide/stability.md
      - guide/forcing.md
      - guide/response.md
      - guide/bifurcations.md
      - guide/sweeps.md
      - guide/simulator.md
      - guide/export.md
      - guide/paper.md
  - Reference:
      - reference/commands.md
      - reference/options.md
      - Python:
          - reference/python.md
          - reference/api-functions.md
          - reference/api-results.md
          - reference/api-modelspec.md
      - reference/results.md
      - reference/distributions.md
      - reference/bundled-models.md
      - reference/sbml.md
      - Methods:
          - reference/methods.md
          - reference/resolution.md
          - reference/galerkin.md
          - reference/projective.md
          - reference/integrator.md
      - reference/generated-code.md
      - reference/speed.md
      - reference/glossary.md
  - Developers:
      - developer/architecture.md
      - developer/extending.md
      - developer/code-generation.md
      - developer/engine.md
