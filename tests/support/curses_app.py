"""A curses program that shows a little of everything, and names each event it gets."""

import curses
import locale


def draw(screen, events):
    lines, columns = screen.getmaxyx()
    screen.erase()
    screen.box()
    screen.addstr(0, 2, f" {columns}x{lines} ", curses.A_BOLD)
    for color in range(1, 64):
        screen.addstr(1, color, "#", curses.color_pair(color))
    looks = curses.A_BOLD, curses.A_UNDERLINE, curses.A_REVERSE, curses.A_BLINK, curses.A_ITALIC
    for number, look in enumerate(looks):
        screen.addstr(2, 2 + 6 * number, "look", look | curses.color_pair(number))
    screen.addstr(3, 2, "wide 日本語 한글, combining e\u0301 a\u0308\u0323, plain é ß → end")
    screen.hline(4, 1, curses.ACS_HLINE, columns - 2)
    screen.addch(4, 0, curses.ACS_LTEE)
    for number, event in enumerate(events[6 - lines :]):
        screen.addstr(5 + number, 2, event)


def main(screen):
    curses.mousemask(curses.ALL_MOUSE_EVENTS)
    curses.mouseinterval(0)
    for color in range(1, 64):
        curses.init_pair(color, color * 4, 255 - color if color % 3 else color % 16)
    events = []
    while True:
        draw(screen, events)
        key = screen.get_wch()
        if key == curses.KEY_MOUSE:
            events.append(f"mouse {curses.getmouse()[1:]}")
        else:
            events.append(ascii(key) if isinstance(key, str) else curses.keyname(key).decode())


if __name__ == "__main__":
    locale.setlocale(locale.LC_ALL, "")
    curses.wrapper(main)
