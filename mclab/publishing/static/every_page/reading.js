// Counts a lesson as read when its page has been read down to the Summary.
(() => {
  const LOOK_MS = 1000; // between two looks at what is on the screen
  // The reader must be seen this often within so many screens of the Summary, before it comes into
  // view. A jump to the end passes too quickly.
  const LOOKS = 2, SCREENS = 3;
  const { lessons, notebook, root } = window.mclabBook;
  if (location.protocol === 'file:' || !lessons.some(name => `${name}.ipynb` === notebook)) return;
  const sections = [...document.querySelectorAll('article section:has(> h2)')];
  const summary = sections.find(section => section.id === 'summary') ?? sections.at(-1);
  if (!summary) return;

  let looks = 0;
  const timer = setInterval(async () => {
    if (document.hidden) return;
    const screens = summary.getBoundingClientRect().top / innerHeight;
    if (screens < SCREENS && (screens > 1 || scrollY === 0)) looks++;
    if (looks < LOOKS || screens > 1) return;
    clearInterval(timer);
    const lite = new URL(`${root}lite/`, location.href);
    const { noteReadInBook } = await import(new URL('extensions/mclab/static/record.js', lite));
    await noteReadInBook(lite, notebook);
  }, LOOK_MS);
})();
