// The record of progress, as mclab/course/record.py describes it.
import { changeStoredJson, encode, inTurn, parse, read, write } from './files.js';

const FORMAT = 1;
export const CHECKS = 'progress/checks.json';
export const READING = 'progress/reading.json';
export const OUTLINE = 'progress/outline.json';

// A lost or damaged file has no entries, and nor has one of a later release.
export function entriesIn(bytes) {
  const record = parse(bytes);
  const entries = record?.format <= FORMAT ? Object.entries(record.entries ?? {}) : [];
  return Object.fromEntries(entries.filter(([, entry]) => typeof entry?.at === 'string'));
}

export const readEntries = async (contents, path) => entriesIn(await read(contents, path));

// Adds entries to a file. `keepLater` is for entries from elsewhere, which may be out of date.
export function addEntries(contents, path, others, { keepLater = false } = {}) {
  return inTurn(path, async () => {
    const bytes = await read(contents, path);
    if (parse(bytes)?.format > FORMAT) return;
    const entries = entriesIn(bytes);
    for (const [key, entry] of Object.entries(others)) {
      if (!(keepLater && entries[key]?.at > entry.at)) entries[key] = entry;
    }
    await write(contents, path, encode(JSON.stringify({ format: FORMAT, entries })));
  });
}

// Ticks a lesson from its page in the book, unless the learner has set that tick already.
export function noteReadInBook(lite, lesson) {
  const read = { [`read/${lesson}`]: { read: true, at: new Date().toISOString() } };
  const change = bytes => !(parse(bytes)?.format > FORMAT) && { format: FORMAT, entries: { ...read, ...entriesIn(bytes) } };
  return inTurn(READING, () => changeStoredJson(lite, READING, change));
}
