// The page's end of a call, which outlasts its WebSockets. call.py has the messages.

class Call {
  static CHUNK_BYTES = 4096;
  static SILENCE_MS = 50_000;
  static FIRST_PAUSE_MS = 250;
  static LONGEST_PAUSE_MS = 5000;

  #terminal; #root; #onState; #onUser;
  #socket = null;
  #timer = 0;
  #pause = Call.FIRST_PAUSE_MS;
  #ended = false;
  #received = 0;
  #name = Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) =>
    byte.toString(16).padStart(2, "0")).join("");
  #replaces;
  // The login is the browser's, and the place in it is the tab's.
  #login; #place;

  constructor(terminal, root, onState, onUser) {
    this.#terminal = terminal;
    this.#root = root;
    this.#onState = onState;
    this.#onUser = onUser;
    this.#login = new Kept("localStorage", `termhost login ${root.pathname}`);
    this.#place = new Kept("sessionStorage", `termhost terminal ${location.pathname}`);
    this.#replaces = this.#place.value;
    terminal.onResize(() => this.#send(JSON.stringify(this.#size)));
    addEventListener("online", () => this.#ended || this.#socket || this.connect());
  }

  connect() {
    this.#hangUp();
    this.#ended = false;
    // What is still to be drawn may ask questions, whose answers must not reach the next call.
    this.#terminal.write("", () => this.#socket || this.#dial());
  }

  type(bytes) {
    for (let start = 0; start < bytes.length; start += Call.CHUNK_BYTES) {
      this.#send(bytes.subarray(start, start + Call.CHUNK_BYTES));
    }
  }

  async logOut() {
    const headers = { Authorization: `Bearer ${this.#login.value}` };
    const response = await fetch(new URL("logout", this.#root), { method: "POST", headers });
    if (!response.ok) throw new Error(await response.text());
    this.#login.value = "";
    this.connect();
  }

  get #size() {
    return { lines: this.#terminal.rows, columns: this.#terminal.cols };
  }

  #dial() {
    const address = new URL("call", this.#root);
    address.protocol = address.protocol.replace("http", "ws");
    const socket = (this.#socket = new WebSocket(address));
    const token = this.#login.value;
    socket.binaryType = "arraybuffer";
    socket.onopen = () => {
      socket.send(JSON.stringify({
        ...this.#size,
        link: location.pathname.slice(this.#root.pathname.length),
        token,
        terminal: this.#name,
        received: this.#received,
        replaces: this.#replaces,
      }));
      this.#onState("open", "Connected");
    };
    socket.onmessage = ({ data }) => {
      this.#after(Call.SILENCE_MS, () => this.#retry());
      if (typeof data === "string") this.#obey(JSON.parse(data), token);
      else this.#draw(new Uint8Array(data));
    };
    socket.onclose = () => this.#retry();
    this.#after(Call.SILENCE_MS, () => this.#retry());
  }

  #draw(bytes) {
    if (!this.#received) this.#place.value = this.#name;
    this.#pause = Call.FIRST_PAUSE_MS;
    this.#received += bytes.length;
    this.#terminal.write(bytes);
  }

  #obey(news, offered) {
    if (news.reset) {
      this.#name = news.reset;
      this.#received = 0;
      this.#terminal.write("\x1bc\x1b[?25h\x1b]2;\x07");
    }
    if (news.token) this.#login.value = news.token;
    // Another tab may have logged in since this one's token was read.
    if (news.user === null && this.#login.value === offered) this.#login.value = "";
    if ("user" in news) this.#onUser(news.user);
    if ("end" in news) {
      this.#hangUp();
      this.#ended = true;
      this.#onState("ended", news.end || "Disconnected");
    }
  }

  #retry() {
    this.#hangUp();
    this.#onState("waiting", "Connection lost. Reconnecting…");
    this.#after(this.#pause * (0.5 + Math.random()), () => this.connect());
    this.#pause = Math.min(2 * this.#pause, Call.LONGEST_PAUSE_MS);
  }

  #hangUp() {
    clearTimeout(this.#timer);
    if (!this.#socket) return;
    this.#socket.onopen = this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
    this.#socket = null;
  }

  #after(milliseconds, action) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(action, milliseconds);
  }

  #send(message) {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(message);
  }
}

// A string in the browser's storage. Where that is blocked, it lasts as long as the page.
class Kept {
  #area; #key;
  #unsaved = null;

  constructor(area, key) {
    this.#area = area;
    this.#key = key;
  }

  get value() {
    try {
      return this.#unsaved ?? window[this.#area].getItem(this.#key) ?? "";
    } catch {
      return "";
    }
  }

  set value(text) {
    try {
      window[this.#area].setItem(this.#key, text);
    } catch {
      this.#unsaved = text;
    }
  }
}
