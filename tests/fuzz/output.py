"""What an app might write, by mistake or on purpose."""

WIDE = "漢字テ한😀"
MARKS = "\u0301\u0308\u0e31\u200d\ufe0f\ufe0e\u20e3\u1161\U000e0100"
CLUSTERS = ("👩‍👩‍👧", "🇳🇴", "☺\ufe0f", "👍🏽", "\u1100\u1100", "\u0600", "क्षि", "\U0010eeee")
MODES = (1, 4, 5, 6, 7, 25, 45, 47, 69, 1045, 1047, 1048, 1049, 2026, 2027, 2048)
HARMLESS_MODES = (1, 5, 9, 12, 66, 1002, 1004, 1006, 2004)
ESCAPES = ("7", "8", "D", "E", "M", "H", "c", "#8", "(0", "(B", "V", "W", "N", "6", "9")
FINALS = (*"@ABCDEFGHIJKLMPSTXZ`adefghlmnrstu", '"q', " q", "!p", "$p", "$}", " @", "'}", "$x")
EXTREMES = (0, 1, 2, 255, 256, 32767, 32768, 65535, 65536, 2**32, 10**30)


class Ordinary:
    """Output that stays within every limit, which the guard must therefore leave as it is."""

    def __init__(self, rng, size):
        self.rng, self.size = rng, size
        kinds = self.kinds()
        # Each case has few kinds, so that their combinations go deep.
        self._chosen = [self.text, *rng.choices(kinds, k=rng.randint(2, 9))]

    def kinds(self):
        return [self.text, self.control, self.pen, self.link, self.move, self.repeat, self.string]

    def some(self, count):
        return b"".join(self.rng.choice(self._chosen)() for _ in range(count))

    def number(self):
        return self.rng.randint(0, self.rng.choice([3, *self.size]))

    def text(self):
        rng = self.rng
        return "".join(rng.choices("ab m8]é─“ě" + MARKS[:3], k=rng.randint(1, 12))).encode()

    def control(self):
        return self.rng.choice([b"\r\n", b"\t", b"\b", b"\v", b"\a", b"\x1bM", b"\x1b7", b"\x1b[J"])

    def pen(self):
        rng = self.rng
        rgb = f"{rng.choice([38, 48])};2;" + ";".join(map(str, rng.randbytes(3)))
        return f"\x1b[{rng.choice([rgb, rgb, '', '4:3', rng.randrange(108)])}m".encode()

    def link(self):
        rng = self.rng
        address = rng.choice(["", f"http://b/{rng.randrange(10**6)}"])
        name = rng.choice(["", "id=b"]) if address else ""
        return f"\x1b]8;{name};{address}".encode() + rng.choice([b"\a", b"\x1b\\"])

    def move(self):
        final = self.rng.choice("@ABCDGHKLMPSTXdrn")
        numbers = (self.number() for _ in range(2 if final in "Hr" else 1))
        return f"\x1b[{';'.join(map(str, numbers))}{final}".encode()

    def repeat(self):
        count = min(self.number(), self.size[0] * self.size[1])
        # Many long repeats would be more text than one link may have.
        return b"\x1b[%db" % count + b"\x1b]8;;\a" * (count > 16)

    def string(self):
        return self.rng.choice(
            [b"\x1b]0;5b \xc4\x9b12b\a", b"\x1bP+q62\x1b\\", b"\x1b_Gb=1;12b\x1b\\", b"\x1b[?1049h"]
        )


