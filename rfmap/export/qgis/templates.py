"""Fill in the templates of QGIS's XML, which lie in ``layers/qgis``."""

import re
from functools import cache

from jinja2 import Environment, FileSystemLoader

from rfmap.resources import data_folder

DOCTYPE = "<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>"

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def render(template: str, macro: str, /, **values: object) -> str:
    """Call a macro of a template. All values are escaped."""
    module = _environment().get_template(template).module
    return _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", getattr(module, macro)(**values))


@cache
def _environment() -> Environment:
    loader = FileSystemLoader(data_folder("layers") / "qgis")
    return Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
