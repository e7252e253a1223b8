"""Sphinx settings. Build with `make doc`."""

import skbnp

project, version = "skbnp", skbnp.__version__
copyright = "the skbnp developers"
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build"]
templates_path = ["templates"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
numpydoc_show_class_members = False
autodoc_typehints = "none"
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "download_all_examples": False,
    "within_subsection_order": "FileNameSortKey",
    "write_computation_times": False,
}
html_theme = "pydata_sphinx_theme"
html_title = "skbnp"
html_show_sourcelink = False
html_sidebars = {"benchmarks": [], "papers": [], "gallery/index": []}
html_static_path = ["static"]
html_css_files = ["manual.css"]
# A page's own contents take room from its code, so only pages with no left sidebar list them.
html_theme_options = {
    "secondary_sidebar_items": {"**": [], "benchmarks": ["page-toc"], "papers": ["page-toc"]}
}
