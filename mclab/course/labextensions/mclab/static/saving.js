// A notebook saves itself, never over what another tab has saved, and downloads even if it cannot.
import { baseName, download, encode, inTurn } from './files.js';
import { isReordered, merge, textsOf } from './merging.js';

const PAUSE_MS = 1000; // without a change, before saving
const LONGEST_MS = 10000; // to put it off, while a cell prints or the learner types without a pause
const WIDGET_VIEW = 'application/vnd.jupyter.widget-view+json';
const CONTROLS_TEXT = '(Run this cell in JupyterLab to get the sliders.)';

// A notebook as it is on the screen, but for its sliders, which would come back as "model not found".
export function snapshot(model) {
  const notebook = model.toJSON();
  for (const output of notebook.cells.flatMap(cell => cell.outputs ?? [])) {
    if (String(output.data?.['text/plain']) === CONTROLS_TEXT) {
      output.data = { ...output.data };
      delete output.data[WIDGET_VIEW];
    }
  }
  return notebook;
}
export const bytesOnScreen = model => encode(JSON.stringify(snapshot(model), null, 1));

export default async function (load) {
  const { Notification } = await load('@jupyterlab/apputils');
  const { INotebookTracker } = await load('@jupyterlab/notebook');

  // JupyterLab's own saving cannot just be made frequent. Its saves overlap on a slow machine, it
  // takes what is typed during a save for saved, and its dialogs are answered by the next keystroke.
  function takeOverSaving(context, contents) {
    const { model } = context, shared = model.sharedModel;
    let base = textsOf(shared), queue = Promise.resolve(), timer, due, changes = 0, warning;

    async function catchUp() {
      const stamp = await contents.get(context.path, { content: false }).catch(() => undefined);
      if (!stamp || context.isDisposed || stamp.last_modified === context.contentsModel.last_modified) return;
      const stored = await contents.get(context.path, { content: true, type: 'notebook' }).catch(error => {
        if (error.response?.status !== 400) throw error; // a damaged file is better replaced
      });
      if (!stored) return;
      const { cells, metadata } = stored.content;
      if (!model.dirty && isReordered(base, cells)) return context.revert();
      const { texts, clashes } = merge(shared, base, cells);
      base = texts;
      for (const key of Object.keys(metadata).filter(key => key.startsWith('mclab'))) {
        model.setMetadata(key, metadata[key]);
      }
      context._updateContentsModel(stored);
      if (clashes) Notification.warning('A cell was also changed in another tab. Both versions are kept.', { autoClose: 15000 });
    }

    async function save() {
      await catchUp();
      if (context.isDisposed) return;
      context._saveState.emit('started');
      const [{ path }, before, texts] = [context, changes, textsOf(shared)];
      const file = { name: baseName(path), path, type: 'notebook', format: 'json', content: snapshot(model) };
      const saved = await contents.save(path, file);
      if (context.isDisposed) return;
      base = texts;
      context._updateContentsModel(saved);
      model.dirty = changes !== before;
      context._saveState.emit('completed');
      if (warning) Notification.dismiss(warning);
      warning = undefined;
    }

    function warn(error) {
      const cause = error?.name === 'QuotaExceededError' ? 'The browser’s storage is full.' : '';
      const keep = { label: 'Download it', callback: event => (event.preventDefault(), context.download()) };
      if (!Notification.manager.has(warning)) {
        const words = `Not saved. ${cause} Download this notebook to keep your work.`;
        warning = Notification.error(words, { autoClose: false, actions: [keep] });
      }
      context._saveState.emit('failed');
      throw error;
    }

    function inOrder(job) {
      const run = () => context.isDisposed || inTurn(context.path, job);
      return (queue = queue.then(run, run));
    }

    const revert = context.revert.bind(context);
    context.revert = async () => {
      await revert();
      base = textsOf(shared);
    };
    context.save = () => inOrder(save).catch(warn);
    context.download = async () => download(baseName(context.path), bytesOnScreen(model));
    model.contentChanged.connect(() => {
      changes++;
      clearTimeout(timer);
      if (context.contentsModel?.writable === false) return;
      due ??= Date.now() + LONGEST_MS;
      timer = setTimeout(() => {
        due = undefined;
        if (model.dirty) context.save().catch(console.warn);
      }, Math.min(PAUSE_MS, due - Date.now()));
    });
    const onReturn = () => inOrder(catchUp).catch(console.warn);
    addEventListener('focus', onReturn);
    context.disposed.connect(() => removeEventListener('focus', onReturn));
  }

  return {
    id: 'mclab:saving',
    autoStart: true,
    requires: [INotebookTracker],
    activate(app, notebooks) {
      const taken = new WeakSet(); // two views of a notebook share a context
      notebooks.widgetAdded.connect(async (_, { context }) => {
        // An earlier copy's links were written for the place that it came from.
        const home = context.path.replace(/^earlier\/\d+\//, '');
        if (home !== context.path) context.urlResolver.path = home;
        await context.ready;
        // Two members are private. Should JupyterLab drop them, its own saving stays in charge.
        const isKnown = context._updateContentsModel && context._saveState;
        if (!isKnown || context.model.collaborative || taken.has(context)) return;
        taken.add(context);
        takeOverSaving(context, app.serviceManager.contents);
      });
    },
  };
}
