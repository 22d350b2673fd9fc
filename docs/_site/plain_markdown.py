"""What lets the pages be plain Markdown, with links that work in the repository too."""

import os
import re
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx


def _add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    """Each section of the front page, with the pages that it lists, is a part of the sidebar."""
    if page != app.config.root_doc:
        return
    for title, body in re.findall(r"^## (.*)\n([^#]*)", source[0], re.MULTILINE):
        pages = "\n".join(re.findall(r"\]\((\S+)\.md\)", body))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n{pages}\n```\n"


def _link_names_to_the_reference(app: Sphinx, tree: nodes.document) -> None:
    """A link from `grsaa.solve` to the file with its docstring leads to its entry instead."""
    for link in list(tree.findall(addnodes.download_reference)):
        if (name := link.astext()).startswith("grsaa."):
            entry = addnodes.pending_xref(
                "", nodes.literal(name, name), refdomain="py", reftype="obj", reftarget=name
            )
            entry["refwarn"] = True
            link.replace_self(entry)


def _copy_outside_pages(app: Sphinx, tree: nodes.document) -> None:
    """Markdown outside docs/ is no page of the site, so it is copied like any other file."""
    for link in list(tree.findall(addnodes.pending_xref)):
        if link["refdomain"] == "doc" and link["reftarget"] not in app.env.found_docs:
            file = Path(app.srcdir, f"{link['reftarget']}.md").resolve()
            target = os.path.relpath(file, app.srcdir)
            link.replace_self(addnodes.download_reference("", "", *link.children, reftarget=target))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_contents)
    # Before Sphinx collects the files to copy.
    app.connect("doctree-read", _link_names_to_the_reference, priority=400)
    app.connect("doctree-read", _copy_outside_pages, priority=400)
