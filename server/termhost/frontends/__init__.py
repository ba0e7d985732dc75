"""The protocols. A frontend negotiates, and makes a call: a descriptor and its `TerminalInfo`."""
