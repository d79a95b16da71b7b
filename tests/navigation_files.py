"""Made-up navigation data round one airport, with places given in NM east and north of its threshold.

            NORTH (0, 70)
              |
            NOVEM (0, 42)          The runway 18 starts at (0, 0), and the variation is 10 degrees east.
              |                    NORTH1 goes on by an approach. WESTY2 and OLDIE1 merge at WHISK,
WFARR . WHISK IAFIX (0, 14)        and end in vectors. EASTY1 only serves the runway 36.
WSOUT '   \\   |
        DWIND T
"""

import json

import numpy as np

from odesta.geometry.projection import Projection

PLANE = Projection((47.0, -122.0))
FIXES = {
    "NORTH": (0, 70),
    "NOVEM": (0, 42),
    "IAFIX": (0, 14),
    "FAFIX": (0, 5),
    "WFARR": (-200, 10),
    "WMIDL": (-90, 10),
    "WSOUT": (-70, -30),
    "WHISK": (-38, 0),
    "DWIND": (-6, 0),
    "EASTY": (40, 0),
    "DEPRT": (6, -12),
    "EXITT": (50, -50),
    "CENTR": (5, -5),
    "ARCIN": (0, -5),
    "ARCEX": (5, -10),
}


def latlon(x, y):
    return PLANE.to_written(np.array([[x, y]], float))[0, ::-1].tolist()


def position(x, y):
    text = ""
    for degrees, letters, width in zip(latlon(x, y), ("NS", "EW"), (2, 3), strict=True):
        minutes, hundredths = divmod(round(abs(degrees) * 360_000), 6000)
        text += f"{letters[degrees < 0]}{minutes // 60:0{width}}{minutes % 60:02}{hundredths:04}"
    return text


def record(**fields):
    """Return a record. The keyword c14 puts a field at column 14."""
    line = list("SUSA".ljust(123) + "000012604")
    for column, text in fields.items():
        line[int(column[1:]) - 1 : int(column[1:]) - 1 + len(text)] = text
    return "".join(line)


def procedure(section, name, kind, transition, *legs, code="KSEA"):
    """Return a procedure's records. A leg is a terminator, a fix, and perhaps more fields."""
    return [
        record(
            c5="P",
            c7=code,
            c11="K1",
            c13=section,
            c14=name,
            c20=kind,
            c21=transition,
            c27=f"{n:02}0",
            c39="0",
            c48=terminator,
            **({"c30": fix, "c35": "K1EA"} if fix else {}),
            **(more[0] if more else {}),
        )
        for n, (terminator, fix, *more) in enumerate(legs, 1)
    ]


def airport(code="KSEA", x=0):
    place = {"c5": "P", "c7": code, "c11": "K1", "c22": "0"}
    return [
        record(**place, c13="A", c33=position(x, -1), c52="E0100", c57="00400"),
        record(
            **place, c13="G", c14="RW18", c23="10114", c28="1700", c33=position(x, 0), c67="00400", c72="1000"
        ),
        record(**place, c13="G", c14="RW36", c23="10114", c28="3500", c33=position(x, -1.5), c67="00380"),
    ]


def square(section, name, west, south, size, **more):
    corners = [(west, south), (west + size, south), (west + size, south + size), (west, south + size)]
    return [
        record(
            c5=section,
            c7="K1",
            c20="A",
            c21=f"00{n}00",
            c31="GE" if n == 4 else "G",
            c33=position(*at),
            **more,
        )[:81]
        + record(**({"c82": "GND  A09000M", "c94": name} if n == 1 else {}))[81:]
        for n, at in enumerate(corners, 1)
    ]