class Hostile(Ordinary):
    def kinds(self):
        return [
            *super().kinds(),
            *(self.wide, self.cluster, self.mode, self.margins, self.sequence, self.escape),
            *(self.wide, self.mode, self.long_link, self.disguised, self.noise, self.fill),
            self.cluster_in_corner,
        ]

    def number(self):
        return self.rng.choice(EXTREMES) if self.rng.random() < 0.2 else super().number()

    def repeat(self):
        return b"\x1b[%db" % self.number()

    def wide(self):
        return (self.rng.choice(WIDE) * self.rng.randint(1, self.size[1])).encode()

    def cluster(self):
        rng = self.rng
        marks = rng.choices(MARKS, k=rng.choice([0, 1, 3, 70]))
        return "".join([rng.choice([*CLUSTERS, "e", "漢"]), *marks]).encode()

    def cluster_in_corner(self):
        region = b"\x1b[;%dr" % self.number()
        return b"\x1b[?2027h%s\x1b[%d;%dH" % (region, *self.size) + self.cluster() + self.cluster()

    def mode(self):
        rng = self.rng
        modes = ";".join(map(str, rng.choices([*MODES, "40;3"], k=rng.randint(1, 2))))
        return f"\x1b[{rng.choice(['?', '?', '?', ''])}{modes}{rng.choice('hhhllsr')}".encode()

    def margins(self):
        return b"\x1b[?69h\x1b[%d;%ds" % (self.number(), self.number())

    def sequence(self):
        rng = self.rng
        numbers = (self.number() for _ in range(rng.choice([0, 1, 1, 1, 2, 2, 30])))
        parameters = rng.choice(";;;:").join(map(str, numbers))
        return f"\x1b[{rng.choice(['', '', '', '?', '>'])}{parameters}{rng.choice(FINALS)}".encode()

    def escape(self):
        rng = self.rng
        prompt = f"]133;{rng.choice('ABCDLP')}\a"
        return f"\x1b{rng.choice([*ESCAPES, prompt, ']4;1;#123456', ']104'])}".encode()

    def long_link(self):
        rng = self.rng
        return b"\x1b]8;;h:%d%s\a" % (rng.randrange(10**9), b"x" * rng.choice([0, 300, 2000, 9000]))

    def disguised(self):
        """A link or a repeat that a simple search would miss."""
        rng = self.rng
        sequence = bytearray(rng.choice([self.long_link, self.repeat])())
        if rng.random() < 0.3:
            sequence[1:2] = rng.choice([b"", b"[1", b"#"]) + bytes([sequence[1] + 0x40])
        for _ in range(rng.randint(0, 2)):
            filler = rng.choice([b"\0", b"\x7f", b"\n", b"\xff", b"0", b"\x1c"])
            at = rng.randint(1, 3)
            sequence[at:at] = filler * rng.choice([1, 40])
        return bytes(sequence)

    def noise(self):
        return self.rng.randbytes(self.rng.randint(1, 20))

    def fill(self):
        """Enough of one thing to reach a limit, if the screen is large."""
        rng = self.rng
        unit = rng.choice([self.pen, self.long_link, self.link, self.cluster, self.text])
        cells = rng.randint(1, min(self.size[0] * self.size[1], 3000))
        variety = b"".join(unit()[:400] + b"\ax" for _ in range(min(cells, 300)))
        return variety * (1 + cells // 300)


class Door(Hostile):
    """Adds what only ANSI-BBS has."""

    def kinds(self):
        return [*super().kinds(), *(self.art, self.tune, self.sauce, self.own_sequence) * 3]

    def art(self):
        rng = self.rng
        return bytes(rng.choices(b"\xb0\xdb\xc4\x01\x0e\x7f\xff \t\f", k=rng.randint(1, 200)))

    def tune(self):
        rng = self.rng
        notes = b"T120 L8 C#"[: rng.randrange(11)] * rng.choice([1, 102, 103])
        return b"\x1b[" + rng.choice([b"M", b"N", b"|"]) + notes + rng.choice([b"\x0e", b""])

    def sauce(self):
        rng = self.rng
        comments = rng.choice([b"", b"COMNT" + b"c" * rng.choice([63, 64, 128])])
        fields = bytes(rng.choices(b" \0\0\1P\r\n\xff", k=rng.choice([121, 121, 100, 5])))
        return b"\x1a" + comments + b"SAUCE00" + fields

    def own_sequence(self):
        rng = self.rng
        color = b"%d;%d;%d;%dt" % (rng.randrange(2), self.number(), self.number(), self.number())
        return b"\x1b[" + rng.choice([color, b"255n", b"=7l", b"?7h", b"?33h", b"s", b"u", b"2J"])


def cut(rng, data):
    """`data` as reads might divide it."""
    longest, at = rng.choice([1, 7, 100, 4096]) if len(data) < 5000 else 4096, 0
    while at < len(data):
        yield data[at : (at := at + rng.randint(1, longest))]
