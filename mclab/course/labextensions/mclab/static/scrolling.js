// Scrolls a notebook to a cell. JupyterLab's own way may do nothing in a notebook that has just
// opened, so it is kept for cells that are not on the page.
export function showCell(notebook, cell, block) {
  if (cell.node.offsetParent) cell.node.scrollIntoView({ block });
  else notebook.scrollToCell(cell, block).catch(() => {}); // it fails if another scroll overtakes it
}
