// The marking page. Each answer has `saved`, which is what the folder holds, and `typed` while an
// entry is on its way there. Only fields that end in "html" are markup; the server makes them safe.

const PAUSE_BEFORE_SAVING = 300; // Milliseconds, so that a word is not saved letter by letter.
const PAUSE_BEFORE_RETRYING = 2000;
const COMMENT_KEYS = "abcdefghijklm";
const MOST_STEPS = 10; // Above this maximum, a button for each whole mark would not fit.

const $ = (selector) => document.querySelector(selector);
const address = new URL(location);
const contents = new Map(); // By key: the promise of an answer's text.
let questions = [];
let question, answer;
let reusable = []; // This question's comments, in an order that stays while it is open.
let isSaving = false;
let saveTimer;
let changes = 0; // Counts entries and saves, to tell when a reading of the folder is out of date.

const entryOf = (row) => row.typed ?? row.saved;
const isMarked = (row) => entryOf(row).points !== null;
const allAnswers = () => questions.flatMap((q) => q.answers);
const linesOf = (text) => text.split("\n").map((line) => line.trim()).filter(Boolean);
const namesAreHidden = () => address.searchParams.get("names") === "hidden";

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

// The server

async function request(method, path, body) {
  const options = { method, body: body && JSON.stringify(body) };
  const response = await fetch(path + address.search, options).catch(() => {
    throw new Error("mclab mark is not running. Start it again, and open the address that it prints.");
  });
  const reply = await response.json().catch(() => ({}));
  if (!response.ok && response.status !== 409) {
    throw new Error(reply.error ?? `The server refused the request (${response.status}).`);
  }
  return { reply, isConflict: response.status === 409 };
}

async function load() {
  const [before, asked] = [changes, address.search];
  const { reply } = await request("GET", "/questions");
  if (asked !== address.search) return;
  const known = new Map(allAnswers().map((row) => [row.key, row]));
  for (const q of reply.questions) {
    q.answers = q.answers.map((fresh) => {
      const row = known.get(fresh.key) ?? fresh;
      // An entry keeps the revision that its marker saw, so that a clash is noticed.
      if (!row.typed && changes === before) row.saved = fresh.saved;
      return Object.assign(row, { student: fresh.student });
    });
  }
  questions = reply.questions;
  if (!questions.length) throw new Error("The folder has no written answers to mark.");
  const rows = allAnswers();
  if (rows.includes(answer)) {
    question = questions.find((q) => q.answers.includes(answer));
    if (!answer.typed && !$("#invalid").textContent) fillFields();
    draw();
  } else {
    const wanted = rows.find((row) => row.key === location.hash.slice(1));
    show(wanted ?? rows.find((row) => !isMarked(row)) ?? rows[0]);
  }
}

function contentOf(row) {
  if (!contents.has(row.key)) {
    const content = request("GET", `/answers/${row.key}`).then(({ reply }) => reply);
    content.catch(() => contents.delete(row.key));
    contents.set(row.key, content);
  }
  return contents.get(row.key);
}

async function save() {
  clearTimeout(saveTimer);
  if (isSaving) return;
  isSaving = true;
  const failed = new Set();
  const waiting = () => allAnswers().find((row) => row.typed && !row.conflict && !failed.has(row));
  for (let row; (row = waiting()); ) {
    try {
      await saveOne(row);
    } catch (error) {
      failed.add(row);
      complain(`Not saved yet. ${error.message}`);
    }
  }
  isSaving = false;
  if (failed.size) saveTimer = setTimeout(save, PAUSE_BEFORE_RETRYING);
  else complain("");
  draw();
}

async function saveOne(row) {
  const sent = row.typed;
  const body = { ...sent, revision: row.saved.revision };
  const { reply, isConflict } = await request("PUT", `/answers/${row.key}`, body);
  changes += 1;
  row.saved = reply;
  if (isConflict && (reply.points !== sent.points || reply.comment !== sent.comment)) {
    row.conflict = true;
  } else if (row.typed === sent) {
    delete row.typed;
  }
}

// Entries

function readMark() {
  const text = $("#mark").value.trim().replace(",", ".");
  if (!text) return null;
  return /^(\d+\.?\d*|\.\d+)$/.test(text) && Number(text) <= question.max ? Number(text) : NaN;
}

function takeEntry() {
  const points = readMark();
  const isInvalid = Number.isNaN(points);
  $("#invalid").textContent = isInvalid ? `Give a number from 0 to ${question.max}.` : "";
  answer.typed = { points: isInvalid ? entryOf(answer).points : points, comment: $("#comment").value };
  changes += 1;
  clearTimeout(saveTimer);
  saveTimer = setTimeout(save, PAUSE_BEFORE_SAVING);
  draw();
}

function toggleComment(line) {
  const lines = linesOf($("#comment").value);
  const toggled = lines.includes(line) ? lines.filter((l) => l !== line) : [...lines, line];
  $("#comment").value = toggled.join("\n");
  takeEntry();
}

function settleConflict(keepMine) {
  delete answer.conflict;
  if (!keepMine) delete answer.typed;
  fillFields();
  focusMark();
  save();
}

