import pytest

import dmmsb
from tests.io.helpers import quietly

pytest.importorskip("matplotlib")
pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")


def fitted_with(label):
    return dmmsb.DMMSB(2, random_state=0).fit(dmmsb.Network.from_edges([label, "b"], ["b", "c"]))


def test_a_label_that_no_font_can_draw_is_reported(tmp_path):
    label = "x\U00016fe4\U0001e4d0"  # of scripts that hardly any font has
    with pytest.warns(dmmsb.DataWarning, match="no font here can draw"):
        dmmsb.write_report(fitted_with(label), tmp_path / "page.html", intervals=False)
    assert "no font here can draw" in (tmp_path / "page.html").read_text("utf-8")


def test_another_font_stands_in_where_the_usual_one_fails(tmp_path):
    from dmmsb.plot.fonts import fonts_for

    label = "\u2a00\u210a"  # matplotlib's own fonts for mathematics have these
    families, undrawn = fonts_for([label, "Zoë"])
    assert (len(families) > 1, undrawn) == (True, [])
    quietly(dmmsb.write_report, fitted_with(label), tmp_path / "page.html", intervals=False)
