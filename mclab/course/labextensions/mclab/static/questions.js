// Makes a lesson's quick questions answerable. They are plain Markdown (docs/writing-lessons.md),
// so they need no Python, and read as a question with a folded answer wherever this does not run.
// JupyterLab and the book's pages both use this file.
(() => {
  const OPENING = /^Quick question\b/;
  // An answer rounded to two figures counts. A key is taken to have at least three: 0.1 is 0.100.
  const LEAST_FIGURES = { typed: 2, key: 3 };
  let count = 0;

  const make = (tag, properties, ...children) => {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  };

  /** Each way to read a number such as 0,25 or 1/4 or 25 % or 2×10^4, with its figures. */
  function readings(text) {
    const plain = text.toLowerCase().replace(/[\s_]/g, '').replace(/[−–]/g, '-')
      .replace(/(^|[×x*·])10(?:\^|\*\*)\(?([-+]?\d+)\)?/g, (_, times, power) => `${times ? '' : 1}e${power}`);
    const withoutThousands = plain.replace(/(?<=[1-9]\d*(?:,\d{3})*),(?=\d{3}(?!\d))/g, '');
    return [withoutThousands, plain.replaceAll(',', '.')].flatMap(spelling => {
      const parts = spelling.replace(/%$/, '').split('/');
      if (parts.length > 2 || !parts.every(part => /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/.test(part))) return [];
      const value = parts[0] / (parts[1] ?? 1) / (spelling.endsWith('%') ? 100 : 1);
      const digits = parts[0].replace(/e.*|[-+]/g, '').replace(/^(\d+?)0*$/, '$1').replace('.', '');
      const figures = parts.length > 1 ? 12 : digits.replace(/^0+/, '').length;
      return Number.isFinite(value) ? [{ value, figures }] : [];
    });
  }

  function sameNumber(typed, key) {
    const [wanted, margin] = key.split('±').map(part => readings(part)[0]);
    return readings(typed).some(({ value, figures }) => {
      const shared = Math.min(
        Math.max(figures, LEAST_FIGURES.typed), Math.max(wanted.figures, LEAST_FIGURES.key));
      const lastPlace = 10 ** (Math.floor(Math.log10(Math.abs(wanted.value))) + 1 - shared);
      return Math.abs(value - wanted.value) <= (margin?.value ?? lastPlace / 2) * (1 + 1e-9);
    });
  }

  /** Code as its tokens, so that spaces, quotes and the spelling of numbers do not matter. */
  const tokens = code =>
    (code.replace(/["‘’“”]/g, "'").match(/[a-z_]\w*|(?:\d[\d_]*\.?\d*|\.\d+)(?:e[-+]?\d+)?|\S/gi) ?? [])
      .map(token => (/^\.?\d/.test(token) ? Number(token.replaceAll('_', '')) : token)).join(' ');

  const KINDS = {
    choice: { matches: (chosen, key) => chosen === key },
    number: {
      matches: sameNumber,
      label: 'Your answer, as a number',
      unknown: typed => readings(typed).length
        ? ['wrong', 'Try again, or open the answer.']
        : ['unknown', 'Type one number, such as 0.25, 1/4 or 25 %.'],
    },
    code: {
      matches: (typed, key) => tokens(typed) === tokens(key),
      label: 'Your answer, in Python',
      // Code is compared and not run, so a spelling that nobody foresaw may well be right.
      unknown: () => ['unknown', 'That is not one of the expected answers, but it may still be right. Try it in a code cell, or open the answer to compare.'],
    },
  };

  const firstLine = item => (item.firstElementChild?.tagName === 'P' ? item.firstElementChild : item);

  /** A list item such as "✗ `2` or `0.5`: reply", as its verdict, its keys and where its words begin. */
  function readReply(item) {
    const [sign, ...rest] = firstLine(item).childNodes;
    const keys = [];
    let words = 0;
    if (sign.textContent.trim().length === 1) {
      while (rest[words]?.tagName === 'CODE') {
        keys.push(rest[words++].textContent);
        if (!/^\s*(,|or|, or)\s*$/.test(rest[words]?.textContent)) break;
        words++;
      }
    }
    return { item, keys, skip: keys.length && words + 1, right: sign.textContent.trim().startsWith('✓') };
  }

  function wordsOf({ item, skip }) {
    const line = firstLine(item.cloneNode(true));
    const nodes = [...line.childNodes].slice(skip);
    if (nodes[0]?.nodeType === Node.TEXT_NODE) {
      nodes[0].textContent = nodes[0].textContent.replace(/^\s*([✓✗]\s*(Anything else)?)?\s*:?/, '');
    }
    return nodes;
  }

  /** Turn the items "(a) …" of a list into buttons that call `answer` with their letter. */
  function offerChoices(list, answer) {
    list.classList.add('mclab-choices');
    for (const item of list.children) {
      const letter = item.textContent.trim()[1];
      const button = make('button', { type: 'button' }, ...firstLine(item).childNodes);
      button.onclick = () => (button.dataset.verdict = answer(letter));
      item.replaceChildren(button);
    }
  }

  function answerBox(kind, answer) {
    const input = make('input', {
      type: 'text', id: `mclab-answer-${++count}`, className: `mclab-${kind}`,
      autocomplete: 'off', autocapitalize: 'off', spellcheck: false,
    });
    const label = make('label', { htmlFor: input.id }, `${KINDS[kind].label}:`);
    const check = () => input.value.trim() && (input.dataset.verdict = answer(input.value));
    input.onkeydown = event => void (event.key === 'Enter' && check());
    input.oninput = () => delete input.dataset.verdict;
    const button = make('button', { type: 'button', onclick: () => void check() }, 'Check');
    return make('div', { className: 'mclab-entry' }, label, input, button);
  }

  function enhanceOne(opening) {
    const parts = [opening];
    while (parts.at(-1)?.matches(':not(details, h1, h2, h3, h4, section)')) parts.push(parts.at(-1).nextElementSibling);
    const fold = parts.at(-1);
    const items = [...(fold?.matches('details') ? fold.querySelectorAll(':scope > ul > li') : [])];
    const replies = items.filter(item => /^\s*[✓✗]/.test(item.textContent)).map(readReply);
    if (!replies.some(reply => reply.right && reply.keys.length)) return;

    const choices = parts.findLast(part => part.matches('ul') && /^\s*\(a\)/.test(part.textContent));
    const isNumber = key => key.split('±').every(part => readings(part).length);
    const kind = choices ? 'choice' : replies.every(({ keys }) => keys.every(isNumber)) ? 'number' : 'code';
    const status = make('p', { className: 'mclab-reply' });
    status.setAttribute('role', 'status');

    function answer(given) {
      let reply = replies.find(({ keys }) => keys.some(key => KINDS[kind].matches(given, key)));
      let [verdict, words] = reply ? [reply.right ? 'right' : 'wrong'] : KINDS[kind].unknown?.(given) ?? ['wrong', ''];
      if (verdict === 'wrong') reply ??= replies.find(({ keys }) => !keys.length);
      const headline = { right: '✓ Right. ', wrong: '✗ Not quite. ', unknown: '' }[verdict];
      status.dataset.verdict = verdict;
      status.replaceChildren(make('strong', {}, headline), ...(reply ? wordsOf(reply) : [words]));
      return verdict;
    }

    const box = make('div', { className: 'mclab-question' });
    opening.before(box);
    box.append(...parts);
    if (choices) offerChoices(choices, answer);
    else fold.before(answerBox(kind, answer));
    fold.before(status);
    // In JupyterLab, keys and double clicks on these controls would otherwise edit the cell.
    for (const control of box.querySelectorAll('.mclab-entry, .mclab-choices, summary')) {
      control.setAttribute('data-lm-suppress-shortcuts', 'true');
      control.addEventListener('dblclick', event => event.stopPropagation());
    }
  }

  function enhance(root) {
    for (const lead of root.querySelectorAll('p > strong:first-child')) {
      if (OPENING.test(lead.textContent) && !lead.closest('.mclab-question')) enhanceOne(lead.parentElement);
    }
  }

  globalThis.mclabQuestions = { enhance };
  // On a page of the book this is an ordinary script. JupyterLab imports it, and calls `enhance`.
  if (document.currentScript) addEventListener('DOMContentLoaded', () => enhance(document));
})();