// Moving about

function show(row) {
  if (!row || $("#invalid").textContent) return focusMark();
  const itsQuestion = questions.find((q) => q.answers.includes(row));
  if (itsQuestion !== question) reusable = [];
  [question, answer] = [itsQuestion, row];
  history.replaceState(null, "", `${address.search}#${row.key}`);
  fillFields();
  draw();
  drawContent(row).catch((error) => complain(error.message));
  const current = $("#overview [aria-current=true]");
  $("#overview").scrollTop = current.offsetTop - $("#overview").clientHeight / 2;
  scrollTo(0, 0);
  focusMark();
  if (allAnswers().some((r) => r.typed)) save();
}

function step(by) {
  const rows = allAnswers();
  show(rows[rows.indexOf(answer) + by]);
}

function nextToMark() {
  const fromHere = (rows) => [...rows.slice(rows.indexOf(answer) + 1), ...rows];
  const candidates = [...fromHere(question.answers), ...fromHere(allAnswers())];
  return candidates.find((row) => row !== answer && !isMarked(row));
}

function goOnward() {
  const next = nextToMark();
  if (next) show(next);
  else save();
}

function openQuestion(index) {
  const rows = questions[index]?.answers ?? [];
  show(rows.find((row) => !isMarked(row)) ?? rows[0]);
  draw();
}

function focusMark() {
  // On a touch screen, a keyboard would cover the answer.
  if (matchMedia("(hover: none)").matches) return;
  $("#mark").focus({ preventScroll: true });
  $("#mark").select();
}

function toggleNames() {
  if (namesAreHidden()) address.searchParams.delete("names");
  else address.searchParams.set("names", "hidden");
  history.replaceState(null, "", address.search + location.hash);
  focusMark();
  reload();
}

// Drawing

function complain(text) {
  $("#trouble").textContent = text;
  $("#trouble").hidden = !text;
}

function fillFields() {
  const { points, comment } = entryOf(answer);
  if (readMark() !== points) $("#mark").value = points ?? "";
  if ($("#comment").value.trim() !== comment.trim()) $("#comment").value = comment;
}

async function drawContent(row) {
  $("#answer").replaceChildren(); // Never one student's answer under another's name.
  $("#notes").textContent = "";
  $("#elsewhere").hidden = true;
  const content = await contentOf(row);
  if (row !== answer) return;
  $("#answer").innerHTML = content.html;
  $("#notes").textContent = content.notes.join(" ");
  $("#elsewhere div").innerHTML = content.elsewhere_html;
  $("#elsewhere").hidden = !content.elsewhere_html;
  $("#elsewhere").open = !content.html && !namesAreHidden(); // It often holds the student's name.
  $("#rubric div").innerHTML = content.rubric_html;
  $("#prompt div").innerHTML = content.prompt_html;
  $("#prompt").hidden = !content.prompt_html;
  for (const link of document.querySelectorAll("a[href]")) link.target = "_blank";
  const next = nextToMark();
  if (next) contentOf(next);
}

function draw() {
  drawHeader();
  drawOverview();
  drawEntry();
  drawReusable();
}

// Keeps the children that there are, so that a click or an open list survives a save.
function fill(parent, tag, items, describe) {
  while (parent.children.length > items.length) parent.lastChild.remove();
  items.forEach((item, index) => {
    describe(parent.children[index] ?? parent.appendChild(document.createElement(tag)), item, index);
  });
}

function setText(node, text) {
  if (node.textContent !== String(text)) node.textContent = text;
}

function drawHeader() {
  const left = (rows) => rows.filter((row) => !isMarked(row)).length;
  const hasSeveral = new Set(questions.map((q) => q.exercise)).size > 1;
  fill($("#question"), "option", questions, (option, q) => {
    setText(option, `${hasSeveral ? `${q.exercise}: ` : ""}${q.title}${left(q.answers) ? "" : " ✓"}`);
  });
  $("#question").selectedIndex = questions.indexOf(question);
  const inAll = left(allAnswers());
  const here = `${left(question.answers)} of ${question.answers.length} left`;
  $("#left").textContent = !inAll ? "All marked" : questions.length > 1 ? `${here} · ${inAll} in all` : here;
  document.title = `${inAll} left · ${question.exercise}`;
  $("#update").classList.toggle("primary", !inAll);
  $("#onward").hidden = !nextToMark();
  $("#hide").checked = namesAreHidden();

  const clash = allAnswers().find((row) => row.conflict);
  const isPending = allAnswers().some((row) => row.typed);
  const isStuck = Boolean(clash || $("#invalid").textContent || (isPending && !$("#trouble").hidden));
  setText($("#status"), isStuck ? "Not saved" : isPending ? "Saving…" : "Saved");
  $("#status").classList.toggle("unsaved", isStuck);
  $("#clash").hidden = !clash || Boolean(answer.conflict);
  $("#clash button").onclick = () => show(clash);
}

function drawOverview() {
  fill($("#overview"), "button", question.answers, (button, row, index) => {
    setText(button, entryOf(row).points ?? "");
    button.className = isMarked(row) ? "marked" : "";
    button.title = row.student || `Answer ${index + 1}`;
    button.tabIndex = -1;
    button.setAttribute("aria-current", row === answer);
    button.onclick = () => show(row);
  });
}

