# What `make check-pages` adds to _quarto.yml: the same filters, with no theme or sidebar.
project:
  type: default
  output-dir: _checked
  render: ["*.ipynb", "!source/*/"]  # tools/check_prose.lua checks those

format:
  html:
    minimal: true
    theme: none
