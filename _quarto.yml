# The site. nbdev reads this file through the link nbs/_quarto.yml, so paths start from nbs/.
# A folder's pages are numbered in reading order, so Jupyter lists them as the sidebar does.
project:
  type: website

metadata-files: [nbdev.yml]
bibliography: references.bib
reference-section-title: Works cited
filters:
  - _extensions/book/markup.lua
  - _extensions/book/print.lua
  - _extensions/book/links.lua
  - _extensions/book/layout.lua
  - _extensions/book/maths.lua

format:
  html:
    theme: default  # the others fetch their fonts from the network
    css: _extensions/book/book.css
    html-table-processing: none
    toc: true
    format-links: false
    grid:
      sidebar-width: 280px
      body-width: 860px
      margin-width: 200px

website:
  search: true
  page-navigation: true
  sidebar:
    style: docked
    search: true
    collapse-level: 1
    contents:
      - text: Start here
        href: index.ipynb
      - section: Guide
        contents: 1_guide/*
      - section: The paper
        contents: 2_paper/*
      - section: The robust test
        contents: 3_robust_test/*
      - section: More tests at known dates
        contents: 4_known_dates/*
      - section: Unknown dates
        contents: 5_unknown_dates/*
      - section: Other models
        contents: 6_other_models/*
      - section: More questions
        contents: 7_more_questions/*
      - section: Policy evaluation
        contents: 7_policy/*
      - section: Data in levels
        contents: 7_unit_roots/*
      - section: Case studies
        contents: 8_cases/*
      - section: Reference
        contents: 9_reference/*
      - section: The rest of the source
        href: source/index.ipynb
        contents:
          - section: core
            contents: source/core/*
          - section: engine
            contents: source/engine/*
          - section: dates
            contents: source/dates/*
          - section: formulas
            contents: source/formulas/*
          - section: inputs
            contents: source/inputs/*
          - section: resampling
            contents: source/resampling/*
          - section: methods
            contents: source/methods/*
          - section: search
            contents: source/search/*
          - section: models
            contents: source/models/*
          - section: kinds
            contents: source/kinds/*
          - section: files
            contents: source/files/*
          - section: results
            contents: source/results/*
          - section: api
            contents: source/api/*
          - section: simulation
            contents: source/simulation/*
          - section: command
            contents: source/command/*
