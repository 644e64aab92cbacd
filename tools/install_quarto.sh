#!/bin/sh
# Put a `quarto` command in the virtual environment named by the first argument.
set -eu
VERSION=1.9.38
venv=$(cd "$1" && pwd)
log="$venv/quarto.log"

from_conda_forge() {
    micromamba=$(command -v micromamba) &&
        "$micromamba" create --yes --prefix "$venv/quarto" --channel conda-forge "quarto=$VERSION" &&
        printf '#!/bin/sh\nexec "%s" run --prefix "%s" "%s" "$@"\n' \
            "$micromamba" "$venv/quarto" "$venv/quarto/bin/quarto" > "$venv/bin/quarto" &&
        chmod +x "$venv/bin/quarto"
}

from_pypi() {
    "$venv/bin/python" -m pip install "quarto-cli==$VERSION"
}

if ! { from_conda_forge || from_pypi; } > "$log" 2>&1; then
    echo "Install Quarto from https://quarto.org/docs/get-started/ and run this again (see $log)." >&2
    exit 1
fi
