"""Keep a run's layers in the project's layer tree, grouped by vintage and by change."""

from __future__ import annotations

from collections.abc import Iterator

from qgis.core import QgsLayerTreeGroup, QgsLayerTreeLayer, QgsProject

from .geopackage import Entry, Group, Results
from .layers import layers_by_table, open_layer, reopen_layer


def add_results(results: Results, entries: list[Entry]) -> None:
    """Add those of ``entries`` that the project lacks."""
    present, branches = layers_by_table(results), group_nodes(results)
    missing = [entry for entry in entries if entry.table not in present]
    layers = [open_layer(results, entry) for entry in missing]
    is_first = not branches
    QgsProject.instance().addMapLayers(layers, False)
    for entry, layer in zip(missing, layers):
        if entry.group not in branches:
            branch = _add_group(results, entry.group, branches)
            branch.setItemVisibilityChecked(is_first and entry.group_visible)
            branch.setExpanded(is_first and entry.group_visible)
        node = _subgroup(branches[entry.group], entry).addLayer(layer)
        node.setItemVisibilityChecked(entry.visible)
        node.setExpanded(entry.visible)


def refresh_results(results: Results, before: Results | None) -> None:
    """Show the file as it is now, rather than as it was ``before``.

    Layers that the user has removed stay away.
    """
    present = layers_by_table(results)
    for entry in results.drawn:
        for layer in present.get(entry.table, []):
            reopen_layer(layer, entry)
    if before and present:
        old = {entry.table for entry in before.drawn}
        add_results(results, [entry for entry in results.drawn if entry.table not in old])
        _remove_tables(before, old - {entry.table for entry in results.drawn})


def shown_group(results: Results) -> Group | None:
    """The topmost group that is ticked."""
    ticked = (group for group, node in group_nodes(results).items() if node.isVisible())
    return next(ticked, None)


def show_group(results: Results, group: Group) -> None:
    """Tick one group alone. It takes over the ticks of the last, if it has the same map."""
    previous, nodes = shown_group(results), list(_layer_nodes(results))
    if previous and previous.kind == group.kind:
        ticked = {
            (e.role, e.quantity): node.isVisible() for e, node in nodes if e.group == previous
        }
        own = {(e.role, e.quantity): node for e, node in nodes if e.group == group}
        if all(key in own for key, is_on in ticked.items() if is_on and key[0] == "value"):
            for key in own.keys() & ticked.keys():
                own[key].setItemVisibilityChecked(ticked[key])
    for other, branch in group_nodes(results).items():
        branch.setItemVisibilityChecked(other == group)
        branch.setExpanded(other == group)
    for entry, node in nodes:
        if entry.group == group and node.itemVisibilityChecked():
            node.setItemVisibilityCheckedParentRecursive(True)


def group_nodes(results: Results) -> dict[Group, QgsLayerTreeGroup]:
    """Each group's branch, known by the layers in it: the user may rename or move it."""
    branches: dict[Group, QgsLayerTreeGroup] = {}
    for entry, node in _layer_nodes(results):
        branch = node.parent().parent() if entry.subgroup else node.parent()
        if branch is not None and branch.parent() is not None:
            branches.setdefault(entry.group, branch)
    return branches


def _layer_nodes(results: Results) -> Iterator[tuple[Entry, QgsLayerTreeLayer]]:
    present, root = layers_by_table(results), QgsProject.instance().layerTreeRoot()
    for entry in results.drawn:
        for layer in present.get(entry.table, []):
            if (node := root.findLayer(layer.id())) is not None:
                yield entry, node


def _add_group(
    results: Results, group: Group, branches: dict[Group, QgsLayerTreeGroup]
) -> QgsLayerTreeGroup:
    if branches:
        survey = next(iter(branches.values())).parent()
    else:
        survey = QgsProject.instance().layerTreeRoot().insertGroup(0, results.name)
    above = [branches.get(other) for other in results.groups[: results.groups.index(group)]]
    place = max((n + 1 for n, node in enumerate(survey.children()) if node in above), default=0)
    branches[group] = survey.insertGroup(place, group.title)
    return branches[group]


def _subgroup(branch: QgsLayerTreeGroup, entry: Entry) -> QgsLayerTreeGroup:
    if not entry.subgroup:
        return branch
    node = branch.findGroup(entry.subgroup)
    if node is None:
        node = branch.addGroup(entry.subgroup)
        node.setExpanded(entry.role == "value" or entry.visible)
    return node


def _remove_tables(results: Results, tables: set[str]) -> None:
    present, branches = layers_by_table(results), group_nodes(results)
    stale = [layer.id() for table in tables for layer in present.get(table, [])]
    QgsProject.instance().removeMapLayers(stale)
    for branch in branches.values():
        if not branch.findLayers():
            branch.parent().removeChildNode(branch)
