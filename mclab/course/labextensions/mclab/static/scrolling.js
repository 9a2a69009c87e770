// Scrolls a notebook to a cell. A cell that JupyterLab has not put on the page is left to it.
export function showCell(notebook, cell, block) {
  if (cell.node.offsetParent) cell.node.scrollIntoView({ block });
  else notebook.scrollToCell(cell, block).catch(() => {}); // it fails if another scroll overtakes it
}
