"""Does the painter come out right on every terminal type, in no more bytes than ncurses?

`reference` is a terminal that knows nothing but one terminfo entry. Real ncurses paints the
`scenes` on it first: where that comes out right, the type is trusted, and curterm must come out
right too. `python -m tests.conformance [TYPE…]` runs the whole database, or the types named.
"""
