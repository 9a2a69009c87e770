// Takes into an open notebook what another tab or program has saved, cell by cell.
import { textOf } from './files.js';

// The text of each cell by its id, as it was last loaded or saved.
export const textsOf = shared => new Map(shared.cells.map(cell => [cell.getId(), cell.getSource()]));

// Gives each stored cell the id that it has here. An older notebook is stored without ids.
function identify(stored, base) {
  const free = new Map([...base].filter(([id]) => !stored.some(cell => cell.id === id)));
  return stored.map(cell => {
    if (base.has(cell.id)) return cell;
    const [id] = [...free].find(([, text]) => text === textOf(cell)) ?? [cell.id];
    free.delete(id);
    return { ...cell, id };
  });
}

function quoted(cell) {
  const text = cell.cell_type === 'markdown' ? textOf(cell) : `\`\`\`\`python\n${textOf(cell)}\n\`\`\`\``;
  const source = `**The cell above was also changed in another tab, to this:**\n\n${text}`;
  return { cell_type: 'markdown', metadata: {}, source };
}

// Returns the texts of the stored cells, and how many were changed both there and here.
export function merge(shared, base, storedCells) {
  const stored = identify(storedCells, base);
  const indexOf = id => shared.cells.findIndex(cell => cell.getId() === id);
  const texts = new Map();
  let clashes = 0, place = 0;
  for (const cell of stored) {
    const [theirs, was] = [textOf(cell), base.get(cell.id)];
    let here = shared.cells[indexOf(cell.id)];
    if (!here && theirs !== was) here = shared.insertCell(place, cell);
    texts.set(here?.getId() ?? cell.id, theirs);
    if (!here) continue; // deleted here, and unchanged there
    place = indexOf(here.getId()) + 1;
    if (theirs === was || theirs === here.getSource()) continue;
    if (here.getSource() === was) {
      here.setSource(theirs);
    } else {
      shared.insertCell(place++, quoted(cell));
      clashes++;
    }
  }
  for (const [id, was] of base) {
    const deletedThere = !texts.has(id) && shared.cells[indexOf(id)]?.getSource() === was;
    if (deletedThere) shared.deleteCell(indexOf(id));
  }
  return { texts, clashes };
}

// Whether the cells that both have stand in another order, which `merge` would not follow.
export function isReordered(base, stored) {
  const theirs = stored.map(cell => cell.id).filter(id => base.has(id));
  return String(theirs) !== String([...base.keys()].filter(id => theirs.includes(id)));
}
