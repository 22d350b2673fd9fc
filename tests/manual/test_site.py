"""The site of `make docs` builds with no warning, is complete, and needs no network."""

import subprocess
import sys
from functools import cache
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import pytest

import grsaa
from experiments import ROOT
from grsaa import files, problems

# It needs the extra `docs`, which `make test-long` installs.
pytestmark = [pytest.mark.long, pytest.mark.xdist_group("site")]


@cache
class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.ids, self.links, self.loaded, self.tags = set(), [], [], set()
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        given = dict(attrs)
        self.tags.add(tag)
        self.ids.add(given.get("id"))
        if address := given.get("href") or given.get("src"):
            (self.links if tag == "a" else self.loaded).append(urlsplit(address))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    sphinx = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning"]
    subprocess.run([*sphinx, ROOT / "docs", folder], check=True)
    return folder


def test_every_link_leads_somewhere_and_nothing_is_loaded_from_outside(site):
    for path in site.rglob("*.html"):
        page = Page(path)
        assert not [address for address in page.loaded if address.netloc], path
        for address in (*page.links, *page.loaded):
            if not address.scheme:
                target = (path.parent / unquote(address.path)).resolve() if address.path else path
                assert target.is_file(), (path, address)
                if address.fragment:
                    assert unquote(address.fragment) in Page(target).ids, (path, address)


def test_the_reference_and_the_search_have_every_public_name(site):
    names = {
        f"{part.__name__}.{name}" for part in (grsaa, problems, files) for name in part.__all__
    }
    names |= {f"grsaa.problems.kernels.{name}" for name in ("GameKernel", "CompiledMarket")}
    assert names <= Page(site / "api.html").ids
    index = (site / "searchindex.js").read_text("utf-8")
    assert all(f'"{name}"' in index for name in names)


def test_the_reference_explains_every_status(site):
    reference = (site / "api.html").read_text("utf-8")
    assert all(f"<strong>{status.name}</strong>" in reference for status in grsaa.Status)


def test_the_mathematics_is_rendered(site):
    assert "mfrac" in Page(site / "method.html").tags
    assert "$" not in (site / "method.html").read_text("utf-8")
