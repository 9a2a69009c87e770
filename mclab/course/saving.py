"""What JupyterLab does to a learner's notebook as it is saved."""

from typing import Any

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
#: The text form of an explorer's controls, by which they are told from a learner's own widgets.
CONTROLS_TEXT = "(Run this cell in JupyterLab to get the sliders.)"


def forget_sliders(model: dict[str, Any], **_: Any) -> None:
    """Save an explorer's controls as their text form. This is a Jupyter ``pre_save_hook``.

    Sliders die with their kernel, and would come back the next day as "model not found".
    """
    if model.get("type") != "notebook":
        return
    for cell in (model.get("content") or {}).get("cells", []):
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            if "".join(data.get("text/plain", "")) == CONTROLS_TEXT:
                data.pop(WIDGET_VIEW, None)
