// The buttons that save work and bring it back, and uploads that go where they belong.
import { bringBack, downloadAll, isWork, readSavedWork } from './bundle.js';
import { bytesOf, exists, parse, storedFiles, textOf } from './files.js';
import { element } from './progress_view.js';
import { bytesOnScreen } from './saving.js';
import { addFirst } from './toolbar.js';

export default async function (load) {
  const { Dialog, showDialog, showErrorMessage } = await load('@jupyterlab/apputils');
  const { PageConfig, URLExt } = await load('@jupyterlab/coreutils');
  const { FileBrowserModel } = await load('@jupyterlab/filebrowser');
  const { IMainMenu } = await load('@jupyterlab/mainmenu');
  const { INotebookTracker } = await load('@jupyterlab/notebook');
  const { ToolbarButton } = await load('@jupyterlab/ui-components');
  const { Widget } = await load('@lumino/widgets');
  const isSite = Boolean(PageConfig.getOption('mclabPlugins'));
  const bytesIn = async source => new Uint8Array(await source.arrayBuffer());
  let app, contents, notebooks;

  async function filesOnTheServer(folder = '', files = new Map()) {
    for (const { path, type } of (await contents.get(folder)).content) {
      if (type === 'directory') await filesOnTheServer(path, files);
      else if (isWork(path)) files.set(path, bytesOf(await contents.get(path, { type: 'file', format: 'base64', content: true })));
    }
    return files;
  }

  // An open notebook that cannot be saved is taken from the screen.
  async function saveAll() {
    const unsaved = new Map();
    for (const { context } of notebooks.filter(panel => panel.context.model.dirty)) {
      await context.save().catch(() => unsaved.set(context.path, bytesOnScreen(context.model)));
    }
    try {
      const files = await (isSite ? storedFiles(PageConfig.getBaseUrl()) : filesOnTheServer());
      downloadAll(new Map([...files, ...unsaved]));
    } catch (error) {
      const words = `Your files could not all be read (${error.message}). An open notebook can still be downloaded.`;
      void showErrorMessage('No zip was made', words);
    }
  }

  async function original(path) {
    const reply = isSite && (await fetch(URLExt.join(PageConfig.getBaseUrl(), 'files', URLExt.encodeParts(path))));
    return reply?.ok ? bytesIn(reply) : undefined;
  }

  // Where a notebook belongs. A set has the name of its lesson, and a browser may rename a download.
  async function homeOf(notebook, name, folder) {
    const { exercise } = notebook.metadata?.mclab ?? {};
    const isSolved = notebook.cells.some(cell => textOf(cell).includes('### BEGIN SOLUTION'));
    const set = `${isSolved ? 'solutions' : 'exercises'}/${exercise}.ipynb`;
    if (['', 'exercises'].includes(folder) && exercise && (await exists(contents, set))) return set;
    return URLExt.join(folder, name.replace(/\.txt$/, '.ipynb'));
  }

  // The work in a file, by path, or undefined if it is neither saved work nor a notebook.
  async function workIn(file, folder) {
    if (/\.zip$/i.test(file.name)) return readSavedWork(await bytesIn(file));
    const bytes = /\.(ipynb|txt)$/.test(file.name) && (await bytesIn(file));
    const notebook = bytes && parse(bytes);
    return Array.isArray(notebook?.cells) ? new Map([[await homeOf(notebook, file.name, folder), bytes]]) : undefined;
  }

  async function putInPlace(files) {
    const showing = path => notebooks.filter(panel => panel.context.path === path);
    for (const { context } of [...files.keys()].flatMap(showing)) await context.save();
    const closed = [];
    const release = path => showing(path).forEach(panel => (closed.push(path), panel.dispose()));
    const changed = await bringBack(contents, files, { original, release });
    for (const path of closed) await app.commands.execute('docmanager:open', { path });
    return changed;
  }

  function report(changed) {
    const lines = changed.map(({ path, keptAt }) =>
      element('li', {}, keptAt ? `${path}. The copy that was here is kept as ${keptAt}.` : path)
    );
    const body = lines.length ? new Widget({ node: element('ul', {}, ...lines) }) : 'All of it is here already.';
    void showDialog({ title: 'Your work is back', body, buttons: [Dialog.okButton()] });
  }

  function chooseSavedWork() {
    const chooser = element('input', { type: 'file', accept: '.zip,.ipynb,.txt', multiple: true });
    chooser.onchange = async () => {
      try {
        const changed = [];
        for (const file of chooser.files) {
          const files = await workIn(file, '');
          if (!files) throw new Error(`${file.name} is neither a notebook nor a zip from “Save all my work”.`);
          changed.push(...(await putInPlace(files)));
        }
        report(changed);
      } catch (error) {
        void showErrorMessage('Your work could not be brought back', error);
      }
    };
    chooser.click();
  }

  // An upload would otherwise offer to overwrite: a lesson with its exercises, or newer work with older.
  function routeUploads() {
    const { upload } = FileBrowserModel.prototype;
    let queue = Promise.resolve();
    FileBrowserModel.prototype.upload = async function (file, ...rest) {
      const folder = rest[0] ?? this.path;
      const files = await workIn(file, folder).catch(() => undefined);
      const plain = URLExt.join(folder, file.name);
      if (!files || (files.has(plain) && !(await exists(contents, plain)))) return upload.call(this, file, ...rest);
      const place = () => putInPlace(files);
      await (queue = queue.then(place, place)).then(report, error => showErrorMessage('It was not uploaded', error));
      return contents.get(folder, { content: false });
    };
  }

  function addButtons(panel) {
    const kept = isSite ? 'Your work is kept in this browser only. ' : '';
    const buttons = [
      ['Download', `${kept}Download this notebook to keep it or hand it in.`, () => panel.context.download()],
      ['My work', 'See your progress, save all your work, or bring it back.', () => app.commands.execute('mclab:my-work')],
    ];
    for (const [label, tooltip, onClick] of buttons.reverse()) {
      void addFirst(panel, label, new ToolbarButton({ label, tooltip, onClick }));
    }
  }

  return {
    id: 'mclab:my-work',
    autoStart: true,
    requires: [INotebookTracker, IMainMenu],
    activate(application, tracker, menu) {
      [app, contents, notebooks] = [application, application.serviceManager.contents, tracker];
      app.commands.addCommand('mclab:save-all', { label: 'Save All My Work as a Zip', execute: saveAll });
      app.commands.addCommand('mclab:bring-back', { label: 'Bring Back Saved Work…', execute: chooseSavedWork });
      const commands = ['mclab:my-work', 'mclab:save-all', 'mclab:bring-back'];
      void app.restored.then(() => menu.fileMenu.addGroup(commands.map(command => ({ command })), 4.5));
      routeUploads();
      notebooks.widgetAdded.connect((_, panel) => panel.context.ready.then(() => addButtons(panel)));
    },
  };
}
