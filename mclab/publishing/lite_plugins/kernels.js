// Starting Python in the browser, and saying what it is doing.
import { showCell } from './scrolling.js';
import { addFirst } from './toolbar.js';

const STARTING = 'Starting Python. A first visit downloads about 60 MB. You can read meanwhile.';
const IMPORTING = 'Nearly there: loading NumPy, SciPy and Matplotlib.';
// These take many seconds, which are better spent while the learner reads. No name is defined.
const IMPORTS = 'exec("import scipy.stats, matplotlib.pyplot, mclab.explore", {})';
const FAILED = 'Python did not load. Check your connection and try again. Your work is kept.';
const SLOW = 'Python is still loading. If your connection is not slow, try again. Your work is kept.';
const SLOW_MS = 90000; // in which 60 MB arrive at 5 Mbit/s
const RUNTIME = ['pyodide.js', 'pyodide.asm.js', 'pyodide.asm.wasm', 'python_stdlib.zip', 'pyodide-lock.json'];
const KERNEL_PLUGIN = '@jupyterlite/pyodide-kernel-extension:kernel';
const NO_INTERRUPT = 'In the browser, only a restart can stop a cell. Your notebook is kept.';
// With no graphics card, drawing spinners takes as much time as the Python that they wait for.
const NO_SPINNING = '*, ::before, ::after { animation-iteration-count: 1 !important }';
const PHONE = '(max-width: 760px)';