function drawEntry() {
  const place = `${question.answers.indexOf(answer) + 1} of ${question.answers.length}`;
  $("#student").textContent = answer.student || "Answer";
  $("#place").textContent = place;
  $("#max").textContent = `of ${question.max}`;
  $("#mark").setAttribute("aria-invalid", Boolean($("#invalid").textContent));
  const steps = question.max > MOST_STEPS ? [] : [...Array(Math.ceil(question.max)).keys(), question.max];
  fill($("#steps"), "button", steps, (button, points) => {
    setText(button, points);
    button.tabIndex = -1;
    button.setAttribute("aria-pressed", points === entryOf(answer).points);
    button.onclick = () => {
      $("#mark").value = points;
      takeEntry();
      focusMark();
    };
  });
  const { points, comment, comment_html } = answer.saved;
  $("#preview").innerHTML = comment_html.includes("<math") && !answer.conflict ? comment_html : "";
  $("#conflict").hidden = !answer.conflict;
  $("#conflict p").textContent =
    `Meanwhile, a sheet or another window gave this answer ${points === null ? "no mark" : points}` +
    (comment ? ` and the comment “${comment}”.` : " and no comment.");
}

function drawReusable() {
  const counts = new Map();
  for (const row of question.answers) {
    for (const line of new Set(linesOf(entryOf(row).comment))) {
      // What is being typed joins the list only when the marker moves on.
      if (row !== answer || reusable.includes(line)) counts.set(line, (counts.get(line) ?? 0) + 1);
    }
  }
  const added = [...counts.keys()].filter((line) => !reusable.includes(line));
  reusable.push(...added.sort((a, b) => counts.get(b) - counts.get(a)));
  const own = linesOf($("#comment").value);
  fill($("#reusable"), "button", reusable, (button, line, index) => {
    if (!button.children.length) {
      button.append(element("kbd", ""), element("span", ""), element("span", "", { className: "quiet" }));
    }
    const [key, text, count] = button.children;
    setText(key, COMMENT_KEYS[index] ?? "·");
    setText(text, line);
    setText(count, `× ${counts.get(line) ?? 0}`);
    button.setAttribute("aria-pressed", own.includes(line));
    button.onclick = () => {
      toggleComment(line);
      focusMark();
    };
  });
}

// Events

const reload = () => load().catch((error) => complain(error.message));

async function updateGrades() {
  $("#update").disabled = true;
  try {
    await save();
    while (isSaving) await new Promise((resume) => setTimeout(resume, PAUSE_BEFORE_SAVING));
    if (allAnswers().some((row) => row.typed)) return; // The page already says what is not saved.
    const { reply } = await request("POST", "/update");
    // The summary names students.
    $("#summary pre").textContent = namesAreHidden() ? "The grades are up to date." : reply.summary;
    $("#summary").showModal();
  } catch (error) {
    complain(error.message);
  } finally {
    $("#update").disabled = false;
  }
}

function actionOf({ key, target, shiftKey, isComposing, ctrlKey, metaKey, altKey }) {
  if (!answer || isComposing || $("#summary").open) return;
  if (key === "Escape") return focusMark;
  if (target === $("#comment")) return key === "Enter" && !shiftKey && goOnward;
  if (target !== $("#mark") && target !== document.body) return;
  const here = questions.indexOf(question);
  // Many keyboards need Alt or AltGr for a bracket.
  if (key === "[" && !metaKey) return () => openQuestion(here - 1);
  if (key === "]" && !metaKey) return () => openQuestion(here + 1);
  if (ctrlKey || metaKey || altKey) return;
  if (key.length === 1 && COMMENT_KEYS.includes(key)) {
    const line = reusable[COMMENT_KEYS.indexOf(key)];
    return () => line && toggleComment(line);
  }
  if (target === document.body && /^[\d.]$/.test(key)) focusMark();
  return {
    Enter: goOnward,
    Tab: target === $("#mark") && !shiftKey && (() => $("#comment").focus()),
    ArrowDown: () => step(1),
    ArrowUp: () => step(-1),
    n: toggleNames,
  }[key];
}

addEventListener("keydown", (event) => {
  const action = actionOf(event);
  if (action) {
    event.preventDefault();
    action();
  }
});
addEventListener("focus", reload); // The marker may have been typing in marks.csv.
addEventListener("beforeunload", (event) => {
  if (allAnswers().some((row) => row.typed)) {
    save();
    event.preventDefault();
  }
});
$("#mark").oninput = $("#comment").oninput = takeEntry;
$("#question").onchange = (event) => openQuestion(event.target.selectedIndex);
$("#hide").onchange = toggleNames;
$("#previous").onclick = () => step(-1);
$("#next").onclick = () => step(1);
$("#onward").onclick = goOnward;
$("#mine").onclick = () => settleConflict(true);
$("#theirs").onclick = () => settleConflict(false);
$("#update").onclick = updateGrades;
$("#close").onclick = () => $("#summary").close();
reload();
