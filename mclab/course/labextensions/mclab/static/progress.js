// Notes what a learner reads and where they stop, takes them back there, and shows their progress.
import { parse, read } from './files.js';
import { element, summary, table } from './progress_view.js';
import { CHECKS, OUTLINE, READING, addEntries, readEntries } from './record.js';
import { showCell } from './scrolling.js';
import { places, standingOf } from './standing.js';

const LOOK_MS = 1000; // between two looks at what is on the screen
const MOST_SCROLLS = 6; // looks for which a reopened notebook is steered back to its place
// A lesson is read once this share of the cells before its summary has been on the screen. That
// allows for skimming, and a jump to the end, as Run All makes, is not enough.
const READ_SHARE = 0.7;

export default async function (load) {
  const { Dialog, Notification } = await load('@jupyterlab/apputils');
  const { INotebookTracker } = await load('@jupyterlab/notebook');
  const { IRenderMimeRegistry } = await load('@jupyterlab/rendermime');
  const { Widget } = await load('@lumino/widgets');
  const asked = new URLSearchParams(location.search);
  const now = () => new Date().toISOString();
  let app, contents, outline, openDialog;

  // The record is a convenience. A full disk is reported where it matters, on saving a notebook.
  const note = entries => addEntries(contents, READING, entries).catch(console.warn);

  async function draw(node) {
    if (!(await outline)) return;
    const record = await Promise.all([CHECKS, READING].map(path => readEntries(contents, path)));
    const standing = standingOf((await outline).steps, ...record);
    const link = (path, text) => element('a', {
      href: '#',
      onclick(event) {
        event.preventDefault();
        openDialog?.reject();
        void app.commands.execute('docmanager:open', { path });
      },
    }, text);
    const rows = table(standing, link, async (path, read) => {
      await note({ [`read/${path}`]: { read, at: now() } });
      await draw(node);
    });
    const focused = node.contains(document.activeElement) && document.activeElement.ariaLabel;
    node.replaceChildren(...summary(standing, link), rows);
    [...node.querySelectorAll('input')].find(tick => tick.ariaLabel === focused)?.focus();
  }
  const drawAllIn = node => Promise.all([...node.querySelectorAll('.mclab-progress')].map(draw));

  function drawWhenRendered(registry) {
    const usual = registry.getFactory('text/html');
    function createRenderer(options) {
      const renderer = usual.createRenderer(options);
      const renderModel = renderer.renderModel.bind(renderer);
      renderer.renderModel = async model => {
        await renderModel(model);
        void drawAllIn(renderer.node);
      };
      return renderer;
    }
    registry.addFactory({ ...usual, createRenderer }, registry.getRank('text/html'));
  }

  async function showMyWork() {
    const node = element('div', { className: 'mclab-progress' });
    await draw(node);
    const actions = { 'Bring back saved work': 'mclab:bring-back', 'Save all my work': 'mclab:save-all' };
    const buttons = [...Object.keys(actions).map(label => Dialog.okButton({ label })), Dialog.cancelButton({ label: 'Close' })];
    openDialog = new Dialog({ title: 'My work', body: new Widget({ node }), buttons });
    const { button } = await openDialog.launch();
    openDialog = undefined;
    if (button.label in actions) await app.commands.execute(actions[button.label]);
  }

  function cellsInView({ content }) {
    const frame = content.node.getBoundingClientRect();
    const margin = 40; // pixels, so that the last line of a cell does not count as the place
    return content.widgets.filter(({ node }) => {
      const { top, bottom, height } = node.getBoundingClientRect();
      return height > 0 && bottom > frame.top + margin && top < frame.bottom;
    });
  }

  function isRead({ content }, seen) {
    const end = content.widgets.findIndex(cell => /^## Summary/m.test(cell.model.sharedModel.source));
    const body = end > 0 ? content.widgets.slice(0, end + 1) : content.widgets;
    return body.filter(cell => seen.has(cell.model.id)).length >= READ_SHARE * body.length;
  }

  async function follow(panel) {
    const { content, context } = panel;
    let isLinkedTo = context.path === asked.get('path') && (asked.has('run') || location.hash);
    const setFragment = panel.setFragment.bind(panel);
    panel.setFragment = fragment => ((isLinkedTo ||= fragment), setFragment(fragment));
    await Promise.all([app.restored, panel.revealed, context.ready]);
    if (!(await outline)) return;

    const reading = await readEntries(contents, READING);
    const stopped = reading[`place/${context.path}`] ?? {};
    const seen = new Set(Array.isArray(stopped.seen) ? stopped.seen : []);
    const isLesson = (await outline).steps.some(step => step.kind === 'lesson' && step.path === context.path);
    let isUnread = isLesson && !(`read/${context.path}` in reading);
    // The cells above take their height only as they are drawn, so one scroll may fall short.
    const place = content.widgets.findIndex(cell => cell.model.id === stopped.cell);
    let scrollsLeft = isLinkedTo || place < 1 ? 0 : MOST_SCROLLS, noted;
    if (scrollsLeft) content.activeCellIndex = place;
    for (const type of ['wheel', 'pointerdown', 'keydown']) {
      panel.node.addEventListener(type, () => (scrollsLeft = 0), { once: true, passive: true, capture: true });
    }

    function look() {
      if (!panel.isVisible || document.hidden) return void (noted = undefined); // so that a return is noted
      const inView = cellsInView(panel);
      if (scrollsLeft > 0 && content.activeCellIndex === place) {
        if (content.activeCell.node.isConnected) scrollsLeft--; // on a slow machine that takes a while
        if (!inView.includes(content.activeCell)) return showCell(content, content.activeCell, 'start');
      }
      if (!inView.length) return;
      const cell = (inView.includes(content.activeCell) ? content.activeCell : inView[0]).model.id;
      if (isUnread) inView.forEach(each => seen.add(each.model.id));
      if (noted === (noted = `${context.path} ${cell} ${seen.size}`)) return;
      const entries = {};
      if (isUnread && isRead(panel, seen)) {
        isUnread = false;
        entries[`read/${context.path}`] = { read: true, at: now() };
      }
      void note({ ...entries, [`place/${context.path}`]: { cell, seen: isUnread ? [...seen] : [], at: now() } });
    }
    const timer = setInterval(() => (panel.isDisposed ? clearInterval(timer) : look()), LOOK_MS);
    if (!panel.isDisposed) look();
  }

  async function openLastPlaceIfNoneIsOpen(notebooks) {
    await app.restored;
    const [path] = places(await readEntries(contents, READING));
    if (path && !notebooks.size && !asked.has('path') && !location.pathname.includes('/tree/')) {
      const isThere = await contents.get(path, { content: false }).catch(() => false);
      if (isThere) await app.commands.execute('docmanager:open', { path });
    }
  }

  // `mclab start` prints this too, but the server's log soon scrolls it away.
  async function offerUpdate(panel) {
    const { updatable, command } = (await outline) ?? {};
    if (!updatable?.includes(panel.context.path)) return;
    const copy = { label: 'Copy the command', caption: command, callback: () => navigator.clipboard.writeText(command) };
    const notice = Notification.info(
      'This notebook has a newer version. To carry your work into it, stop JupyterLab and run the update command.',
      { autoClose: false, actions: [copy] }
    );
    panel.disposed.connect(() => Notification.dismiss(notice));
  }

  return {
    id: 'mclab:progress',
    autoStart: true,
    requires: [INotebookTracker, IRenderMimeRegistry],
    activate(application, notebooks, registry) {
      [app, contents] = [application, application.serviceManager.contents];
      outline = app.serviceManager.ready.then(() => read(contents, OUTLINE)).then(parse);
      drawWhenRendered(registry);
      app.commands.addCommand('mclab:my-work', { label: 'My Work and Progress', execute: showMyWork });
      notebooks.widgetAdded.connect((_, panel) => Promise.all([follow(panel), offerUpdate(panel)]));
      notebooks.currentChanged.connect((_, panel) => panel && drawAllIn(panel.node));
      addEventListener('focus', () => drawAllIn(document));
      void openLastPlaceIfNoneIsOpen(notebooks);
    },
  };
}
