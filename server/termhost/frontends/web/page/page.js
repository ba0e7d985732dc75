// The terminal and the controls around it. It is served after xterm.js and call.js, as one file.

const WIDE_ENOUGH = 80; // Columns. Many programs need as many, so a phone starts with small text.
const [SMALLEST_FONT, USUAL_FONT, LARGEST_FONT] = [6, 16, 40];
const ARROWS = { Up: "A", Down: "B", Right: "C", Left: "D" };
const KEYS = { Escape: "\x1b", Tab: "\t", Menu: "\x1c" };

const element = (id) => document.getElementById(id);
const chosenFont = new Kept("localStorage", "termhost font size");
const fitter = new FitAddon.FitAddon();
const terminal = new Terminal({
  allowProposedApi: true,
  fontFamily: 'ui-monospace, Menlo, Consolas, "DejaVu Sans Mono", "Liberation Mono", monospace',
  scrollback: 10_000,
  macOptionClickForcesSelection: true,
  overviewRuler: { width: 6 }, // It sets the scroll bar's width.
  windowOptions: { pushTitle: true, popTitle: true },
  theme: { background: "#101216", foreground: "#dde2ea", overviewRulerBorder: "#101216" },
  // An app chooses both a link's text and its address, so the address is shown first.
  linkHandler: { activate: (_, url) => confirm(`Open this address?\n\n${url}`) && openLink(url) },
});
const call = new Call(terminal, new URL(".", document.currentScript.src), showState, showUser);

function showState(state, words) {
  document.body.dataset.state = state;
  element("status").textContent = words;
  element("again").hidden = state !== "ended";
}

function showUser(name) {
  element("user").textContent = name ?? "";
  element("logout").hidden = !name;
}

function complain(words) {
  element("status").textContent = words;
}

function openLink(url) {
  if (/^https?:\/\//i.test(url)) open(url, "_blank", "noopener,noreferrer");
}

function fit() {
  // A phone's keyboard covers the window, and shrinks only this viewport.
  document.body.style.height = `${Math.round(visualViewport.height * visualViewport.scale)}px`;
  const chosen = Number(chosenFont.value);
  let size = (terminal.options.fontSize = chosen || USUAL_FONT);
  while (!chosen && size > SMALLEST_FONT && fitter.proposeDimensions()?.cols < WIDE_ENOUGH) {
    terminal.options.fontSize = size -= size > 10 ? 1 : 0.25;
  }
  fitter.fit();
}

function zoom(step) {
  const size = Math.round(terminal.options.fontSize) + step;
  chosenFont.value = Math.min(LARGEST_FONT, Math.max(SMALLEST_FONT, size));
  fit();
}

// Whether the Ctrl button was down. It holds for one key.
function takeCtrl() {
  const wasDown = element("ctrl").getAttribute("aria-pressed") === "true";
  element("ctrl").setAttribute("aria-pressed", false);
  return wasDown;
}

function type(text) {
  if (text.length === 1 && takeCtrl() && /[ @-~]/.test(text)) {
    text = String.fromCharCode(text.charCodeAt(0) & 0x1f);
  }
  call.type(new TextEncoder().encode(text));
}

function press(key) {
  if (key in KEYS) return terminal.input(KEYS[key]);
  const start = takeCtrl() ? "[1;5" : terminal.modes.applicationCursorKeysMode ? "O" : "[";
  terminal.input(`\x1b${start}${ARROWS[key]}`);
}

// False leaves a key to the browser. Ctrl-C and Ctrl-V are the app's, but for copying a selection.
function isForApp(event) {
  const key = event.ctrlKey && !event.altKey && event.key.toLowerCase();
  if (key === "c" && (event.shiftKey || terminal.hasSelection())) {
    event.preventDefault();
    if (event.type === "keydown") document.execCommand("copy");
    terminal.clearSelection();
    return false;
  }
  return !(key === "v" && event.shiftKey);
}

// OSC 52, which the server passes on only from an app with `clipboard = true`.
function copyForApp(request) {
  try {
    const bytes = Uint8Array.from(atob(request.split(";")[1]), (each) => each.charCodeAt(0));
    navigator.clipboard.writeText(new TextDecoder().decode(bytes)).catch(() => {});
  } catch {
    // It was no text, or the page is not on HTTPS.
  }
  return true;
}

async function paste() {
  try {
    terminal.paste(await navigator.clipboard.readText());
  } catch {
    terminal.paste(prompt("Paste here:") ?? "");
  }
}

function scrollByTouch(area) {
  let from = 0;
  area.addEventListener("touchstart", ({ touches, target }) => {
    from = touches[0].clientY;
    // On the target itself, which goes on getting the moves after a redraw has replaced it.
    target.addEventListener("touchmove", follow, { passive: true });
  }, { passive: true });
  function follow({ touches }) {
    const lineHeight = area.clientHeight / terminal.rows;
    const lines = Math.trunc((from - touches[0].clientY) / lineHeight);
    from -= lines * lineHeight;
    if (touches.length === 1) terminal.scrollLines(lines);
  }
}

terminal.loadAddon(fitter);
terminal.loadAddon(new Unicode11Addon.Unicode11Addon());
terminal.loadAddon(new WebLinksAddon.WebLinksAddon((_, url) => openLink(url)));
terminal.unicode.activeVersion = "11";
terminal.parser.registerOscHandler(52, copyForApp);
terminal.attachCustomKeyEventHandler(isForApp);
terminal.onData(type);
terminal.onBinary((text) => call.type(Uint8Array.from(text, (each) => each.charCodeAt(0))));
terminal.onTitleChange((title) => (document.title = title || "termhost"));
terminal.open(element("screen"));
scrollByTouch(element("screen"));

for (const button of document.querySelectorAll("button")) {
  // The terminal keeps the focus, and so a phone keeps its keyboard.
  button.addEventListener("mousedown", (event) => event.preventDefault());
  if (button.dataset.key) button.onclick = () => press(button.dataset.key);
}
element("ctrl").onclick = () => element("ctrl").setAttribute("aria-pressed", !takeCtrl());
element("paste").onclick = paste;
element("smaller").onclick = () => zoom(-1);
element("larger").onclick = () => zoom(1);
element("again").onclick = () => call.connect();
element("logout").onclick = () => call.logOut().catch(() => complain("Could not log out."));
visualViewport.addEventListener("resize", fit);

fit();
terminal.focus();
showState("connecting", "Connecting…");
call.connect();
