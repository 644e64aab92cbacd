# The site's title, folder and order. `make docs` reads them; Quarto itself can too.
# A folder's pages are numbered in reading order, so Jupyter lists them as the site does.
project:
  type: website
  output-dir: _docs
  render:
    - nbs/**/*.ipynb

format:
  html:
    toc: true

website:
  title: chowlit
  search: true
  sidebar:
    contents:
      - nbs/index.ipynb
      - section: Guide
        contents: nbs/guide/*.ipynb
      - section: The paper
        contents: nbs/theory/*.ipynb
      - section: The robust test
        contents: nbs/resampling/*.ipynb
      - section: More tests at known dates
        contents: nbs/methods/0*.ipynb
      - section: Unknown dates
        contents: nbs/search/0*.ipynb
      - section: Other models
        contents: nbs/models/*.ipynb
      - section: More questions
        contents: nbs/search/1*.ipynb
      - section: Case studies
        contents: nbs/cases/*.ipynb
      - section: Reference
        contents:
          - nbs/reference/0[1-6]_*.ipynb
          - section: The rest of the source
            href: nbs/reference/07_source.ipynb
            contents:
              - section: core
                contents: nbs/core/*.ipynb
              - section: engine
                contents: nbs/engine/*.ipynb
              - section: dates
                contents: nbs/dates/*.ipynb
              - section: formulas
                contents: nbs/formulas/*.ipynb
              - section: inputs
                contents: nbs/inputs/*.ipynb
              - section: methods
                contents: nbs/methods/1*.ipynb
              - section: search
                contents: nbs/search/2*.ipynb
              - section: files
                contents: nbs/files/*.ipynb
              - section: results
                contents: nbs/results/*.ipynb
              - section: api
                contents: nbs/api/*.ipynb
              - section: simulation
                contents: nbs/simulation/*.ipynb
              - section: command
                contents: nbs/command/*.ipynb
