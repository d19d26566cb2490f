"""Pack the sections that a reader may open into the page, within a limit on its size."""

import base64
import gzip
import json
from collections.abc import Sequence

from tailcheck._output.html.pages import templates
from tailcheck._output.html.sections import Detail, Sections
from tailcheck._records.run import Verdict

# From the fullest down. The first that fits is taken.
_DETAILS = (Detail(250, 300), Detail(40, 200), Detail(10, 100), Detail(3, 0), Detail(0, 0, False))
_SAMPLED = 25
SECTIONS_IN_A_PACK = 50


def packed(sections: Sections, verdicts: Sequence[Verdict], room: int) -> list[str]:
    """Each pack is a JSON list of sections' HTML, compressed and in base 64."""
    sampled = verdicts[:: max(1, len(verdicts) // _SAMPLED)]
    for detail in _DETAILS:
        is_last = detail == _DETAILS[-1]
        if is_last or len(_pack(sections, sampled, detail)) * len(verdicts) <= room * len(sampled):
            starts = range(0, len(verdicts), SECTIONS_IN_A_PACK)
            packs = [_pack(sections, verdicts[n : n + SECTIONS_IN_A_PACK], detail) for n in starts]
            if sum(map(len, packs)) <= room:
                break
    return packs


def _pack(sections: Sections, verdicts: Sequence[Verdict], detail: Detail) -> str:
    template = templates().get_template("section.html")
    pages = [template.render(section=sections.of(each, detail), single=False) for each in verdicts]
    return base64.b64encode(gzip.compress(json.dumps(pages).encode(), 6, mtime=0)).decode()
