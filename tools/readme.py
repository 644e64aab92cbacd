"""Make README.md, and its picture, from nbs/index.ipynb and that notebook's stored outputs."""

import base64
import json
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PICTURE = "nbs/readme.png"


def render(root: Path = ROOT) -> dict[str, bytes]:
    """Return the contents of each generated file, by path."""
    notebook = json.loads((root / "nbs/index.ipynb").read_text(encoding="utf-8"))
    blocks, files = ["<!-- Generated from nbs/index.ipynb by `make export`. -->"], {}
    for cell in notebook["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            source = source.replace("](../", "](/")
            blocks.append(re.sub(r"\]\((?!https?:|#|/)", "](nbs/", source).replace("](/", "]("))
            continue
        if source.startswith("#| hide"):
            continue
        if not source.startswith("#| echo: false"):
            blocks.append(f"```python\n{source}\n```")
        for output in cell["outputs"]:
            data = output.get("data", {})
            if "image/png" in data:
                files[PICTURE] = base64.b64decode("".join(data["image/png"]))
                blocks.append(
                    f"![The flow of the Nile, and its mean before and after the break]({PICTURE})"
                )
            elif "text/markdown" in data:
                blocks.append("".join(data["text/markdown"]))
            else:
                blocks.append(
                    f"```text\n{''.join(output.get('text') or data['text/plain']).rstrip()}\n```"
                )
    return {"README.md": ("\n\n".join(blocks) + "\n").encode(), **files}