def arinc_lines():
    vectors = ("FM", "DWIND", {"c71": "3500"})
    return [
        "HDR01FAACIFP18      001P013200000002604  25-MAR-2026".ljust(132),
        record(
            c5="EA", c7="ENRT", c14="NOVEM", c20="K2", c22="0", c33=position(300, 300)
        ),  # another region's
        *(record(c5="EA", c7="ENRT", c14=n, c20="K1", c22="0", c33=position(*at)) for n, at in FIXES.items()),
        record(c5="D", c14="VOR", c20="K1", c22="0", c33=position(0, 0), c75="E0200"),
        *airport(),
        *procedure(
            "E",
            "NORTH1",
            "5",
            "ALL",
            ("IF", "NORTH", {"c83": "- FL150"}),
            ("TF", "NOVEM"),
            ("TF", "IAFIX", {"c83": "+ 04000"}),
        ),
        *procedure("E", "WESTY2", "4", "WFARR", ("IF", "WFARR"), ("TF", "WMIDL"), ("TF", "WHISK")),
        *procedure(
            "E", "WESTY2", "6", "RW18B", ("IF", "WHISK", {"c83": "B 1300011000"}), ("TF", "DWIND"), vectors
        ),
        *procedure("E", "OLDIE1", "2", "ALL", ("IF", "WSOUT"), ("TF", "WHISK")),
        *procedure("E", "EASTY1", "6", "RW36", ("IF", "EASTY"), ("TF", "DEPRT")),
        *procedure("F", "I18", "A", "IAFIX", ("IF", "IAFIX"), ("TF", "FAFIX")),
        *procedure("F", "I18", "I", "", ("IF", "FAFIX"), ("CF", "", {"c43": "M"}), ("TF", "EXITT")),
        *procedure(
            "D",
            "DEPRT3",
            "4",
            "RW18",
            ("VA", "", {"c71": "1700", "c83": "+ 01250"}),
            ("DF", "DEPRT", {"c83": "+ 07000"}),
        ),
        *procedure("D", "DEPRT3", "6", "EXITT", ("IF", "DEPRT"), ("TF", "EXITT", {"c83": "+ 15000"})),
        *square("UC", "MADE-UP AREA A", -36, -36, 72, c9="T", c10="KSEA"),
        *square("UR", "R-1", 15, 15, 5, c9="R", c10="1"),
        *square("UR", "R-2", -2, 25, 4, c9="R", c10="2"),
        *square("UR", "SOME MOA", 15, -5, 5, c9="M", c10="SOME"),
    ]


def arinc_file(folder, lines=None, name="FAACIFP18"):
    (folder / name).write_text("\n".join(lines or arinc_lines()) + "\n")
    return folder / name


def openscope_data():
    def pair(x, y):
        latitude, longitude = latlon(x, y)
        return [
            f"N{latitude:.0f}d0m0" if (x, y) == (0, 0) else f"N{latitude}",
            f"W{-longitude // 1:.0f}d{-longitude % 1 * 60:.7f}",
        ]

    return {
        "icao": "ksea",
        "magnetic_north": 10,
        "position": [*pair(0, -1), "120m"],
        "airspace": [
            {"ceiling": 150, "poly": [pair(x, y) for x, y in ((-40, -40), (40, -40), (40, 40), (-40, 40))]}
        ],
        "fixes": {name: pair(*at) for name, at in (FIXES | {"_BEND": (-20, 2)}).items()},
        "runways": [{"name": ["18", "36"], "end": [[*pair(0, 0), "400ft"], pair(0, -1.5)]}],
        "stars": {
            "WESTY2": {
                "entryPoints": {"WMIDL": ["WMIDL"]},
                "body": [["^WHISK", "A110+|A130-|S250"], "_BEND"],
                "rwy": {"KSEA18": ["@DWIND", "#350"]},
            }
        },
        "sids": {
            "DEPRT3": {"rwy": {"18": []}, "body": [["DEPRT", "A40+"]], "exitPoints": {"EXITT": ["EXITT"]}}
        },
    }


def openscope_file(folder, data=None):
    (folder / "ksea.json").write_text(json.dumps(data or openscope_data()))
    return folder / "ksea.json"
