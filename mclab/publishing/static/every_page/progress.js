// Shows on the book's pages what a learner has done in the live notebooks, from this browser's storage.
(async () => {
  const places = [...document.querySelectorAll('#mclab-progress, .mclab-progress')];
  const blank = document.querySelector('a[data-blank]');
  if (location.protocol === 'file:' || !(places.length || blank)) return;
  const lite = new URL(`${window.mclabBook.root}lite/`, location.href);
  const modules = ['files', 'record', 'standing', 'progress_view', 'bundle'].map(
    name => import(new URL(`extensions/mclab/static/${name}.js`, lite))
  );
  const mclab = Object.assign({}, ...(await Promise.all(modules)));
  const { CHECKS, READING, element, plain, storedFiles } = mclab;
  const live = path => `${lite}lab/index.html?${new URLSearchParams({ path })}`;
  const link = (path, text) => element('a', { href: live(path) }, text);
  const button = (label, act) =>
    element('a', { href: '#', role: 'button', className: 'button', onclick: event => (event.preventDefault(), act()) }, label);

  async function offerOwnAnswers() {
    const path = blank.dataset.blank;
    const stored = async () => (await storedFiles(lite, [path])).get(path);
    if (!(await stored()) || document.getElementById('mclab-answers')) return;
    const mine = button('Download my answers', async () => mclab.download(mclab.baseName(path), await stored()));
    blank.before(Object.assign(mine, { id: 'mclab-answers' }), ' ');
  }

  function markLesson(item, rows) {
    const words = rows
      .filter(row => row.name === item.dataset.lesson && row.state !== 'new')
      .map(row => row.kind === 'lesson'
        ? { done: '✓ read', begun: 'begun' }[row.state]
        : `${plain(row.points)} of ${plain(row.most)} points`);
    item.querySelector('.progress').textContent = words.join(', ');
  }

  async function showProgress() {
    const record = await storedFiles(lite, [CHECKS, READING]);
    if (!record.size) return;
    const [checks, reading] = [CHECKS, READING].map(path => mclab.entriesIn(record.get(path)));
    const { steps } = await (await fetch(new URL(`files/${mclab.OUTLINE}`, lite))).json();
    const standing = mclab.standingOf(steps, checks, reading);
    const saveAll = () =>
      storedFiles(lite).then(mclab.downloadAll, error => alert(`No zip was made: your files could not be read (${error.message}).`));
    for (const place of places) {
      place.replaceChildren(...mclab.summary(standing, link), element('p', {}, button('Save all my work', saveAll)));
    }
    document.querySelectorAll('li[data-lesson]').forEach(item => markLesson(item, standing.rows));
    const last = mclab.places(reading).find(path => steps.some(step => step.path === path));
    const start = document.querySelector('a.start');
    if (last && start) Object.assign(start, { href: live(last), textContent: 'Continue' });
  }

  const show = () => Promise.all([blank && offerOwnAnswers(), places.length && showProgress()]);
  addEventListener('pageshow', ({ persisted }) => persisted && show()); // after Back
  document.addEventListener('visibilitychange', () => document.hidden || show());
  await show();
})();
