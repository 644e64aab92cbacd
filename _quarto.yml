# The site's title, folder and order. `make docs` reads them; Quarto itself can too.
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
      - section: Beyond the paper
        contents: nbs/beyond/*.ipynb
      - section: Reference
        contents: nbs/reference/*.ipynb
      - section: "Source: core"
        contents: nbs/core/*.ipynb
      - section: "Source: simulation"
        contents: nbs/simulation/*.ipynb
      - section: "Source: interface"
        contents: nbs/interface/*.ipynb
