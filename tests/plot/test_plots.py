import numpy as np
import pytest
from numpy.testing import assert_allclose

import dmmsb
from dmmsb import InputError, analysis
from tests.planted.settings import SETTINGS, sparse_setting

matplotlib = pytest.importorskip("matplotlib")
plot = dmmsb.plot
pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
OF_A_MODEL = (
    "triangle",
    "tetrahedron",
    "stacked",
    "role_sizes",
    "flows",
    "compatibility",
    "role_graph",
    "adjacency",
)


@pytest.fixture
def ax():
    from matplotlib.figure import Figure

    return Figure(dpi=40).add_subplot()


@pytest.fixture(scope="module")
def monks():
    return dmmsb.DMMSB(3, random_state=0).fit(dmmsb.load_sampson())


@pytest.fixture(scope="module", params=["two roles, static", "twenty roles, large"])
def model(request):
    if "static" in request.param:
        return dmmsb.DirichletMMSB(2, max_iter=20, random_state=0).fit(dmmsb.load_sampson().at(1))
    network = sparse_setting(3000, 20).draw(0, 2, directed=False).network
    return dmmsb.DMMSB(20, n_init=1, max_iter=2, random_state=0).fit(network)


def words(ax):
    ax.figure.draw_without_rendering()
    return " ".join(" ".join(text.get_text().split()) for text in ax.findobj(matplotlib.text.Text))


def colours(ax):
    found = set()
    for artist in ax.findobj(lambda artist: hasattr(artist, "get_facecolor")):
        found |= set(
            map(matplotlib.colors.to_hex, matplotlib.colors.to_rgba_array(artist.get_facecolor()))
        )
    return found


@pytest.mark.parametrize("name", OF_A_MODEL)
def test_a_role_has_its_name_and_colour_everywhere(name, monks, ax):
    names = ["Loyal", "_Turks", r"$\bad{$"]
    assert getattr(plot, name)(monks, role_names=names, ax=ax) is ax
    assert all(part in words(ax) for part in ("Loyal", "_Turks", "bad{"))
    assert {colour.lower() for colour in plot.role_colours(3)} <= colours(ax)


@pytest.mark.parametrize("name", OF_A_MODEL)
def test_plots_say_when_they_choose(name, model, ax):
    said = words(getattr(plot, name)(model, ax=ax))
    expected = {
        "triangle": "a random 2,000 of 3,000 nodes; 3 of 20 roles",
        "stacked": "the 48 of 3,000 nodes",
        "adjacency": "about 10 nodes",
        "flows": "under 0.2% are left out",
    }
    assert expected.get(name, "role") in said if model.n_roles == 20 else "role 2" in said


def test_the_triangle_joins_truth_and_estimate(ax):
    drawn = SETTINGS["I"].draw(0)
    fitted = dmmsb.LNMMSB(3, random_state=0).fit(drawn.network)
    lines, _, points = plot.triangle(fitted, truth=drawn.memberships[0][:, ::-1], ax=ax).collections
    assert_allclose(points.get_offsets()[:, 1], 0.866 * fitted.memberships_[:, 2], atol=1e-9)
    assert np.linalg.norm(np.diff(lines.get_segments(), axis=1), axis=2).mean() < 0.1


def test_one_node_its_path_and_the_matrix_show_the_fit(monks, ax):
    assert_allclose(
        plot.node(monks, "Peter", ax=ax).lines[0].get_ydata(), monks.memberships_[:, 3, 0]
    )
    ax.clear()
    assert "follows Amand" in words(plot.triangle(monks, follow="Amand", ax=ax))
    ax.clear()
    assert plot.adjacency(monks, 2, ax=ax).images[0].get_array().sum() == 57
    with pytest.raises(InputError, match="unknown node"):
        plot.node(monks, "Judas", ax=ax)
    with pytest.raises(InputError, match="3 names"):
        plot.flows(monks, role_names=["a"], ax=ax)


def test_plots_of_checks_and_tables(monks, ax):
    assert_allclose(plot.convergence(monks, ax=ax).lines[0].get_ydata(), monks.history_)
    table, found = analysis.enrichment(monks, "group"), analysis.goodness_of_fit(monks, 5)
    choice = dmmsb.select_roles(
        dmmsb.LNMMSB(random_state=0), dmmsb.load_sampson().at(3), [2, 3], "bic"
    )
    for draw, expected in [
        (lambda: plot.selection(choice, ax=ax), "the choice, 3"),
        (lambda: plot.goodness_of_fit(found, ax=ax), "edges (168)"),
        (lambda: plot.goodness_of_fit(found, degrees=True, ax=ax), "in-degree"),
        (lambda: plot.enrichment(table, "role_2", most=2, ax=ax), "2 commonest of 4"),
        (lambda: plot.enrichment_over_time(table, "role_2", ax=ax), "Turks"),
    ]:
        ax.clear()
        assert expected in words(draw())


@pytest.mark.parametrize(("n_nodes", "spread"), [(80, 3), (28, 5)])
def test_long_names_of_corners_hide_no_point_and_no_label(ax, n_nodes, spread):
    network = dmmsb.simulate(n_nodes, 0.9 * np.eye(4) + 0.02, spread=spread, random_state=0).network
    names = [f"A rather long name, {k}" for k in range(4)]
    plot.tetrahedron(dmmsb.DMMSB(4, random_state=0).fit(network), role_names=names, ax=ax)
    ax.figure.draw_without_rendering()
    labels = [text.get_position() for text in ax.texts if text.get_text().isdigit()]
    points = ax.transData.transform([*ax.collections[0].get_offsets(), *labels])
    boxes = [text.get_bbox_patch() for text in ax.texts if text.get_bbox_patch()]
    assert [box.get_window_extent().count_contains(points) for box in boxes] == [0] * 4


@pytest.mark.parametrize(
    ("value", "text"), [(2e-5, "2e-5"), (0.0123, "0.012"), (99.4, "99"), (99.7, "100")]
)
def test_a_number_has_an_exponent_only_if_it_is_tiny(value, text):
    assert plot.style.brief_number(value) == text
