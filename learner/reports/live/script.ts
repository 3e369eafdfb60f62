/** Runs in the live page. It listens only while the page can be seen, so a tab left behind costs the run nothing. */
export const LIVE_SCRIPT = `
const main = document.querySelector('main');
const status = document.createElement('p');
status.className = 'note';
status.setAttribute('role', 'status');
main.before(status);
let source;
let hasEnded = false;

const keyOf = (node) =>
  [node.nodeName, node.getAttribute?.('class'), /^(H2|SUMMARY)$/.test(node.firstChild?.nodeName) && node.firstChild.textContent].join();

// Only what differs is touched, so the rest stays open, scrolled, focused and selected.
function patch(old, fresh) {
  if (old.nodeType === Node.TEXT_NODE) return old.data === fresh.data || (old.data = fresh.data);
  for (const { name } of [...old.attributes]) if (name !== 'open' && !fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  const left = [...old.childNodes];
  const wanted = [...fresh.childNodes];
  const keys = wanted.map(keyOf);
  for (const [index, node] of wanted.entries()) {
    while (left.length > 0 && !keys.includes(keyOf(left[0]), index)) left.shift().remove();
    if (left.length > 0 && keyOf(left[0]) === keys[index]) patch(left.shift(), node);
    else old.insertBefore(node, left[0] ?? null);
  }
  for (const node of left) node.remove();
}

function show({ data }) {
  const fresh = document.createElement('main');
  fresh.innerHTML = JSON.parse(data);
  patch(main, fresh);
}

// It goes on trying after the end too, since a resumed run comes back at the same address.
function follow() {
  source?.close();
  if (document.hidden) return;
  source = new EventSource('events');
  source.onopen = () => {
    hasEnded = false;
    status.textContent = 'Live: this page follows the run.';
  };
  source.onerror = () => {
    if (hasEnded) return;
    status.textContent =
      'Not connected, so this may be out of date. If the run was killed, "verk resume" on its folder goes on, ' +
      'and "verk report" writes a report of what it saved.';
  };
  source.onmessage = show;
  source.addEventListener('end', ({ data }) => {
    hasEnded = true;
    status.textContent = 'The run has ended.' + (data === 'saved' ? ' This report is saved as report.html in its folder.' : '');
  });
}

document.addEventListener('visibilitychange', follow);
follow();
`;
