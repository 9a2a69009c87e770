// The search page. It puts first the lesson that teaches a term, and not one that only uses it.
// BOOK maps each page to its sections (search.py). Stemmer and stopwords are Sphinx's.
(() => {
  // What it counts that a page has the term as its title, as a heading or in bold, or that another
  // page links to it by that name. Any of the first three outweighs a dozen plain mentions.
  const WORTH = { title: 12, heading: 6, bold: 7, link: 2, scattered: 0.3, code: 0.2 };
  // The share of its score that each kind of page keeps, so that lessons come first.
  const KINDS = [
    [/^notebooks\/solutions\//, 'Solutions', 0.05],
    [/^notebooks\/exercises\//, 'Exercises', 0.15],
    [/^notebooks\/appendix/i, 'Appendix', 0.3],
    [/^notebooks\/00/, 'Introduction', 0.5],
    [/^notebooks\//, 'Lesson', 1],
    [/^api\//, 'Library', 0.25],
    [/^/, 'Page', 0.15],
  ];
  // Of two lessons that say as much, the earlier introduces the term, and the later recalls it.
  const LATER_PAGE = 0.99, RECALLED = 0.6;
  // A page needs this share of a query, counting rare words for more, or it is not about it.
  const ENOUGH = 0.6;
  const WORDS_BEFORE = 8, WORDS_SHOWN = 36;
  const PIECE = /(?:\x02[^\x03]*\x03|[^\s\x02])+/g; // a word, with any formula in it kept whole

  const remembering = (compute, known = new Map()) => key =>
    known.get(key) ?? known.set(key, compute(key)).get(key);
  const stemmer = new Stemmer(), common = new Set(stopwords);
  const wordsOf = text => text.normalize('NFD').toLowerCase().replace(/\p{M}|['’]s\b/gu, '')
    .replace(/iz(?=[aei])/g, 'is').replace(/ification/g, 'ify').match(/[\p{L}\p{N}]+/gu) ?? [];
  const stem = remembering(word => stemmer.stemWord(word));
  const telling = words => words.filter(word => !common.has(word));
  const stemsOf = remembering(text => {
    const words = wordsOf(text);
    return (telling(words).length ? telling(words) : words).map(stem);
  });

  /** How often `phrase` occurs in `stems`, however it is hyphenated: R-hat, R hat or Rhat. */
  function count(phrase, stems) {
    const wanted = phrase.join('');
    return stems.filter((first, start) => {
      let run = first;
      for (let next = start + 1; run !== wanted && wanted.startsWith(run) && next < stems.length; next++) {
        run += stems[next];
      }
      return run === wanted;
    }).length;
  }

  const pages = Object.entries(BOOK).filter(([, sections]) => sections.length).map(([name, sections]) => {
    const [, kind, share] = KINDS.find(([pattern]) => pattern.test(name));
    for (const section of sections) section.stems = stemsOf(`${section.heading} ${section.text}`);
    return { name, sections, kind, share };
  });
  const everySection = pages.flatMap(page => page.sections);
  const links = everySection.flatMap(section => section.links);

  const rarity = remembering(wanted => {
    const having = everySection.filter(section => section.stems.includes(wanted)).length;
    return Math.log((everySection.length + 2) / (having + 1));
  });

  /** How much of `phrase` is among `stems`. In "rejection sampling" the first word is most of it. */
  function covered(phrase, stems) {
    const total = words => words.reduce((sum, each) => sum + rarity(each), 0);
    return total(phrase.filter(each => stems.includes(each))) / total(phrase);
  }

  /** From 1 for a name that is the phrase, down towards 0 for a long one that has it or part of it. */
  function fit(phrase, name) {
    const stems = stemsOf(name);
    if (count(phrase, stems)) return Math.min(1, Math.sqrt(phrase.length / stems.length));
    const shared = phrase.filter(each => stems.includes(each)).length;
    return shared && 0.6 * covered(phrase, stems) ** 2 * Math.min(1, Math.sqrt(shared / stems.length));
  }

  /** The phrases in lessons' headings and bold terms that have the initials `word`, as in CLT. */
  function spelledOut(word) {
    const names = pages.filter(page => page.kind === 'Lesson').flatMap(page => page.sections)
      .flatMap(section => [section.heading, ...section.terms]).map(wordsOf);
    const phrases = names.flatMap(words => [words, telling(words)]).flatMap(words => words
      .map((_, start) => words.slice(start, start + word.length))
      .filter(run => run.map(each => each[0]).join('') === word && !common.has(run[0]))
      // Two letters fit too much, unless they are the whole name.
      .filter(run => run.length > 2 || words.length === 2));
    return [...new Set(phrases.map(words => words.join(' ')))];
  }

  function score(page, phrase) {
    const best = (names, worth) => worth * Math.max(0, ...names.map(name => fit(phrase, name)));
    const isRecalled = pages.slice(0, pages.indexOf(page)).some(({ kind, sections }) =>
      kind === 'Lesson' && sections.some(({ terms }) => best(terms, 1) === 1));
    const rated = page.sections.map((section, index) => {
      const mentions = count(phrase, section.stems);
      const has = stems => phrase.every(each => stems.includes(each));
      const heading = best([section.heading], index ? WORTH.heading : WORTH.title);
      const bold = best(section.terms, WORTH.bold * (isRecalled ? RECALLED : 1));
      const weak = WORTH.scattered * has(section.stems) + WORTH.code * has(stemsOf(section.code));
      return { section, mentions, heading, bold, weak, worth: heading + bold + weak + Math.log1p(mentions) };
    });
    const most = key => Math.max(...rated.map(each => each[key]));
    const mentions = rated.reduce((sum, each) => sum + each.mentions, 0);
    const isRelated = covered(phrase, page.sections.flatMap(({ stems }) => stems)) >= ENOUGH;
    const labels = links.filter(([, target]) => target === page.name).map(([label]) => label);
    const named = most('heading') + most('bold') + best(labels, WORTH.link);
    const total = (mentions || isRelated ? named : 0) + most('weak') + Math.log1p(mentions);
    return { page, phrase, total, section: rated.find(each => each.worth === most('worth')).section };
  }

  function search(query) {
    const words = wordsOf(query), typed = stemsOf(query);
    const isUsed = everySection.some(section => count(typed, section.stems));
    const phrases = [typed];
    if (words.length === 1 && (!isUsed || /^[^a-z]+s?$/.test(query))) {
      phrases.push(...spelledOut(words[0]).map(stemsOf));
    }
    const rank = phrases => pages.map((page, index) => {
      const found = phrases.map(phrase => score(page, phrase)).sort((a, b) => b.total - a.total)[0];
      return { ...found, total: found.total * page.share * LATER_PAGE ** index };
    }).filter(found => found.total > 0).sort((a, b) => b.total - a.total);
    const found = rank(phrases);
    if (found.length) return found;
    // Perhaps the last word is unfinished, or one of the words is not the course's.
    const endings = [...new Set(everySection.flatMap(({ stems }) => stems))]
      .filter(each => each.startsWith(typed.at(-1)));
    const nearby = endings.slice(0, 5).map(each => [...typed.slice(0, -1), each]);
    const shorter = typed.length > 1 ? typed.map((_, index) => typed.filter((_, other) => other !== index)) : [];
    return rank([typed, ...nearby, ...shorter]);
  }

  const make = (tag, properties, ...children) => {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  };

  /** Text as nodes, with its formulas ready for MathJax. */
  const withMaths = text => text.split(/[\x02\x03]/).map((part, index) =>
    index % 2 ? make('span', { className: 'math' }, `\\(${part}\\)`) : part);

  /** The words round the place where the section has the most of the phrase. */
  function snippet({ section, phrase }) {
    const pieces = section.text.match(PIECE) ?? [];
    const isHit = piece => wordsOf(piece).some(word => phrase.includes(stem(word)));
    const whole = pieces.findIndex((piece, index) =>
      isHit(piece) && count(phrase, stemsOf(pieces.slice(index, index + 2 * phrase.length).join(' '))));
    const start = Math.max(0, (whole < 0 ? pieces.findIndex(isHit) : whole) - WORDS_BEFORE);
    const shown = pieces.slice(start, start + WORDS_SHOWN).flatMap(piece =>
      [...(isHit(piece) ? [make('mark', {}, ...withMaths(piece))] : withMaths(piece)), ' ']);
    return make('p', {}, start ? '… ' : '', ...shown, start + WORDS_SHOWN < pieces.length ? '…' : '');
  }

  function entry(found) {
    const { page, section } = found, [top] = page.sections;
    const place = section === top ? top.heading : `${top.heading} › ${section.heading}`;
    const path = page.name.split('/').map(encodeURIComponent).join('/');
    const link = make('a', { href: `${path}.html${section === top ? '' : `#${section.anchor}`}` }, ...withMaths(place));
    return make('li', {}, link, ' ', make('small', {}, page.kind), snippet(found));
  }

  const query = (new URLSearchParams(location.search).get('q') ?? '').trim();
  const results = wordsOf(query).length ? search(query) : [];
  document.querySelector('input[name=q]').value = query;
  document.getElementById('search-results').append(...results.map(entry));
  document.getElementById('search-summary').textContent = !query ? 'Type a word in the search box of the menu.'
    : `${results.length || 'No'} page${results.length === 1 ? '' : 's'} for “${query}”.`;
})();
