"""Run in a desktop of its own, which starts with the Processing plugin switched off."""

from qgis import utils


def test_the_panel_opens_and_a_run_says_what_to_switch_on(plugin):
    assert "processing" not in utils.active_plugins
    assert "rfmap_qgis" in utils.active_plugins
    plugin.actions[0].trigger()
    assert plugin.panel.isVisible()

    plugin.run_survey()

    assert "Switch on Processing" in utils.iface.messageBar().currentItem().text()
