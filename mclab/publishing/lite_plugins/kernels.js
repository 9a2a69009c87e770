// Starting Python in the browser, and saying what it is doing.
const STARTING = 'Starting Python. A first visit downloads about 60 MB. You can read meanwhile.';
const IMPORTING = 'Nearly there: loading NumPy, SciPy and Matplotlib.';
// These take many seconds, which are better spent while the learner reads. No name is defined.
const IMPORTS = 'exec("import matplotlib.pyplot, mclab.explore", {})';
const NO_INTERRUPT = 'In the browser, only a restart can stop a cell. Your notebook is kept.';
const PHONE = '(max-width: 760px)';

export default async function (load) {
  const { Notification } = await load('@jupyterlab/apputils');
  const { INotebookTracker, NotebookActions } = await load('@jupyterlab/notebook');
  const asked = new URLSearchParams(location.search);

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

  async function start(panel, app) {
    const { content, sessionContext } = panel;
    const notice = Notification.emit(STARTING, 'in-progress', { autoClose: false });
    panel.disposed.connect(() => Notification.dismiss(notice));
    try {
      await Promise.all([app.restored, panel.revealed, panel.context.ready, sessionContext.ready]);
      makeRoomOnAPhone(app.shell);
      if (panel.isVisible) keepInAddress(panel);
      panel.context.pathChanged.connect(() => keepInAddress(panel));
      const index = askedIndex(panel);
      const cells = content.widgets.slice(0, index + 1).filter(cell => cell.model.type === 'code');
      if (cells.length) {
        content.activeCellIndex = index;
        void content.scrollToItem(index, 'start');
      }
      const kernel = sessionContext.session?.kernel;
      await kernel?.info;
      Notification.update({ id: notice, message: IMPORTING });
      await kernel?.requestExecute({ code: IMPORTS, silent: true, store_history: false }).done;
      // One at a time, so that each saved picture stays until its turn comes.
      for (const cell of cells) {
        if (!(await NotebookActions.runCells(content, [cell], sessionContext))) break;
      }
    } finally {
      Notification.dismiss(notice);
    }
  }

  return {
    id: 'mclab:kernels',
    autoStart: true,
    requires: [INotebookTracker],
    activate(app, notebooks) {
      giveEachNotebookItsOwnKernel(app.serviceManager.sessions);
      explainInterrupts(app.commands);
      notebooks.currentChanged.connect((_, panel) => keepInAddress(panel));
      notebooks.widgetAdded.connect((_, panel) => start(panel, app));
    },
  };
}