export default async function (load) {
  const { Notification } = await load('@jupyterlab/apputils');
  const { INotebookTracker, NotebookActions } = await load('@jupyterlab/notebook');
  const { PageConfig, URLExt } = await load('@jupyterlab/coreutils');
  const { ILoggerRegistry } = await load('@jupyterlab/logconsole');
  const { ToolbarButton } = await load('@jupyterlab/ui-components');
  const asked = new URLSearchParams(location.search);
  // JupyterLite adds to the history as it starts, and Back would then lead here again.
  history.pushState = history.replaceState;

  // The button saves first, so that the browser has no unsaved work to ask about.
  function addWayBack(panel, notebooks) {
    async function onClick() {
      const { path } = panel.context;
      const { editions } = JSON.parse(PageConfig.getOption('mclab'));
      const page = path in editions ? `notebooks/${path.replace(/\.ipynb$/, '.html')}` : 'index.html';
      await saveAll(notebooks);
      location.assign(new URL(`../${URLExt.encodeParts(page)}`, PageConfig.getBaseUrl()));
    }
    void addFirst(panel, 'Book', new ToolbarButton({ label: '← Book', tooltip: 'Back to the book', onClick }));
  }

  // A phone has no Shift + Enter, and its toolbar has room for the first few buttons only.
  function addRunOnAPhone(panel, commands) {
    if (!matchMedia(PHONE).matches) return;
    const onClick = () => commands.execute('notebook:run-cell-and-select-next');
    void addFirst(panel, 'Run', new ToolbarButton({ label: 'Run', tooltip: 'Run this cell', onClick }));
  }

  const saveAll = notebooks =>
    Promise.allSettled(notebooks.filter(panel => panel.context.model.dirty).map(panel => panel.context.save()));

  // A kernel that cannot start never says so. JupyterLite logs some causes, and Pyodide waits for
  // ever on others, so its files are asked after as well.
  function watchForFailure(panel, logs, fail) {
    const log = logs?.getLogger(panel.context.path);
    log?.contentChanged.connect(() => log.outputAreaModel.get(log.length - 1)?.level === 'critical' && fail());
    const { pyodideUrl } = JSON.parse(PageConfig.getOption('litePluginSettings'))[KERNEL_PLUGIN];
    for (const name of RUNTIME) {
      const address = new URL(name, new URL(pyodideUrl, location.href));
      fetch(address, { method: 'HEAD' }).then(({ status }) => (status === 404 || status >= 500) && fail(), fail);
    }
  }

  // JupyterLite finds a running kernel by the file's name alone. An exercise would then share one
  // with its solutions, and pass its checks with their functions.
  function giveEachNotebookItsOwnKernel(sessions) {
    const startNew = sessions.startNew.bind(sessions);
    sessions.startNew = (session, ...rest) => startNew({ ...session, name: session.path }, ...rest);
  }

  function explainInterrupts(commands) {
    commands.commandExecuted.connect((_, { id }) => {
      if (['notebook:interrupt-kernel', 'kernelmenu:interrupt'].includes(id)) {
        const restart = { label: 'Restart', callback: () => commands.execute('kernelmenu:restart') };
        Notification.warning(NO_INTERRUPT, { autoClose: 15000, actions: [restart] });
      }
    });
  }

  // JupyterLite's JupyterLab cancels Enter inside a cell, so a widget's box would not send its text.
  function letEnterSendABox() {
    addEventListener('keydown', ({ key, target }) => {
      if (key === 'Enter' && target.matches?.('.widget-text input')) {
        target.dispatchEvent(new Event('change', { bubbles: true }));
      }
    }, true);
  }

  function makeRoomOnAPhone(shell) {
    if (matchMedia(PHONE).matches) {
      shell.collapseLeft();
      if (shell.isSideTabBarVisible('right')) shell.toggleSideTabBarVisibility('right');
    }
  }

  // JupyterLite clears the address once it has opened a notebook, so a reload would show none.
  function keepInAddress(panel) {
    const query = panel ? `?${new URLSearchParams({ path: panel.context.path })}` : '';
    history.replaceState(history.state, '', location.pathname + query);
  }

  // A link with run=ID shows the cell with that id, and runs the notebook down to it.
  function askedIndex(panel) {
    if (panel.context.path !== asked.get('path')) return -1;
    const id = asked.get('run');
    asked.delete('run');
    return panel.content.widgets.findIndex(cell => cell.model.id === id);
  }

  async function start(panel, app, notebooks, logs) {
    const { content, sessionContext } = panel;
    const notice = Notification.emit(STARTING, 'in-progress', { autoClose: false });
    const retry = { label: 'Try again', callback: () => saveAll(notebooks).then(() => location.reload()) };
    const stillness = Object.assign(document.createElement('style'), { textContent: NO_SPINNING });
    document.head.append(stillness);
    let failure, isReady = false;
    function fail() {
      if (isReady) return;
      Notification.dismiss(notice);
      failure ??= Notification.error(FAILED, { autoClose: false, actions: [retry] });
    }
    const slow = setTimeout(() => Notification.update({ id: notice, message: SLOW, actions: [retry] }), SLOW_MS);
    panel.disposed.connect(() => [notice, failure].forEach(id => id && Notification.dismiss(id)));
    watchForFailure(panel, logs, fail);
    try {
      await Promise.all([app.restored, panel.revealed, panel.context.ready, sessionContext.ready]);
      makeRoomOnAPhone(app.shell);
      if (panel.isVisible) keepInAddress(panel);
      panel.context.pathChanged.connect(() => keepInAddress(panel));
      const index = askedIndex(panel);
      const cells = content.widgets.slice(0, index + 1).filter(cell => cell.model.type === 'code');
      if (cells.length) {
        content.activeCellIndex = index;
        showCell(content, content.activeCell, 'start');
      }
      const kernel = sessionContext.session?.kernel;
      await kernel?.info;
      Notification.update({ id: notice, message: IMPORTING });
      const reply = await kernel?.requestExecute({ code: IMPORTS, silent: true, store_history: false }).done;
      if (reply?.content.status === 'error') return fail(); // a package was cut off on its way
      isReady = true;
      clearTimeout(slow);
      if (failure) Notification.dismiss(failure);
      // One at a time, so that each saved picture stays until its turn comes.
      for (const cell of cells) {
        if (!(await NotebookActions.runCells(content, [cell], sessionContext))) break;
      }
    } finally {
      stillness.remove();
      Notification.dismiss(notice);
    }
  }

  return {
    id: 'mclab:kernels',
    autoStart: true,
    requires: [INotebookTracker],
    optional: [ILoggerRegistry],
    activate(app, notebooks, logs) {
      giveEachNotebookItsOwnKernel(app.serviceManager.sessions);
      explainInterrupts(app.commands);
      letEnterSendABox();
      notebooks.currentChanged.connect((_, panel) => keepInAddress(panel));
      notebooks.widgetAdded.connect((_, panel) => {
        void Promise.all([panel.context.ready, panel.revealed]).then(() => {
          addRunOnAPhone(panel, app.commands);
          addWayBack(panel, notebooks);
        });
        void start(panel, app, notebooks, logs);
      });
    },
  };
}
