"""The shapes of terminals' answers to queries.

An answer can come late, after the type has been settled as something else, so these apply to
every entry. Each opens like an Alt key (`ESC ]`, `ESC P`, `ESC /`), so they are kept narrow.
Two shapes can also be typed, and whether they are answers depends on what was asked.
"""

import re

MAX_STRING = 1024
"""The most bytes in the body of an OSC or DCS answer. Anything longer is taken as typing."""

_BODY = rb"[^\0-\x1f\x7f]{0,%d}" % MAX_STRING

REPLY = re.compile(
    rb"""(?:\x1b\[|\x9b) (?: [?>=] [\d;]{0,128} [ -/]? [@-~]    # DA, DECRPM, private reports
                           | [\d;]{1,128} [Rcntx]               # CPR, DSR, window reports
                           | \d{1,5} ; \d \$y )                 # DECRPM of an ANSI mode
       | \x1b\] \d{1,4} ; %b (?: \x07 | \x1b\\ )                # OSC
       | \x1bP \d{0,5} [!$+>=] %b \x1b\\                        # DCS
       | \x1b/ [ACHJKLZ]                                        # the VT52 family's identify
    """
    % (_BODY, _BODY),
    re.VERBOSE,
)

AMBIGUOUS = re.compile(rb"\x1b/.|(?:\x1b\[|\x9b)1;(?:[2-9]|1[0-6])R")
"""Alt-/ and a capital; and F3 with modifiers, which reads as a cursor report from line 1."""

UNFINISHED = re.compile(
    rb"""\x1b /?
       | (?:\x1b\[|\x9b) (?: [?>=] [\d;]{0,128} [ -/]? | [\d;]{0,128} | \d{1,5} ; \d \$ )
       | \x1b\] (?: \d{0,4} | \d{1,4} ; %b \x1b? )
       | \x1bP \d{0,5} (?: [!$+>=] %b \x1b? )?
    """
    % (_BODY, _BODY),
    re.VERBOSE,
)

UNMISTAKABLE = re.compile(rb"\x1b(?:\[(?:[?>=<]|\d+;)|\][\d;]+rgb|P(?:\d[$+]r|[>!]\|))")
"""Openings that nobody types between two timeouts: the rest is awaited however late it is."""
