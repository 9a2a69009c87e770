// Keeps what is on the screen and what Python knows from drifting apart unnoticed.
import { element } from './progress_view.js';
import { showCell } from './scrolling.js';

const STOP_MS = 4000; // after which a cell that Stop has not ended is unlikely to end
const CHECK = /^check(?:\(\s*["']?(\w*)|\.)/m; // a problem, the whole set, or a call for help
const REMARKS = /"""[^]*?"""|#.*/g;
const WIDGET_VIEW = 'application/vnd.jupyter.widget-view+json';

export default async function (load) {
  const { Notification } = await load('@jupyterlab/apputils');
  const { CodeCell } = await load('@jupyterlab/cells');
  const { PageConfig } = await load('@jupyterlab/coreutils');
  const { INotebookTracker, NotebookActions } = await load('@jupyterlab/notebook');
  const { Widget } = await load('@lumino/widgets');
  // For each notebook, the text with which each cell was last run in this kernel, or null if it failed.
  const runs = new WeakMap();
  const notes = new WeakMap();
  const sourceOf = cell => cell.model.sharedModel.source;
  const codeCells = panel => panel.content.widgets.filter(cell => cell.model.type === 'code');
  const above = (panel, cell) => codeCells(panel).slice(0, codeCells(panel).indexOf(cell));

  function say(cell, words, label, onclick) {
    unsay(cell);
    const button = element('button', { className: 'jp-mod-styled jp-mod-accept', onclick }, label);
    const node = element('div', { className: 'mclab-note', role: 'status' }, words, button);
    notes.set(cell, new Widget({ node }));
    cell.layout.addWidget(notes.get(cell));
  }

  function unsay(cell) {
    notes.get(cell)?.dispose();
    cell.removeClass('mclab-stopped');
  }

  function offerToRunDownTo(panel, cell, words) {
    const run = () => NotebookActions.runCells(panel.content, [...above(panel, cell), cell], panel.sessionContext);
    say(cell, words, 'Run the cells down to here', run);
  }

  // The cells that a check relies on and that Python has not seen as they stand: the one that makes
  // `check`, the answer, and those that define the functions which the answer names.
  function neededBy(panel, check) {
    const [call, problem] = sourceOf(check).match(CHECK) ?? [];
    const [cells, run] = [codeCells(panel).filter(cell => cell !== check), runs.get(panel.context)];
    const setup = cells.find(cell => /^check = checker\(/m.test(sourceOf(cell)));
    if (!call || !setup) return [];
    const answers = cells.map(cell => cell.model.getMetadata('nbgrader')).filter(role => role?.solution);
    const asked = problem === '' ? answers.map(role => role.grade_id) : [problem];
    const [names, earlier] = [new Set(asked), above(panel, check)];
    const relied = new Set([setup]);
    const defined = cell => [...sourceOf(cell).matchAll(/^(?:def|class) (\w+)/gm)].map(found => found[1]);
    for (const name of names) {
      const among = asked.includes(name) ? cells : earlier;
      const defining = among.filter(cell => defined(cell).includes(name) || cell.model.id === name);
      // Of several definitions, one that the learner has run is the one that they mean.
      const meant = defining.filter(cell => run.has(cell.model.id));
      for (const cell of meant.length ? meant : defining.slice(-1)) {
        relied.add(cell);
        sourceOf(cell).replace(REMARKS, '').match(/\w+/g)?.forEach(word => names.add(word));
      }
    }
    return cells.filter(cell => relied.has(cell) && run.get(cell.model.id) !== sourceOf(cell));
  }

  function watchEveryRun(notebooks) {
    const { execute } = CodeCell;

    async function runOne(panel, cell, ...rest) {
      const [run, { id }, source] = [runs.get(panel.context), cell.model, sourceOf(cell)];
      unsay(cell);
      run.set(id, source);
      const reply = await execute(cell, ...rest);
      if (reply && reply.content.status !== 'ok' && run.get(id) === source) run.set(id, null);
      const [, name] = reply?.content.evalue?.match(/^name '(\w+)' is not defined/) ?? [];
      const mayDefine = other => !run.has(other.model.id) && sourceOf(other).split(/\W+/).includes(name);
      if (name && !cell.isDisposed && above(panel, cell).some(mayDefine)) {
        offerToRunDownTo(panel, cell, `“${name}” comes from a cell above, which has not been run since Python last started.`);
      }
      return reply;
    }

    // With nothing needed, the request is sent at once, so Run All keeps its order.
    CodeCell.execute = async (cell, sessionContext, ...rest) => {
      const panel = notebooks.find(each => each.content.widgets.includes(cell));
      if (!panel) return execute(cell, sessionContext, ...rest);
      for (const needed of neededBy(panel, cell)) {
        const reply = await runOne(panel, needed, sessionContext);
        if (reply && reply.content.status !== 'ok') {
          cell.model.clearExecution();
          const show = () => showCell(panel.content, needed, 'center');
          say(cell, 'Not checked, because a cell that it needs raised an error.', 'Show that cell', show);
          return reply;
        }
      }
      return runOne(panel, cell, sessionContext, ...rest);
    };
  }

  function forgetOnRestart(panel) {
    const { context, sessionContext } = panel;
    if (!runs.has(context)) runs.set(context, new Map());
    function forget() {
      for (const cell of codeCells(panel).filter(each => runs.get(context).has(each.model.id))) {
        if (cell.model.outputs.toJSON().some(output => output.data?.[WIDGET_VIEW])) {
          offerToRunDownTo(panel, cell, 'These controls stopped when Python did.');
          cell.addClass('mclab-stopped');
          cell.model.outputs.changed.connect(function cleared(outputs) {
            outputs.changed.disconnect(cleared);
            unsay(cell);
          });
        }
      }
      runs.get(context).clear();
    }
    sessionContext.kernelChanged.connect((_, { oldValue, newValue }) => oldValue && oldValue !== newValue && forget());
    sessionContext.iopubMessage.connect((_, { content }) => /^%reset -f$/m.test(content.code ?? '') && forget());
    sessionContext.statusChanged.connect((_, status) => /restarting|dead/.test(status) && forget());
  }

  function offerRestartIfStopFails({ commands }, notebooks) {
    commands.commandExecuted.connect((_, { id }) => {
      const session = notebooks.currentWidget?.sessionContext;
      if (!/:interrupt(-kernel)?$/.test(id) || session?.kernelDisplayStatus !== 'busy') return;
      const restart = { label: 'Restart', callback: () => commands.execute('kernelmenu:restart') };
      const words = 'The cell has not stopped. A restart ends it, and your notebook is kept.';
      let notice;
      const timer = setTimeout(() => (notice = Notification.warning(words, { autoClose: false, actions: [restart] })), STOP_MS);
      session.statusChanged.connect(function stopped(_, status) {
        if (status === 'busy') return;
        session.statusChanged.disconnect(stopped);
        clearTimeout(timer);
        if (notice) Notification.dismiss(notice);
      });
    });
  }

  // A copy of one of the course's cells is the learner's own: unlocked, and no second answer or check.
  function unlockCopies({ cells }) {
    const roleOf = cell => cell.getMetadata('nbgrader')?.grade_id;
    cells.changed.connect((_, { type, newValues }) => {
      if (type !== 'add') return;
      setTimeout(() => {
        for (const copy of newValues.filter(cell => !cell.isDisposed && roleOf(cell))) {
          if (copy.id !== roleOf(copy) && [...cells].some(cell => cell !== copy && roleOf(cell) === roleOf(copy))) {
            ['nbgrader', 'editable', 'deletable'].forEach(key => copy.deleteMetadata(key));
          }
        }
      });
    });
  }

  // A double click opens a text cell's editor, but can leave the keys to the notebook's shortcuts.
  // A written answer would then be typed as commands, which change and delete cells.
  function typeAfterADoubleClick({ content }) {
    content.node.addEventListener('dblclick', () => {
      const cell = content.activeCell;
      if (cell?.model.type !== 'markdown' || cell.rendered) return;
      content.mode = 'edit';
      requestAnimationFrame(() => cell.editor?.focus());
    });
  }

  return {
    id: 'mclab:running',
    autoStart: true,
    requires: [INotebookTracker],
    activate(app, notebooks) {
      watchEveryRun(notebooks);
      // In the browser, Stop never works, and the site says so at once.
      if (!PageConfig.getOption('mclabPlugins')) offerRestartIfStopFails(app, notebooks);
      notebooks.widgetAdded.connect(async (_, panel) => {
        forgetOnRestart(panel);
        await panel.context.ready;
        unlockCopies(panel.model);
        await panel.revealed; // so that JupyterLab's own listener comes first
        typeAfterADoubleClick(panel);
      });
    },
  };
}
