// All of a learner's work as one zip, and back again. mclab/course/restoring.py reads the same zip.
import { baseName, download, encode, exists, newShelf, parse, read, textOf, write } from './files.js';
import { CHECKS, READING, addEntries, entriesIn } from './record.js';
import { unzip, zip } from './zip.js';

const MARKER = 'mclab-work.json';
const FORMAT = 1;

const isPlain = path => path.split('/').every(part => /^(?!\.|__MACOSX|__pycache__)[^:]+$/.test(part));
const isRecord = path => path === CHECKS || path === READING;
export const isWork = path =>
  isPlain(path) && path !== 'course.toml' && (isRecord(path) || !path.startsWith('progress/'));

export function downloadAll(files) {
  const work = [...files].filter(([path]) => isWork(path));
  const now = new Date();
  const day = new Date(now - now.getTimezoneOffset() * 60000).toISOString().slice(0, 10);
  download(`mclab-work-${day}.zip`, zip(new Map([[MARKER, encode(`{"format": ${FORMAT}}\n`)], ...work])));
}

// The files of a zip of saved work, or undefined if it is a zip of something else.
export async function readSavedWork(bytes) {
  const files = await unzip(bytes).catch(() => {
    throw new Error('That file is not a zip, or is damaged.');
  });
  const [marker] = [...files.keys()].filter(path => baseName(path) === MARKER).sort((a, b) => a.length - b.length);
  if (!marker) return undefined;
  if (parse(files.get(marker))?.format > FORMAT) throw new Error('That zip was saved by a later mclab.');
  const top = marker.slice(0, -MARKER.length);
  const inside = [...files].filter(([path]) => path.startsWith(top) && path !== marker);
  return new Map(inside.map(([path, content]) => [path.slice(top.length), content]).filter(([path]) => isWork(path)));
}

// What a file says. Running a notebook and saving it does not change that.
function gist(path, bytes) {
  const cells = path.endsWith('.ipynb') && parse(bytes)?.cells;
  if (Array.isArray(cells)) return JSON.stringify(cells.map(textOf).filter(text => text.trim()));
  return bytes?.join();
}

// As `cell_print` in mclab/course/editions.py.
async function cellPrint(cell) {
  const escaped = letter => `\\u${letter.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const text = JSON.stringify(textOf(cell).trim()).replace(/[^ -~]/g, escaped);
  const digest = await crypto.subtle.digest('SHA-256', encode(`["${cell.cell_type}", ${text}]`));
  return new DataView(digest).getUint32(0).toString(16).padStart(8, '0');
}

// Whether this is a notebook of the site's that was opened, and never written in.
async function isUntouched(path, bytes) {
  const notebook = path.endsWith('.ipynb') && parse(bytes);
  const given = notebook?.metadata?.mclab_cells?.split?.(' ');
  if (!given || !crypto.subtle) return false;
  const prints = await Promise.all(notebook.cells.filter(cell => textOf(cell).trim()).map(cellPrint));
  return prints.every(print => given.includes(print));
}

// Puts files in place, and returns their paths with the place where each displaced file is kept.
// `original` gives the course's own copy of a path, if it can. `release` is told before one changes.
export async function bringBack(contents, files, { original, release }) {
  const changing = [];
  for (const [path, bytes] of files) {
    if (isRecord(path)) {
      await addEntries(contents, path, entriesIn(bytes), { keepLater: true });
      continue;
    }
    const present = await read(contents, path);
    if (!present && (await exists(contents, path))) throw new Error(`${path} could not be read. Check your connection.`);
    if (present && (await isUntouched(path, bytes))) continue;
    const [theirs, ours, blank] = [bytes, present, present && (await original(path))].map(each => gist(path, each));
    if (theirs !== ours && theirs !== blank) changing.push({ path, bytes, displaced: ours !== blank && present });
  }
  // The saved work may have shelves of its own, so they are filled before one is chosen.
  const [free, taken] = [false, true].map(displaces => changing.filter(each => Boolean(each.displaced) === displaces));
  const place = async ({ path, bytes }) => {
    await release(path);
    await write(contents, path, bytes);
  };
  for (const file of free) await place(file);
  const shelf = await newShelf(contents, taken.map(file => file.path));
  for (const file of taken) {
    file.keptAt = `${shelf}/${file.path}`;
    await write(contents, file.keptAt, file.displaced);
    await place(file);
  }
  return changing;
}
