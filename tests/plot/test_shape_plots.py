"""Plots of two-mode networks, and of several relations."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dmmsb
from dmmsb import InputError, analysis
from dmmsb.selection import RoleSelection
from tests.plot import shapes
from tests.plot.test_plots import colours, words

figure = pytest.importorskip("matplotlib.figure")
to_hex = pytest.importorskip("matplotlib.colors").to_hex
plot = dmmsb.plot
NAMES = ["young", "old", "books", "toys", "tools"]
COLOURS = [colour.lower() for colour in plot.role_colours(5)]
OF_NODES = "triangle", "tetrahedron", "stacked", "role_sizes", "flows"
OF_LINKS = "compatibility", "role_graph", "adjacency"


@pytest.fixture
def ax():
    return figure.Figure(dpi=40).add_subplot()


def ticks(labels):
    return [label.get_text() for label in labels]


@pytest.mark.parametrize("name", OF_NODES)
@pytest.mark.parametrize(("side", "own"), [("source", slice(2)), ("target", slice(2, 5))])
def test_a_side_has_its_own_names_and_colours(name, side, own, ax):
    said = words(getattr(plot, name)(shapes.shoppers(), side=side, role_names=NAMES, ax=ax))
    assert [one for one in NAMES if one in said] == NAMES[own]
    assert [one for one in COLOURS if one in colours(ax)] == COLOURS[own]
    assert side in said


def test_a_node_is_found_on_the_side_named(ax):
    model = shapes.shoppers()
    plot.node(model, 7, side="target", ax=ax)
    assert ax.get_title("left") == "item 7"
    assert_allclose([line.get_ydata() for line in ax.lines], model.target_memberships_[:, 7].T)
    with pytest.raises(InputError, match="item 7"):
        plot.node(model, "item 7", ax=ax)


def test_the_heat_map_is_a_rectangle(ax):
    plot.compatibility(shapes.shoppers(), ax=ax)
    assert_allclose(ax.images[0].get_array(), shapes.shoppers().compatibility_)
    assert ticks(ax.get_yticklabels()) == ["role 1", "role 2"]
    assert ticks(ax.get_xticklabels()) == ["target role 1", "target role 2", "target role 3"]


def test_sources_and_targets_are_each_sorted_by_their_own_roles(ax):
    model = shapes.shoppers()
    rows, columns = (
        np.lexsort((-shares[1].max(axis=1), shares[1].argmax(axis=1)))
        for shares in (model.memberships_, model.target_memberships_)
    )
    expected = model.network_.adjacency(1).toarray()[np.ix_(rows, columns)]
    assert_array_equal(plot.adjacency(model, 1, ax=ax).images[0].get_array(), expected)


def test_the_graph_has_two_columns_and_leaves_no_role_unlinked(ax):
    model = shapes.shoppers()
    plot.role_graph(model, ax=ax)
    role_at = {tuple(disc.center): COLOURS.index(to_hex(disc.get_fc())) for disc in ax.patches}
    assert {k for (x, _), k in role_at.items() if x < 0} == {0, 1}
    widths = {
        tuple(role_at[tuple(end)] for end in one.get_xydata()): one.get_lw() for one in ax.lines
    }
    assert set(np.ravel(list(widths))) == set(range(5))
    assert sorted(widths, key=widths.get) == sorted(
        widths, key=lambda link: model.compatibility_[link[0], link[1] - 2]
    )


def test_nodes_that_pass_are_drawn_at_their_own_time(ax):
    model = shapes.bills()
    assert "at time 1, its only one" in words(plot.node(model, "bill 1-3", side="target", ax=ax))
    shares = model.target_memberships_[1, list(model.network_.target_nodes).index("bill 1-3")]
    assert_allclose([line.get_ydata()[0] for line in ax.lines], shares)
    bars = plot.stacked(model, ["bill 1-3"], side="target", ax=ax).collections[-1].get_paths()
    assert_allclose([bar.get_extents().height for bar in bars], 0.7 * shares)


def test_relations_lie_side_by_side_each_on_its_own_scale(ax):
    model = shapes.colleagues()
    assert "own scale" in words(plot.compatibility(model, ax=ax))
    for image, B in zip(ax.images, model.compatibility_, strict=True):
        assert_allclose(image.get_array(), B)
        assert image.norm.vmax == pytest.approx(B.max())
    assert ax.images[0].get_extent()[1] < ax.images[1].get_extent()[0]


@pytest.mark.parametrize("name", OF_LINKS)
@pytest.mark.parametrize("layer", [None, "buys", "returns"])
def test_a_plot_of_links_names_the_relations_in_it(name, layer, ax):
    said = words(getattr(plot, name)(shapes.with_everything(), layer=layer, ax=ax))
    assert ("buys" in said, "returns" in said) == (layer != "returns", layer != "buys")


def test_edges_are_shown_when_all_relations_were_recorded(ax):
    model = shapes.colleagues()
    assert "at time 1" in words(plot.adjacency(model, ax=ax))
    expected = [model.network_.adjacency(1, layer=name).sum() for name in model.network_.layers]
    assert [image.get_array().sum() for image in ax.images] == expected
    assert "not recorded" in words(plot.adjacency(model, 2, ax=ax))


def test_of_many_relations_the_busiest_are_shown(ax):
    said = words(plot.compatibility(shapes.many_relations(), ax=ax))
    assert ("the 12 of 14 relations" in said, "kind 0" in said, len(ax.images)) == (True, False, 12)


def test_selection_among_pairs(ax):
    scores = pd.DataFrame({"n_roles": [(3, 4), 2, (2, 10), (2, 3)], "score": [4.0, 1, 3, 2]})
    plot.selection(RoleSelection((2, 10), None, "bic", scores), ax=ax)
    assert ticks(ax.get_xticklabels()) == ["2, 2", "2, 3", "2, 10", "3, 4"]
    assert [list(line.get_ydata()) for line in ax.lines] == [[1, 2, 3], [4]]
    assert ax.collections[-1].get_offsets().tolist() == [[2, 3]]


def test_goodness_of_fit_by_relation(ax):
    found = analysis.goodness_of_fit(shapes.with_everything(), 3)
    edges = found.statistics.query("statistic == 'edges'")
    plot.goodness_of_fit(found, ax=ax)
    assert ticks(ax.get_yticklabels())[:-3:-1] == [
        f"edges in {row.layer} ({row.observed:,.0f})" for row in edges.itertuples()
    ]
    assert_allclose(ax.collections[-1].get_offsets()[:-3:-1, 0], edges["mean"] / edges["observed"])
    ax.clear()
    plot.goodness_of_fit(found, degrees=True, ax=ax)
    assert len({(line.get_color(), line.get_ls()) for line in ax.lines}) == 4
    ax.clear()
    plot.goodness_of_fit(found, degrees=True, layer="returns", ax=ax)
    assert [line.get_label() for line in ax.lines] == ["source degree", "target degree"]
    own = found.degrees.query("layer == 'returns' and side == 'source'")
    assert ax.lines[0].get_ydata()[0] == own["observed"].iloc[1]
    with pytest.raises(InputError, match="choose from buys, returns"):
        plot.goodness_of_fit(found, layer="sells", ax=ax)


def test_coefficients_of_both_sides_and_each_relation(ax):
    plot.coefficients(shapes.with_everything(), role_names=NAMES, ax=ax)
    labels = [(label.split()[0], label.split(" → ")[1]) for label in ticks(ax.get_yticklabels())]
    assert labels == [
        *(("age", name) for name in NAMES[:2]),
        *(("price", name) for name in NAMES[2:]),
        *(
            (term, f"ties in {name}")
            for term in ("distance", "advert")
            for name in ("buys", "returns")
        ),
    ]
    ax.clear()
    assert (
        plot.attribute_effect(shapes.with_everything(), side="target", ax=ax).get_xlabel()
        == "price"
    )
    assert [line.get_color().lower() for line in ax.lines] == COLOURS[2:]


@pytest.mark.parametrize(
    ("name", "model", "options", "message"),
    [
        *((name, shapes.colleagues, {"side": "target"}, "two-mode") for name in OF_NODES),
        *((name, shapes.shoppers, {"layer": "buys"}, "several relations") for name in OF_LINKS),
        ("compatibility", shapes.colleagues, {"layer": "buys"}, "buys"),
        ("role_sizes", shapes.shoppers, {"role_names": NAMES[:2]}, "and then the targets' 3"),
        ("flows", shapes.bills, {"side": "target"}, "flows needs nodes that last"),
        (
            "triangle",
            shapes.bills,
            {"side": "target", "follow": "bill 1-3"},
            "follow needs nodes that last",
        ),
        ("attribute_effect", shapes.with_everything, {"attribute": "price"}, 'side="source"'),
    ],
)
def test_what_makes_no_sense_is_refused(name, model, options, message, ax):
    with pytest.raises(InputError, match=message):
        getattr(plot, name)(model(), ax=ax, **options)


def test_annotations_of_targets_do_not_take_a_source_s_name(ax):
    terms = {k: "odd" if k % 2 else "even" for k in range(45)}
    table = analysis.enrichment(shapes.shoppers(), terms, side="target")
    assert "in target role 1" in words(plot.enrichment(table, "target_role_1", ax=ax))
    with pytest.raises(InputError, match="role_names"):
        plot.enrichment(table, "target_role_1", role_names=NAMES, ax=ax)
