/** Runs in the live page. It listens only while the page can be seen, so a tab left behind costs the run nothing. */
export const LIVE_SCRIPT = `
const main = document.querySelector('main');
const status = document.createElement('p');
status.className = 'note';
status.setAttribute('role', 'status');
main.before(status);
let source;

function show({ data }) {
  const opened = new Map([...main.querySelectorAll('details')].map((item) => [item.firstChild.textContent, item.open]));
  const scrolled = [...main.querySelectorAll('.scroll, pre')].map((item) => [item.scrollLeft, item.scrollTop]);
  main.innerHTML = JSON.parse(data);
  for (const item of main.querySelectorAll('details')) item.open = opened.get(item.firstChild.textContent) ?? false;
  main.querySelectorAll('.scroll, pre').forEach((item, index) => item.scrollTo(...(scrolled[index] ?? [0, 0])));
}

function follow() {
  source?.close();
  if (document.hidden) return;
  source = new EventSource('events');
  source.onopen = () => (status.textContent = 'Live: this page follows the run.');
  source.onerror = () => (status.textContent = 'Not connected, so this may be out of date. See report.html in the run folder.');
  source.onmessage = show;
  source.addEventListener('end', () => {
    source.close();
    document.removeEventListener('visibilitychange', follow);
    status.textContent = 'The run has ended. This report is saved as report.html in its folder.';
  });
}

document.addEventListener('visibilitychange', follow);
follow();
`;
