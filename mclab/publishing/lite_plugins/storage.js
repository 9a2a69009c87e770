// A learner's notebooks live in the browser's storage, where a saved copy hides the site's own.
import { baseName, makeStores, newShelf, storageName, textOf, write } from './files.js';
import { bytesOnScreen } from './saving.js';

export default async function (load) {
  const { Notification, showErrorMessage } = await load('@jupyterlab/apputils');
  const { PageConfig, URLExt } = await load('@jupyterlab/coreutils');
  const { INotebookTracker } = await load('@jupyterlab/notebook');
  const { editions, editionKey } = JSON.parse(PageConfig.getOption('mclab'));
  await makeStores(storageName(PageConfig.getBaseUrl())).catch(console.warn);

  // JupyterLab leaves a download's name to the server. A stored file has none, and would get a random one.
  function nameDownloads(contents, notebooks) {
    const names = new Map(), getDownloadUrl = contents.getDownloadUrl.bind(contents);
    contents.getDownloadUrl = async path => {
      const model = notebooks.find(panel => panel.context.path === path)?.context.model;
      const address = model ? URL.createObjectURL(new Blob([bytesOnScreen(model)])) : await getDownloadUrl(path);
      names.set(address, baseName(path));
      return address;
    };
    addEventListener('click', ({ target }) => {
      if (names.has(target.href) && target.hasAttribute('download')) target.download = names.get(target.href);
    }, true);
  }

  async function latestEdition(path) {
    const address = URLExt.join(PageConfig.getBaseUrl(), 'files', URLExt.encodeParts(path));
    const reply = await fetch(address, { cache: 'no-cache' });
    if (!reply.ok) throw new Error('The newer version could not be downloaded.');
    return reply.json();
  }

  // The notebook's own Python does what `mclab start --update` does. Outputs are large, so the old
  // ones stay behind, and a number travels in place of each new one.
  async function carry(kernel, old, latest, name, kept_at) {
    const withOutputs = (notebook, outputsOf) => ({
      ...notebook,
      cells: notebook.cells.map((cell, index) => (cell.outputs ? { ...cell, outputs: outputsOf(cell, index) } : cell)),
    });
    const request = { old: withOutputs(old, () => []), new: withOutputs(latest, (_, index) => [index]), name, kept_at };
    const code = `from mclab.course.carrying import carry_json\nprint(carry_json(${JSON.stringify(JSON.stringify(request))}))`;
    // The reset takes away the old version's check, which would go on judging the new answers.
    const future = kernel.requestExecute({ code: `${code}\n%reset -f`, store_history: false });
    let printed = '';
    future.onIOPub = ({ content }) => void (printed += content.name === 'stdout' ? content.text : '');
    const { content } = await future.done;
    if (content.status !== 'ok') throw new Error(content.evalue);
    return withOutputs(JSON.parse(printed), cell => cell.outputs.flatMap(index => latest.cells[index].outputs));
  }

  async function update({ context, sessionContext, content }, contents) {
    const { path, model } = context;
    const notice = Notification.emit('Updating, as soon as Python is ready.', 'in-progress', { autoClose: false });
    const gist = () => JSON.stringify(model.toJSON().cells.map(textOf));
    try {
      await sessionContext.ready;
      const latest = await latestEdition(path);
      const keptAt = `${await newShelf(contents, [path])}/${path}`;
      let before, updated;
      while (before !== gist()) { // the learner may type meanwhile
        await context.save();
        before = gist();
        updated = await carry(sessionContext.session.kernel, model.toJSON(), latest, path, keptAt);
        await write(contents, keptAt, bytesOnScreen(model));
      }
      model.fromJSON(updated);
      model.sharedModel.clearUndoHistory();
      await context.save();
      content.activeCellIndex = 0;
      void content.scrollToItem(0, 'start');
      Notification.success(`Updated. Your earlier copy is in the folder “earlier”.`, { autoClose: 8000 });
    } catch (error) {
      void showErrorMessage('The notebook was not updated, and your work is as it was', error);
    } finally {
      Notification.dismiss(notice);
    }
  }

  // A copy that was brought in from a work folder names no edition. It is current if it has all the
  // site's cells but the blanks.
  async function isOutdated({ path, model }) {
    const own = model.getMetadata(editionKey);
    if (own || !editions[path]) return path in editions && own !== editions[path];
    const texts = new Set(model.toJSON().cells.map(textOf));
    return (await latestEdition(path)).cells.some(cell => !cell.metadata.nbgrader?.solution && !texts.has(textOf(cell)));
  }

  async function offerUpdate(panel, contents) {
    if (!(await isOutdated(panel.context))) return;
    const action = { label: 'Update, and keep my work', callback: () => update(panel, contents) };
    const notice = Notification.info(`The course has a newer version of ${panel.context.path}.`, {
      autoClose: false,
      actions: [action],
    });
    panel.disposed.connect(() => Notification.dismiss(notice));
  }

  return {
    id: 'mclab:storage',
    autoStart: true,
    requires: [INotebookTracker],
    activate({ serviceManager: { contents } }, notebooks) {
      nameDownloads(contents, notebooks);
      notebooks.widgetAdded.connect(async (_, panel) => {
        await panel.context.ready;
        // Or a browser that is short of room may clear the storage. Firefox asks the learner.
        if (panel.context.path.startsWith('exercises/')) void navigator.storage?.persist?.();
        await offerUpdate(panel, contents);
      });
    },
  };
}
