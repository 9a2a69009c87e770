"""What a notebook gains as a page of the site: ways to run it, and its pictures as files."""

import re
from html import escape
from pathlib import PurePosixPath
from urllib.parse import quote, urlencode

from mclab.course.saving import CONTROLS_TEXT
from mclab.publishing import figures

CONTROLS = re.compile(rf"{re.escape(CONTROLS_TEXT)}|\w+Slider\(")
#: How the alt text begins for a figure that has neither a description nor a title.
UNDESCRIBED = "A figure in the section"


def lite_address(name, run=None):
    """Return the address, from the site's root, that opens a notebook and runs down to a cell."""
    query = {"path": name, **({"run": run} if run else {})}
    return f"lite/lab/index.html?{urlencode(query, safe='/', quote_via=quote)}"


def controls_in(cell):
    """Return the outputs that stand for sliders: an explorer's, or one that the lesson builds."""
    return [
        output
        for output in cell.get("outputs", [])
        if CONTROLS.match("".join(output.get("data", {}).get("text/plain", "")))
    ]


def button(label, address, *attributes):
    return f'<a {" ".join(attributes)} href="{escape(address)}">{label}</a>'


def dress(notebook, name, assets):
    """Change the notebook called `name` into its page, and save its pictures under `assets`."""
    root = "../" * len(PurePosixPath(name).parts)
    heading = name
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            heading = [heading, *re.findall(r"(?m)^#+ (.*)$", "".join(cell["source"]))][-1]
        for output in controls_in(cell):
            address = root + lite_address(name, run=cell["id"])
            output["data"] = {"text/html": button("Move the sliders", address, 'class="button"')}
        shown = zip(figures.pictures(cell), figures.alt_texts(cell), strict=True)
        for count, (output, alt) in enumerate(shown):
            alt = alt or f"{UNDESCRIBED} {heading}"
            file = f"figures/{name.removesuffix('.ipynb')}/{cell['id']}-{count}.png"
            html = figures.publish(output, alt, assets / file, root + quote(file))
            output["data"] = {"text/html": html}

    run = button("Run in your browser", root + lite_address(name), 'class="button primary"')
    download = button("Download", f"{root}download/{quote(name)}", 'class="button"', "download")
    bar = f'\n\n<p class="launch">{run} {download}</p>\n\n'
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            text = "".join(cell["source"])
            cell["source"], found = re.subn(
                r"(?m)^# .*$", lambda title: title[0] + bar, text, count=1
            )
            if found:
                return
    raise ValueError(f"{name} has no title: begin it with a line such as '# Error bars'.")
