// A learner's notebooks live in the browser's storage, where a saved copy hides the site's own.
const PAUSE_MS = 1000; // without a change, before saving

export default async function (load) {
  const { Notification } = await load('@jupyterlab/apputils');
  const { PageConfig } = await load('@jupyterlab/coreutils');
  const { INotebookTracker } = await load('@jupyterlab/notebook');
  const { ToolbarButton, downloadIcon } = await load('@jupyterlab/ui-components');
  const { editions, editionKey, controlsText, widgetView } = JSON.parse(PageConfig.getOption('mclab'));

  // As mclab.course.saving does on a server: saved sliders would come back as "model not found".
  function forgetSlidersOnSaving(contents) {
    const save = contents.save.bind(contents);
    contents.save = (path, model) => {
      for (const output of (model?.content?.cells ?? []).flatMap(cell => cell.outputs ?? [])) {
        if (String(output.data?.['text/plain']) === controlsText) {
          output.data = { ...output.data };
          delete output.data[widgetView];
        }
      }
      return save(path, model);
    };
  }

  // JupyterLab's own autosave cannot just be made frequent. Its saves overlap on a slow machine,
  // which it reports as a conflict, and it takes what is typed during a save for saved.
  function saveAfterEachChange(context) {
    const save = context.save.bind(context);
    let queue = Promise.resolve(), timer, changes = 0;
    async function saveNow() {
      const before = changes;
      await save();
      if (changes !== before && !context.isDisposed) context.model.dirty = true;
    }
    context.save = () => (queue = queue.then(saveNow, saveNow));
    context.model.contentChanged.connect(() => {
      changes++;
      clearTimeout(timer);
      timer = setTimeout(() => context.isDisposed || context.save(), PAUSE_MS);
    });
  }

  // A download is of the saved copy, which may lack the last keystrokes.
  function saveBeforeDownloading(contents, notebooks) {
    const getDownloadUrl = contents.getDownloadUrl.bind(contents);
    contents.getDownloadUrl = async path => {
      await notebooks.find(panel => panel.context.path === path)?.context.save();
      return getDownloadUrl(path);
    };
  }

  async function openNewEdition(app, context) {
    const { path } = context;
    const isTaken = name => app.serviceManager.contents.get(name).then(() => true, () => false);
    let mine = path.replace(/\.ipynb$/, '_mine.ipynb');
    for (let count = 2; await isTaken(mine); count++) {
      mine = path.replace(/\.ipynb$/, `_mine_${count}.ipynb`);
    }
    await context.save();
    await context.rename(mine.split('/').pop());
    await app.commands.execute('docmanager:open', { path });
  }

  function offerNewEdition(app, panel) {
    const { context } = panel;
    const [latest, own] = [editions[context.path], context.model.getMetadata(editionKey)];
    if (latest && own && own !== latest) {
      const action = { label: 'Open it, and keep mine', callback: () => openNewEdition(app, context) };
      const notice = Notification.info(`The course has a newer version of ${context.path}.`, {
        autoClose: false,
        actions: [action],
      });
      panel.disposed.connect(() => Notification.dismiss(notice));
    }
  }

  return {
    id: 'mclab:storage',
    autoStart: true,
    requires: [INotebookTracker],
    activate(app, notebooks) {
      forgetSlidersOnSaving(app.serviceManager.contents);
      saveBeforeDownloading(app.serviceManager.contents, notebooks);
      notebooks.widgetAdded.connect(async (_, panel) => {
        await panel.context.ready;
        saveAfterEachChange(panel.context);
        const download = new ToolbarButton({
          icon: downloadIcon,
          label: 'Download',
          tooltip: 'Your work is kept in this browser only. Download it to keep it or hand it in.',
          onClick: () => panel.context.download(),
        });
        panel.toolbar.insertAfter('cellType', 'download', download);
        offerNewEdition(app, panel);
      });
    },
  };
}
