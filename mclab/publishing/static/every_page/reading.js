// Counts a lesson as read when its page has been read down to the Summary.
(() => {
  const LOOK_MS = 1000; // between two looks at what is on the screen
  // The section before the Summary must be seen this often, which a jump to the end does not manage.
  const LOOKS = 2;
  const { lessons, notebook, root } = window.mclabBook;
  if (location.protocol === 'file:' || !lessons.some(name => `${name}.ipynb` === notebook)) return;
  const sections = [...document.querySelectorAll('article section:has(> h2)')];
  const summary = sections.find(section => section.id === 'summary') ?? sections.at(-1);
  if (!summary) return;
  const before = sections[sections.indexOf(summary) - 1] ?? summary.parentElement;

  function isInView(section) {
    const { top, bottom } = section.getBoundingClientRect();
    return top < innerHeight * 0.75 && bottom > innerHeight * 0.25;
  }

  let looks = 0;
  const timer = setInterval(async () => {
    if (document.hidden) return;
    looks += isInView(before);
    if (looks < LOOKS || summary.getBoundingClientRect().top > innerHeight) return;
    clearInterval(timer);
    const lite = new URL(`${root}lite/`, location.href);
    const { noteReadInBook } = await import(new URL('extensions/mclab/static/record.js', lite));
    await noteReadInBook(lite, notebook);
  }, LOOK_MS);
})();
