"""Sphinx's settings. build.py gathers the pages."""

import os
from typing import Any, ClassVar

from pygments.lexer import inherit
from pygments.lexers.go import GoLexer
from pygments.token import Comment

project = html_title = "photoz"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

nb_execution_mode = "off"
myst_enable_extensions = ["amsmath", "colon_fence", "dollarmath"]
myst_heading_anchors = 4
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = [os.environ["PHOTOZ_STATIC"]]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False
mathjax_path = "tex-svg-full.js"
# Its menu would load more from another host.
mathjax3_config = {"options": {"enableMenu": False}}


class NotebookGo(GoLexer):  # type: ignore[misc]
    """Go, where a line that starts with % or ! is a command of the kernel."""

    tokens: ClassVar[Any] = {"root": [(r"^[%!].*", Comment.Single), inherit]}


def setup(app: Any) -> None:
    """Sphinx calls this."""
    app.add_lexer("go", NotebookGo)
