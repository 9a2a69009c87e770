// Files as bytes, whether a Jupyter server or the browser's storage holds them.
export const encode = text => new TextEncoder().encode(text);
export const baseName = path => path.split('/').pop();
export const parentOf = path => path.split('/').slice(0, -1).join('/');
export const textOf = cell => [cell.source].flat().join('');

export function bytesOf({ format, content }) {
  if (format === 'base64') return Uint8Array.from(atob(content), letter => letter.charCodeAt(0));
  return encode(typeof content === 'string' ? content : JSON.stringify(content, null, 1));
}

// The JSON in a file, or undefined if there is no file or it is damaged.
export function parse(bytes) {
  try {
    return JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    return undefined;
  }
}

export const exists = (contents, path) =>
  contents.get(path, { content: false }).then(() => true, () => false);

export const read = (contents, path) =>
  contents.get(path, { content: true, type: 'file', format: 'base64' }).then(bytesOf, () => undefined);

async function makeFolder(contents, path) {
  if (!path || (await exists(contents, path))) return;
  await makeFolder(contents, parentOf(path));
  const made = await contents.newUntitled({ type: 'directory', path: parentOf(path) });
  await contents.rename(made.path, path);
}

export async function write(contents, path, bytes) {
  await makeFolder(contents, parentOf(path));
  const content = btoa(Array.from(bytes, byte => String.fromCharCode(byte)).join(''));
  await contents.save(path, { name: baseName(path), path, type: 'file', format: 'base64', content });
}

// The first of earlier/1, earlier/2 and so on that does not hold any of these files.
export async function newShelf(contents, paths) {
  for (let number = 1; ; number++) {
    const taken = await Promise.all(paths.map(path => exists(contents, `earlier/${number}/${path}`)));
    if (!taken.includes(true)) return `earlier/${number}`;
  }
}

// Runs a job while no other tab runs one of that name. A site on plain HTTP has no locks.
export const inTurn = (name, job) => navigator.locks?.request(`mclab ${name}`, job) ?? job();

export function download(name, bytes) {
  const href = URL.createObjectURL(new Blob([bytes], { type: 'application/octet-stream' }));
  Object.assign(document.createElement('a'), { href, download: name }).click();
}

export const storageName = lite => `JupyterLite Storage - ${new URL(lite, location.href).pathname}`;

// The files that the site keeps in this browser, by path: all, or those named. `lite` is the address
// of JupyterLite. The book's pages read them too, so this neither needs it nor makes its database.
export function storedFiles(lite, paths) {
  return new Promise((resolve, reject) => {
    const files = new Map();
    // Whoever asks for all the files is making a copy, which must be whole or not be made.
    const fail = error => (paths ? resolve(files) : reject(error));
    const opening = indexedDB.open(storageName(lite));
    opening.onupgradeneeded = () => opening.transaction.abort();
    opening.onerror = event => {
      event.preventDefault();
      if (opening.error.name === 'AbortError') resolve(files); // there is no database yet
      else fail(opening.error);
    };
    opening.onsuccess = () => {
      const database = opening.result;
      const finish = () => (database.close(), resolve(files));
      if (!database.objectStoreNames.contains('files')) return finish();
      const reading = database.transaction('files');
      const store = reading.objectStore('files');
      const take = path => {
        store.get(path).onsuccess = ({ target: { result } }) => {
          if (result && result.type !== 'directory') files.set(path, bytesOf(result));
        };
      };
      if (paths) paths.forEach(take);
      else store.getAllKeys().onsuccess = ({ target }) => target.result.forEach(take);
      reading.oncomplete = finish;
      reading.onabort = () => (database.close(), fail(reading.error ?? new Error('the reading was stopped')));
    };
  });
}

const STORES = ['files', 'counters', 'checkpoints', 'settings', 'local-forage-detect-blob-support'];

// JupyterLite makes each of its stores when it first needs it. If a file is being read just then,
// the storage hangs for good, and no kernel starts. So all are made before JupyterLite begins.
export function makeStores(name, version) {
  return new Promise(resolve => {
    const opening = indexedDB.open(name, version);
    const missing = () => STORES.filter(store => !opening.result.objectStoreNames.contains(store));
    opening.onupgradeneeded = () => missing().forEach(store => opening.result.createObjectStore(store));
    opening.onerror = opening.onblocked = resolve;
    opening.onsuccess = () => {
      opening.result.close();
      resolve(missing().length && makeStores(name, opening.result.version + 1));
    };
  });
}

// Changes a JSON file in the site's storage, from a page of the book. `change` is given the file's
// bytes, if there are any, and returns the new content, or nothing to leave the file alone.
export async function changeStoredJson(lite, path, change) {
  await makeStores(storageName(lite));
  const opening = indexedDB.open(storageName(lite));
  await new Promise((onsuccess, onerror) => Object.assign(opening, { onsuccess, onerror }));
  const writing = opening.result.transaction('files', 'readwrite');
  const store = writing.objectStore('files');
  store.get(path).onsuccess = ({ target: { result: old } }) => {
    const content = change(old && bytesOf(old));
    if (!content) return;
    const now = new Date().toISOString();
    const file = { name: baseName(path), path, type: 'file', mimetype: 'application/json', writable: true, created: now };
    const size = encode(JSON.stringify(content)).length;
    store.put({ ...file, ...old, format: 'json', content, size, last_modified: now }, path);
  };
  opening.result.close(); // once the transaction is over
  await new Promise((oncomplete, onabort) => Object.assign(writing, { oncomplete, onabort }));
}
